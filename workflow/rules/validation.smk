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
    input:
        [result(name) for name in VALIDATIONS],
    output:
        shown("results/{scenario}/validation/checks", "html md csv", "validation", "Tables"),
    log:
        "results/{scenario}/logs/tabulate_checks.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=source_digest("extomo.paper.analysis.validation", "extomo.io.reports"),
    script:
        "../../scripts/tabulate_checks.py"
