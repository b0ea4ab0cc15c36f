TABLE_FILES = [
    *map(str, table_files("error_sources", "html md csv tex")),
    *map(str, table_files("against_exact", "html md csv tex")),
    *map(str, table_files("paper_claims", "html md csv")),
    *map(str, table_files("solver_or_chains", "html md csv tex")),
]
SCENARIO_FILES += TABLE_FILES


rule tables:
    """The tables for the selected scenarios."""
    input:
        selected(*TABLE_FILES),


rule tabulate_errors:
    """The paper's Table 1 in numbers, and each panel against the exact posterior."""
    input:
        **results_named(*DEFAULT_PANELS, "mesh_error", "dictionary"),
    output:
        sources=table_files("error_sources", "html md csv tex"),
        against_exact=table_files("against_exact", "html md csv tex"),
    log:
        "results/{scenario}/logs/tabulate_errors.log",
    benchmark:
        "results/{scenario}/benchmarks/tabulate_errors.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **made_by(
            sources="tables.errors.error_sources", against_exact="tables.errors.against_exact"
        ),
        verdicts=setting("verdicts"),
        paper=lambda wildcards: papers_verdicts(wildcards.scenario),
    script:
        "../../scripts/present.py"


rule tabulate_claims:
    """Each claim of the paper beside our result."""
    input:
        unpack(lambda wildcards: results_of(wildcards.scenario, *evidence(wildcards.scenario))),
        **results_named("control_extensions", "control_volumes"),
    output:
        table=table_files("paper_claims", "html md csv"),
    log:
        "results/{scenario}/logs/tabulate_claims.log",
    benchmark:
        "results/{scenario}/benchmarks/tabulate_claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **made_by(table="tables.claims.paper_claims"),
        verdicts=setting("verdicts"),
        printed=PRINTED,
        rays_fitted=has_fitted_rays,
    script:
        "../../scripts/present.py"


rule tabulate_solver_or_chains:
    """The last row of Table 1, split at the long run on fast marching."""
    input:
        **results_named("joint_posterior", "fmm_mcmc", "exact", "fmm_converged"),
    output:
        table=table_files("solver_or_chains", "html md csv tex"),
    log:
        "results/{scenario}/logs/tabulate_solver_or_chains.log",
    benchmark:
        "results/{scenario}/benchmarks/tabulate_solver_or_chains.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **made_by(table="tables.errors.solver_or_chains"),
        verdicts=setting("verdicts"),
    script:
        "../../scripts/present.py"
