# Panel (a) and the exact posterior on truths without the anomaly. results.smk says how they are run.
CONTROLS = "results/{scenario}/controls/controls"
CONTROL_TABLE = shown(CONTROLS, "html md csv tex", "controls", "Tables")
CONTROL_FIGURE = shown(CONTROLS, "png pdf", "controls", "Figures")
ONLY_FOR_PAPERS_TEST.update(map(str, [*CONTROL_TABLE, *CONTROL_FIGURE]))
SCENARIO_FILES += sorted(ONLY_FOR_PAPERS_TEST)


rule controls:
    """The controls' table and figure, for those selected scenarios that run the paper's test."""
    input:
        selected(*sorted(ONLY_FOR_PAPERS_TEST)),


rule summarise_controls:
    """What each method shows on the test, on uniform ground and on a slow disc."""
    input:
        **results_named("synthetic", "extension_only", "exact", *CONTROL_RESULTS),
    output:
        table=CONTROL_TABLE,
        figure=CONTROL_FIGURE,
    log:
        "results/{scenario}/logs/summarise_controls.log",
    conda:
        ENVIRONMENT
    params:
        **made_by(table="studies.controls.controls", figure="studies.controls.control_maps"),
        look=lambda wildcards: look_of(wildcards.scenario),
    script:
        "../../scripts/present.py"
