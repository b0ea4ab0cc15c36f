# Targets outside the default one, which gather finished results.


rule compare:
    """Maps, differences and distances for the scenarios that `compare` names."""
    input:
        lambda wildcards: listed(compare_files(wildcards)),
    output:
        **{
            name: of_study("compare", name, "png pdf", "Comparison")
            for name in compared_posteriors()
        },
        table=of_study("compare", "distances", "html md csv", "Comparison"),
    log:
        f"results/logs/compare{SUFFIX}.log",
    benchmark:
        f"results/logs/compare{SUFFIX}.benchmark.tsv"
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
        table=of_study("sensitivity", "verdicts", "html md csv tex", "Sensitivity"),
        claims=of_study("sensitivity", "claims", "html md csv", "Sensitivity"),
        figure=of_study("sensitivity", "effects", "png pdf", "Sensitivity"),
    log:
        f"results/logs/sensitivity{SUFFIX}.log",
    benchmark:
        f"results/logs/sensitivity{SUFFIX}.benchmark.tsv"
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
        table=of_study("against_prior", "distances", "html md csv tex", "Baseline"),
    log:
        f"results/logs/against_prior{SUFFIX}.log",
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
        table=of_study("ray_sets", "ranges", "html md csv tex", "Sets of rays"),
        figure=of_study("ray_sets", "lateness", "png pdf", "Sets of rays"),
    log:
        f"results/logs/ray_sets{SUFFIX}.log",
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


rule stations:
    """Panel (a) beside the exact posterior, in the scenarios that `stations` names."""
    input:
        lambda wildcards: listed(station_files(wildcards)),
    output:
        table=of_study("stations", "held", "html md csv tex", "Stations"),
        figure=of_study("stations", "held", "png pdf", "Stations"),
    log:
        f"results/logs/stations{SUFFIX}.log",
    conda:
        ENVIRONMENT
    params:
        **made_by(
            table="studies.stations.more_stations", figure="studies.stations.against_stations"
        ),
        files=station_files,
        settings=lambda _: {name: settings_of(name) for name in several("stations")},
        look=lambda _: look_of(several("stations")[0]),
    script:
        "../../scripts/present.py"


rule summarise_sweep:
    """Each effect against a sweep's values. The sweep's name, as a target, includes it."""
    input:
        lambda wildcards: listed(sweep_files(wildcards)),
    output:
        table=shown(
            f"results/{{sweep}}{SUFFIX}/effects", "html md csv tex", "sweep", "Sweeps", "{sweep}"
        ),
        figure=shown(f"results/{{sweep}}{SUFFIX}/effects", "png pdf", "sweep", "Sweeps", "{sweep}"),
    log:
        f"results/{{sweep}}{SUFFIX}/logs/summarise_sweep.log",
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


rule sweep_posterior:
    """One posterior over a sweep. It needs no other."""
    input:
        lambda wildcards: listed(swept_posterior(wildcards)),
    output:
        table=shown(SWEPT_POSTERIOR, "html md csv", "compare", "Sweeps", "{sweep}"),
        figure=shown(SWEPT_POSTERIOR, "png pdf", "compare", "Sweeps", "{sweep}"),
    log:
        f"results/{{sweep}}{SUFFIX}/logs/{{posterior}}.log",
    conda:
        ENVIRONMENT
    params:
        **made_by(
            table="studies.comparisons.compare_scenarios",
            figure="studies.comparisons.posterior_over_sweep",
        ),
        files=swept_posterior,
        verdicts=lambda wildcards: settings_of(SCENARIOS.sweeps[wildcards.sweep][0])["verdicts"],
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
