# The field's own benchmark. Of a scenario it takes only the seed, the plots and its own two keys.


rule ring_test:
    """The ring test's exact posterior, beside variational inference."""
    input:
        exact=lambda _: ring_file("ring_posterior"),
        variational=lambda _: ring_file("ring_variational"),
    output:
        exact="results/ring_test/posterior.nc",
        variational="results/ring_test/variational.nc",
        table=shown("results/ring_test/errors", "html md csv tex", "ring_test", "Ring test", None),
        figure=shown("results/ring_test/posterior", "png pdf", "ring_test", "Ring test", None),
    log:
        "results/logs/ring_test.log",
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
        **cost(120, "ring.max_solves", megabytes=600),
    params:
        function="extomo.paper.ring.posterior.ring_posterior",
        goal=setting("ring"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_ring_variational:
    """Mean-field and full-rank ADVI, on the same solver."""
    output:
        "results/shared/ring_variational/{digest}.nc",
    log:
        "results/shared/ring_variational/{digest}.log",
    benchmark:
        "results/shared/ring_variational/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(40, "variational.solves", megabytes=500),
    params:
        function="extomo.paper.ring.variational.ring_variational",
        solves=setting("variational.solves"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"
