# Targets outside the default one, which gather finished results.


rule compare:
    """Maps, differences and distances for the scenarios that `compare` names."""
    input:
        unpack(
            lambda _: {
                name: [result(name, scenario) for scenario in several("compare")]
                for name in compared_posteriors()
            }
        ),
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
        scenarios=lambda _: several("compare"),
        look=lambda _: look_of(several("compare")[0]),
    script:
        "../../scripts/compare.py"


rule sensitivity:
    """Table 1 in each of the scenarios that `sensitivity` names."""
    input:
        unpack(
            lambda _: {
                name: [result(name, scenario) for scenario in several("sensitivity")]
                for name in ABLATIONS
            }
        ),
    output:
        table=shown(
            "results/sensitivity/verdicts", "html md csv tex", "sensitivity", "Sensitivity", None
        ),
        figure=shown("results/sensitivity/effects", "png pdf", "sensitivity", "Sensitivity", None),
    log:
        "results/logs/sensitivity.log",
    benchmark:
        "results/logs/sensitivity.benchmark.tsv"
    conda:
        ENVIRONMENT
    params:
        settings=lambda _: {name: settings_of(name) for name in several("sensitivity")},
        paper=PRINTED["table_1"],
    script:
        "../../scripts/sensitivity.py"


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
        lambda _: expand(SCENARIO_FILES, scenario=published_scenario()),
        rules.rule_graph.output,
    log:
        "results/logs/publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        scenario=lambda _: published_scenario(),
    script:
        "../../scripts/publish.py"
