# The converged posteriors that the ablations are measured against.


rule compute_exact:
    """Panel (g): all data at once on an accurate solver, sampled until it converges."""
    input:
        synthetic=shared("synthetic"),
    output:
        "results/shared/exact/{digest}.nc",
    log:
        "results/shared/exact/{digest}.log",
    benchmark:
        "results/shared/exact/{digest}.benchmark.tsv"
    priority: 180
    conda:
        ENVIRONMENT
    threads: threads_for("exact.chains")
    resources:
        **cost(180),
    params:
        function="extomo.paper.ablations.converged.exact",
        prior=setting("prior"),
        intervals=setting("graph.intervals"),
        bins=setting("bins"),
        goal=setting("exact"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_fmm_converged:
    """Panel (h): the posterior that panel (f) aims at, sampled until it converges."""
    input:
        synthetic=shared("synthetic"),
    output:
        "results/shared/fmm_converged/{digest}.nc",
    log:
        "results/shared/fmm_converged/{digest}.log",
    benchmark:
        "results/shared/fmm_converged/{digest}.benchmark.tsv"
    priority: 600
    conda:
        ENVIRONMENT
    threads: threads_for("fmm_converged.chains")
    resources:
        **cost(600, megabytes=700),
    params:
        function="extomo.paper.ablations.fast_marching.fmm_converged",
        prior=setting("prior"),
        fmm=setting("fmm"),
        bins=setting("bins"),
        goal=setting("fmm_converged"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"
