# extomo/paper/figures/catalogue.py lists the figures, and the results that each is drawn from.
FIGURE_FILES = [
    "results/{scenario}/figures/README.md",
    *(str(path) for name in FIGURES for path in figure_files(name)),
]
SCENARIO_FILES += FIGURE_FILES


rule figures:
    """Every figure of the selected scenarios."""
    input:
        selected(*FIGURE_FILES),


rule draw_method:
    """Figures 1 to 10: the method and its two toy problems."""
    input:
        **figure_inputs("method"),
    output:
        **figure_outputs("method"),
    log:
        "results/{scenario}/logs/draw_method.log",
    benchmark:
        "results/{scenario}/benchmarks/draw_method.tsv"
    conda:
        ENVIRONMENT
    params:
        plots=setting("plots"),
        verdicts=setting("verdicts"),
        seed=setting("seed"),
        code=figure_code("method"),
    script:
        "../../scripts/draw_figures.py"


rule draw_synthetic:
    """Figures 11 to 13: the synthetic test and its ablations."""
    input:
        **figure_inputs("synthetic"),
    output:
        **figure_outputs("synthetic"),
    log:
        "results/{scenario}/logs/draw_synthetic.log",
    benchmark:
        "results/{scenario}/benchmarks/draw_synthetic.tsv"
    conda:
        ENVIRONMENT
    params:
        plots=setting("plots"),
        verdicts=setting("verdicts"),
        seed=setting("seed"),
        code=figure_code("synthetic"),
    script:
        "../../scripts/draw_figures.py"


rule draw_exact:
    """The ablations beside the exact posterior, and how the chains mix."""
    input:
        **figure_inputs("exact"),
    output:
        **figure_outputs("exact"),
    log:
        "results/{scenario}/logs/draw_exact.log",
    benchmark:
        "results/{scenario}/benchmarks/draw_exact.tsv"
    conda:
        ENVIRONMENT
    params:
        plots=setting("plots"),
        verdicts=setting("verdicts"),
        seed=setting("seed"),
        code=figure_code("exact"),
    script:
        "../../scripts/draw_figures.py"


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
        captions={name: (CAPTIONS / f"figures/{name}.rst").read_text("utf-8") for name in FIGURES},
    script:
        "../../scripts/write_captions.py"
