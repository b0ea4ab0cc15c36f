# The paper's two checks of its analytic marginals against Monte Carlo.


rule compute_single_datum:
    """Figures 5 to 7: one datum on the template."""
    input:
        extensions=shared("extensions"),
    output:
        "results/shared/single_datum/{digest}.nc",
    log:
        "results/shared/single_datum/{digest}.log",
    benchmark:
        "results/shared/single_datum/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(35, megabytes=450),
    params:
        function="extomo.paper.toy_problems.solve_single_datum",
        single_datum=setting("single_datum"),
        bins=setting("bins"),
        box_weights=setting("box_weights"),
        draws=setting("checks.draws"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_six_data:
    """Figures 9 and 10: six equal times across the template."""
    input:
        extensions=shared("extensions"),
    output:
        "results/shared/six_data/{digest}.nc",
    log:
        "results/shared/six_data/{digest}.log",
    benchmark:
        "results/shared/six_data/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(15),
    params:
        function="extomo.paper.toy_problems.solve_six_data",
        single_datum=setting("single_datum"),
        six_data=setting("six_data"),
        bins=setting("bins"),
        box_weights=setting("box_weights"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"
