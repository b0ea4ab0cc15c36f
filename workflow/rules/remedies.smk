# The two cures that the paper proposes, what they remove, and ours beside them.


rule compute_datum_chains:
    """For the limited volume: short chains for each datum, which start from the extensions."""
    input:
        synthetic=shared("synthetic"),
        extensions=shared("extensions"),
        full_space=shared("full_space"),
    output:
        "results/shared/datum_chains/{digest}.nc",
    log:
        "results/shared/datum_chains/{digest}.log",
    benchmark:
        "results/shared/datum_chains/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(200, megabytes=700),
    params:
        function="extomo.paper.remedies.short_chains.datum_chains",
        chains=setting("datum_chains.chains"),
        steps=setting("datum_chains.steps"),
        step=setting("mcmc.step"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_informed_proposal:
    """The same for all data at once, on the true solver."""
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
        **cost(150, megabytes=700),
    params:
        function="extomo.paper.remedies.short_chains.informed_proposal",
        intervals=setting("graph.intervals"),
        chains=setting("informed_proposal.chains"),
        steps=setting("informed_proposal.steps"),
        step=setting("mcmc.step"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_boosted_mixture:
    """For the product of marginals: as panel (d), with a boosted mixture for each datum."""
    input:
        grid_rays=shared("grid_rays"),
        joint_posterior=shared("joint_posterior"),
    output:
        "results/shared/boosted_mixture/{digest}.nc",
    log:
        "results/shared/boosted_mixture/{digest}.log",
    benchmark:
        "results/shared/boosted_mixture/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(200, megabytes=800),
    params:
        function="extomo.paper.remedies.mixture_products.boosted_mixture",
        components=setting("gaussian_mixture.components"),
        steps=setting("boosting.steps"),
        moves=setting("gaussian_mixture.moves"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_gaussian_mixture:
    """The same with mixtures that are fitted to draws from each datum's posterior."""
    input:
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
        **cost(150, megabytes=800),
    params:
        function="extomo.paper.remedies.mixture_products.gaussian_mixture",
        draws=setting("weighting.draws"),
        components=setting("gaussian_mixture.components"),
        moves=setting("gaussian_mixture.moves"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_learning:
    """Our cure on other budgets, seeds, tracers and grids, against the exact posterior."""
    input:
        learned=shared("learned_rays", variants=learning_trials),
        exact=shared("exact", variants=learning_grids),
    output:
        "results/shared/learning/{digest}.nc",
    log:
        "results/shared/learning/{digest}.log",
    benchmark:
        "results/shared/learning/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.studies.learning.measure_trials",
    script:
        "../../scripts/compute.py"


rule remedies:
    """Every cure on each of the scenarios that `remedies` names."""
    input:
        lambda wildcards: listed(remedy_files(wildcards)),
    output:
        table=of_study("remedies", "cures", "html md csv tex", "Remedies"),
        figure=of_study("remedies", "error_against_solves", "png pdf", "Remedies"),
        trials=of_study("remedies", "learned_rays", "html md csv tex", "Remedies"),
        curves=of_study("remedies", "learned_rays", "png pdf", "Remedies"),
    log:
        f"results/logs/remedies{SUFFIX}.log",
    conda:
        ENVIRONMENT
    params:
        **made_by(
            table="studies.remedies.remedies",
            figure="studies.remedies.cures_against_cost",
            trials="studies.learning.learning",
            curves="studies.learning.learning_curves",
        ),
        files=remedy_files,
        settings=lambda wildcards: {name: settings_of(name) for name in remedy_files(wildcards)},
        look=lambda wildcards: look_of(next(iter(remedy_files(wildcards)))),
    script:
        "../../scripts/present.py"
