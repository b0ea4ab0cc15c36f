# extomo/plots/catalogue.py lists the figures, and the results that each is drawn from.
FIGURE_FILES = [
    "results/{scenario}/figures/README.md",
    *(str(path) for name in FIGURES for path in figure_files(name)),
]
SCENARIO_FILES += FIGURE_FILES


rule figures:
    """Every figure of the selected scenarios."""
    input:
        selected(*FIGURE_FILES),


for group, entries in GROUPS.items():

    rule:
        name:
            f"draw_{group}"
        input:
            **results_named(*(name for entry in entries.values() for name in entry.inputs)),
        output:
            **{name: figure_files(name) for name in entries},
        log:
            f"results/{{scenario}}/logs/draw_{group}.log",
        benchmark:
            f"results/{{scenario}}/benchmarks/draw_{group}.tsv"
        conda:
            ENVIRONMENT
        params:
            look=lambda wildcards: look_of(wildcards.scenario),
            code=source_digest(
                "extomo.paper.figures.render", *(each.module for each in entries.values())
            ),
        script:
            "../../scripts/draw_figures.py"


rule write_captions:
    output:
        "results/{scenario}/figures/README.md",
    log:
        "results/{scenario}/logs/write_captions.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        captions={name: (CAPTIONS / f"figures/{name}.rst").read_text("utf-8") for name in FIGURES},
        code=source_digest("extomo.io.reports"),
    script:
        "../../scripts/write_captions.py"
