# The two cures that the paper proposes, and what they remove.


rule compute_informed_proposal:
    """For the limited volume: short chains that start from the extensions, and propose on their rays."""
    input:
        synthetic=shared("synthetic"),
        extensions=shared("extensions"),
        extension_only=shared("extension_only"),
        exact=shared("exact"),
    output:
        "results/shared/informed_proposal/{digest}.nc",
    log:
        "results/shared/informed_proposal/{digest}.log",
    benchmark:
        "results/shared/informed_proposal/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(
            150,
            survey_size,
            graph_edges,
            "informed_proposal.chains",
            "informed_proposal.steps",
            megabytes=700,
        ),
    params:
        function="extomo.paper.remedies.informed_proposal.informed_proposal",
        intervals=setting("graph.intervals"),
        chains=setting("informed_proposal.chains"),
        steps=setting("informed_proposal.steps"),
        step=setting("mcmc.step"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_gaussian_mixture:
    """For the product of marginals: as panel (d), with each datum's whole posterior as a mixture."""
    input:
        synthetic=shared("synthetic"),
        grid_rays=shared("grid_rays"),
        joint_posterior=shared("joint_posterior"),
    output:
        "results/shared/gaussian_mixture/{digest}.nc",
    log:
        "results/shared/gaussian_mixture/{digest}.log",
    benchmark:
        "results/shared/gaussian_mixture/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(150, survey_size, "rays.count", "gaussian_mixture.moves", megabytes=800),
    params:
        function="extomo.paper.remedies.gaussian_mixture.gaussian_mixture",
        draws=setting("weighting.draws"),
        components=setting("gaussian_mixture.components"),
        moves=setting("gaussian_mixture.moves"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule remedies:
    """Both cures on each of the scenarios that `remedies` names."""
    input:
        lambda wildcards: listed(remedy_files(wildcards)),
    output:
        table=shown("results/remedies/cures", "html md csv tex", "remedies", "Remedies", None),
        figure=shown(
            "results/remedies/error_against_solves", "png pdf", "remedies", "Remedies", None
        ),
    log:
        "results/logs/remedies.log",
    conda:
        ENVIRONMENT
    params:
        files=remedy_files,
        look=lambda wildcards: look_of(next(iter(remedy_files(wildcards)))),
    script:
        "../../scripts/remedies.py"
