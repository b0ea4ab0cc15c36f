# A rule apart from the table, which Snakemake would delete if its own job failed.
rule validate:
    """Run the long checks of the exact sampler, and fail if any comes out wrong."""
    input:
        selected("results/{scenario}/validation/checks.csv"),
    log:
        "results/logs/validate.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "! grep -H UNEXPECTED {input:q} | tee {log:q}"


rule tabulate_checks:
    """The checks of the exact sampler, as one table."""
    input:
        **results_named("small_problems", "symmetry_and_seeds"),
    output:
        table=shown("results/{scenario}/validation/checks", "html md csv", "validation", "Tables"),
    log:
        "results/{scenario}/logs/tabulate_checks.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **made_by(table="tables.errors.sampler_checks"),
    script:
        "../../scripts/present.py"


rule compute_small_problems:
    """The sampler against known posteriors, and its calibration."""
    output:
        "results/shared/small_problems/{digest}.nc",
    log:
        "results/shared/small_problems/{digest}.log",
    benchmark:
        "results/shared/small_problems/{digest}.benchmark.tsv"
    priority: 200
    conda:
        ENVIRONMENT
    resources:
        **cost(200, megabytes=500),
    params:
        function="extomo.paper.validation.check_small_problems",
        validation=setting("validation"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_symmetry_and_seeds:
    """The exact posterior against its mirror images, and against another seed."""
    input:
        synthetic=shared("synthetic"),
        posterior=shared("exact"),
    output:
        "results/shared/symmetry_and_seeds/{digest}.nc",
    log:
        "results/shared/symmetry_and_seeds/{digest}.log",
    benchmark:
        "results/shared/symmetry_and_seeds/{digest}.benchmark.tsv"
    priority: 180
    conda:
        ENVIRONMENT
    threads: threads_for("exact.chains")
    resources:
        **cost(180),
    params:
        function="extomo.paper.validation.check_synthetic",
        prior=setting("prior"),
        intervals=setting("graph.intervals"),
        bins=setting("bins"),
        goal=setting("exact"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"
