# The tutorial's two small examples.
EXAMPLES = {
    name: shown(f"results/{{scenario}}/examples/{name}", "png pdf", name, "Examples")
    for name in ("three_cells", "scale_extension")
}


rule examples:
    """The figures of both examples."""
    input:
        selected(*(str(path) for files in EXAMPLES.values() for path in files)),


rule compute_three_cells:
    """Extensions that fill most of a cube, beside the posterior by brute force."""
    output:
        "results/shared/three_cells/{digest}.nc",
    log:
        "results/shared/three_cells/{digest}.log",
    benchmark:
        "results/shared/three_cells/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.examples.solve_three_cells",
        prior=setting("prior"),
    script:
        "../../scripts/compute.py"


rule compute_scale_extension:
    """The 1-D wave equation: one simulation beside direct ones of its family."""
    output:
        "results/shared/scale_extension/{digest}.nc",
    log:
        "results/shared/scale_extension/{digest}.log",
    benchmark:
        "results/shared/scale_extension/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.examples.simulate_family",
    script:
        "../../scripts/compute.py"


rule draw_examples:
    """A figure for each example."""
    input:
        **results_named(*EXAMPLES, "volumes"),
    output:
        **EXAMPLES,
    log:
        "results/{scenario}/logs/draw_examples.log",
    conda:
        ENVIRONMENT
    params:
        **made_by(**{name: f"figures.examples.{name}_figure" for name in EXAMPLES}),
        look=lambda wildcards: look_of(wildcards.scenario),
    script:
        "../../scripts/present.py"
