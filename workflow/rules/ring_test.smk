# The field's own benchmark. Of a scenario it takes only the seed, the plots and its own two keys.


rule ring_test:
    """The ring test's exact posterior, beside variational inference and our ensemble."""
    input:
        exact=lambda _: ring_file("ring_posterior"),
        variational=lambda _: ring_file("ring_variational"),
    output:
        exact=f"results/ring_test{SUFFIX}/posterior.nc",
        variational=f"results/ring_test{SUFFIX}/variational.nc",
        table=of_study("ring_test", "errors", "html md csv tex", "Ring test"),
        figure=of_study("ring_test", "posterior", "png pdf", "Ring test"),
        costs=of_study("ring_test", "error_against_solves", "png pdf", "Ring test"),
        runs=f"results/ring_test{SUFFIX}/errors_by_run.csv",
    log:
        f"results/logs/ring_test{SUFFIX}.log",
    conda:
        ENVIRONMENT
    params:
        files=lambda _: [ring_file("ring_posterior"), ring_file("ring_variational")],
        look=lambda _: look_of(SCENARIOS.selected[0]),
    script:
        "../../scripts/ring_test.py"


rule compute_ring_posterior:
    """Velocity on 21 × 21 spline nodes, sampled until it converges."""
    output:
        "results/shared/ring_posterior/{digest}.nc",
    log:
        "results/shared/ring_posterior/{digest}.log",
    benchmark:
        "results/shared/ring_posterior/{digest}.benchmark.tsv"
    priority: 60
    conda:
        ENVIRONMENT
    threads: setting("ring.chains")
    resources:
        **cost(120, megabytes=600),
    params:
        function="extomo.paper.ring.posterior.ring_posterior",
        goal=setting("ring"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_ring_rival:
    """One method with one seed, on each of its budgets."""
    input:
        exact=shared("ring_posterior"),
    output:
        "results/shared/ring_rival/{digest}.nc",
    log:
        "results/shared/ring_rival/{digest}.log",
    benchmark:
        "results/shared/ring_rival/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(200, megabytes=600),
    params:
        function="extomo.paper.ring.rivals.ring_rival",
        method=setting("rival"),
        repeat=setting("repeat"),
        solves=setting("variational.solves"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_ring_variational:
    """Every method and seed, in one file."""
    input:
        rivals=shared("ring_rival", variants=ring_rivals),
    output:
        "results/shared/ring_variational/{digest}.nc",
    log:
        "results/shared/ring_variational/{digest}.log",
    benchmark:
        "results/shared/ring_variational/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.ring.rivals.ring_variational",
        solves=setting("variational.solves"),
    script:
        "../../scripts/compute.py"
