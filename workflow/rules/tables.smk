TABLE_FILES = [
    *map(str, table_files("error_sources", "html md csv tex")),
    *map(str, table_files("paper_claims", "html md csv")),
]
SCENARIO_FILES += TABLE_FILES


rule tables:
    """The error table and the table of claims, for the selected scenarios."""
    input:
        selected(*TABLE_FILES),


rule supplement:
    """Split the last row of Table 1 into solver and chains. Needs the long run on fast marching."""
    input:
        selected("results/{scenario}/tables/solver_or_chains.md"),


rule tabulate_errors:
    """The paper's Table 1, in numbers."""
    input:
        **results_named(*DEFAULT_PANELS, "mesh_error"),
    output:
        table_files("error_sources", "html md csv tex"),
    log:
        "results/{scenario}/logs/tabulate_errors.log",
    benchmark:
        "results/{scenario}/benchmarks/tabulate_errors.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        verdicts=setting("verdicts"),
        paper=PRINTED["table_1"],
    script:
        "../../scripts/tabulate_errors.py"


rule tabulate_claims:
    """Each claim of the paper beside our result."""
    input:
        **results_named(*ABLATIONS, "single_datum", "six_data", "synthetic", "template_rays"),
        **results_named("extensions", "volumes", "control_extensions", "control_volumes"),
    output:
        table_files("paper_claims", "html md csv"),
    log:
        "results/{scenario}/logs/tabulate_claims.log",
    benchmark:
        "results/{scenario}/benchmarks/tabulate_claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        verdicts=setting("verdicts"),
        printed=PRINTED,
        rays_fitted=has_fitted_rays,
    script:
        "../../scripts/tabulate_claims.py"


rule tabulate_solver_or_chains:
    """The last row of Table 1, split at the long run on fast marching."""
    input:
        **results_named("joint_posterior", "fmm_mcmc", "exact", "fmm_converged"),
    output:
        table_files("solver_or_chains", "html md csv tex"),
    log:
        "results/{scenario}/logs/tabulate_solver_or_chains.log",
    benchmark:
        "results/{scenario}/benchmarks/tabulate_solver_or_chains.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        verdicts=setting("verdicts"),
    script:
        "../../scripts/tabulate_solver_or_chains.py"
