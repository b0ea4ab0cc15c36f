# Targets outside the default one, which gather finished results.


rule compare:
    """Maps, differences and distances for the scenarios that `compare` names."""
    input:
        lambda wildcards: listed(compare_files(wildcards)),
    output:
        **{
            name: shown(f"results/compare/{name}", "png pdf", "compare", "Comparison", None)
            for name in compared_posteriors()
        },
        table=shown("results/compare/distances", "html md csv", "compare", "Comparison", None),
    log:
        "results/logs/compare.log",
    benchmark:
        "results/logs/compare.benchmark.tsv"
    conda:
        ENVIRONMENT
    params:
        **made_by(
            **dict.fromkeys(compared_posteriors(), "studies.comparisons.scenario_maps"),
            table="studies.comparisons.compare_scenarios",
        ),
        files=compare_files,
        verdicts=lambda _: settings_of(several("compare")[0])["verdicts"],
        look=lambda _: look_of(several("compare")[0]),
    script:
        "../../scripts/present.py"


rule sensitivity:
    """Table 1 and the claims in each of the scenarios that `sensitivity` names."""
    input:
        lambda wildcards: listed(sensitivity_files(wildcards)),
    output:
        table=shown(
            "results/sensitivity/verdicts", "html md csv tex", "sensitivity", "Sensitivity", None
        ),
        claims=shown(
            "results/sensitivity/claims", "html md csv", "sensitivity", "Sensitivity", None
        ),
        figure=shown("results/sensitivity/effects", "png pdf", "sensitivity", "Sensitivity", None),
    log:
        "results/logs/sensitivity.log",
    benchmark:
        "results/logs/sensitivity.benchmark.tsv"
    conda:
        ENVIRONMENT
    params:
        **made_by(
            table="studies.sensitivity.sensitivity",
            claims="studies.sensitivity.claims_under_choices",
            figure="studies.sensitivity.verdict_survival",
        ),
        files=sensitivity_files,
        look=lambda _: look_of(several("sensitivity")[0]),
        verdicts=lambda _: settings_of(several("sensitivity")[0])["verdicts"],
        settings=lambda _: {name: settings_of(name) for name in several("sensitivity")},
        paper=lambda _: papers_verdicts(several("sensitivity")[0]),
        printed=PRINTED,
    script:
        "../../scripts/present.py"


rule against_prior:
    """Each panel's error beside the bare prior's, in the scenarios that `against_prior` names."""
    input:
        lambda wildcards: listed(against_prior_files(wildcards)),
    output:
        table=shown(
            "results/against_prior/distances", "html md csv tex", "against_prior", "Baseline", None
        ),
    log:
        "results/logs/against_prior.log",
    conda:
        ENVIRONMENT
    params:
        **made_by(table="studies.comparisons.against_prior"),
        files=against_prior_files,
        settings=lambda _: {name: settings_of(name) for name in several("against_prior")},
    script:
        "../../scripts/present.py"


rule ray_sets:
    """Table 1 and the template's statistics, over the sets of rays that `ray_sets` names."""
    input:
        lambda wildcards: listed(ray_set_files(wildcards)),
    output:
        table=shown("results/ray_sets/ranges", "html md csv tex", "ray_sets", "Sets of rays", None),
        figure=shown("results/ray_sets/lateness", "png pdf", "ray_sets", "Sets of rays", None),
    log:
        "results/logs/ray_sets.log",
    conda:
        ENVIRONMENT
    params:
        **made_by(
            table="studies.ray_sets.ray_sets", figure="studies.ray_sets.effect_against_lateness"
        ),
        files=ray_set_files,
        verdicts=lambda _: settings_of(several("ray_sets")[0])["verdicts"],
        look=lambda _: look_of(several("ray_sets")[0]),
        printed=PRINTED,
    script:
        "../../scripts/present.py"


rule summarise_sweep:
    """Each effect against a sweep's values. The sweep's name, as a target, includes it."""
    input:
        lambda wildcards: listed(sweep_files(wildcards)),
    output:
        table=shown("results/{sweep}/effects", "html md csv tex", "sweep", "Sweeps", "{sweep}"),
        figure=shown("results/{sweep}/effects", "png pdf", "sweep", "Sweeps", "{sweep}"),
    log:
        "results/{sweep}/logs/summarise_sweep.log",
    wildcard_constraints:
        sweep="|".join(map(re.escape, SCENARIOS.sweeps)) or "(?!)",
    conda:
        ENVIRONMENT
    params:
        **made_by(table="studies.sweep.sweep_effects", figure="studies.sweep.effects_over_sweep"),
        files=sweep_files,
        verdicts=lambda wildcards: settings_of(SCENARIOS.sweeps[wildcards.sweep][0])["verdicts"],
        swept=lambda wildcards: {name: SCENARIOS.swept[name] for name in sweep_files(wildcards)},
        look=lambda wildcards: look_of(SCENARIOS.sweeps[wildcards.sweep][0]),
    script:
        "../../scripts/present.py"


rule rule_graph:
    """A picture of the rules behind the default target."""
    output:
        "results/logs/rule_graph.png",
    log:
        "results/logs/rule_graph.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        needs=lambda _: default_rules(),
        posteriors=[f"compute_{name}" for name in PANELS],
    script:
        "../../scripts/draw_rule_graph.py"


# It declares no output: the snapshot is committed, so it must neither pass for finished work
# nor be deleted with the results.
rule publish:
    """Refresh results/published/ from the selected scenario."""
    input:
        lambda _: selected(*SCENARIO_FILES, scenarios=[published_scenario()])(_),
        rules.rule_graph.output,
    log:
        "results/logs/publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        scenario=lambda _: published_scenario(),
        expected=lambda _: expected_in_snapshot(),
    script:
        "../../scripts/publish.py"
