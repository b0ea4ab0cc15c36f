# extomo/paper/figures/catalogue.py lists the figures, and the results that they are drawn from.
FIGURE_FILES = [
    "results/{scenario}/figures/README.md",
    *(str(path) for name in FIGURES for path in figure_files(name)),
]
SCENARIO_FILES += FIGURE_FILES
FIGURE_CAPTIONS = {name: (CAPTIONS / f"figures/{name}.rst").read_text("utf-8") for name in FIGURES}


rule figures:
    """Every figure of the selected scenarios."""
    input:
        selected(*FIGURE_FILES),


for group, figures in GROUPS.items():

    rule:
        """One group of the catalogue's figures."""
        name:
            f"draw_{group}"
        input:
            **results_named(*INPUTS[group]),
        output:
            **{name: figure_files(name) for name in figures},
        log:
            f"results/{{scenario}}/logs/draw_{group}.log",
        benchmark:
            f"results/{{scenario}}/benchmarks/draw_{group}.tsv"
        conda:
            ENVIRONMENT
        params:
            **made_by(**{name: f"figures.{function}" for name, function in figures.items()}),
            look=lambda wildcards: look_of(wildcards.scenario),
        script:
            "../../scripts/present.py"


rule write_captions:
    """A page that shows every figure above its caption."""
    output:
        "results/{scenario}/figures/README.md",
    log:
        "results/{scenario}/logs/write_captions.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        captions=FIGURE_CAPTIONS,
    script:
        "../../scripts/write_captions.py"
