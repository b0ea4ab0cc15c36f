# The panels of Figure 12, in order. Each changes one thing from the last. Our cure comes last.
# To add one, see docs/tutorial.md: a module, a rule here, and an entry in extomo/paper/panels.py.


rule compute_extension_only:
    """Panel (a): the paper's analytic algorithm, inside the extensions."""
    input:
        synthetic=shared("synthetic"),
        extensions=shared("extensions"),
    output:
        "results/shared/extension_only/{digest}.nc",
    log:
        "results/shared/extension_only/{digest}.log",
    benchmark:
        "results/shared/extension_only/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.ablations.mean_field.extension_only",
        bins=setting("bins"),
        box_weights=setting("box_weights"),
    script:
        "../../scripts/compute.py"


rule compute_full_space:
    """Panel (b): as (a), with Monte Carlo over the whole prior in place of the extensions."""
    input:
        synthetic=shared("synthetic"),
        dictionary=shared("dictionary"),
    output:
        "results/shared/full_space/{digest}.nc",
    log:
        "results/shared/full_space/{digest}.log",
    benchmark:
        "results/shared/full_space/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(8),
    params:
        function="extomo.paper.ablations.mean_field.full_space",
        bins=setting("bins"),
        weighting=setting("weighting"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_rays_5000:
    """Panel (c): as (b), with traced rays in place of the 61."""
    input:
        synthetic=shared("synthetic"),
        dictionary=shared("template_rays"),
    output:
        "results/shared/rays_5000/{digest}.nc",
    log:
        "results/shared/rays_5000/{digest}.log",
    benchmark:
        "results/shared/rays_5000/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(14),
    params:
        function="extomo.paper.ablations.mean_field.full_space",
        bins=setting("bins"),
        weighting=setting("weighting"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_grid_7x7:
    """Panel (d): as (c), with the fixed grid in place of the template."""
    input:
        synthetic=shared("synthetic"),
        grid_rays=shared("grid_rays"),
    output:
        "results/shared/grid_7x7/{digest}.nc",
    log:
        "results/shared/grid_7x7/{digest}.log",
    benchmark:
        "results/shared/grid_7x7/{digest}.benchmark.tsv"
    priority: 60
    conda:
        ENVIRONMENT
    resources:
        **cost(60),
    params:
        function="extomo.paper.ablations.mean_field.grid_7x7",
        bins=setting("bins"),
        weighting=setting("weighting"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_joint_posterior:
    """Panel (e): as (d), with all data in one inversion in place of a product of marginals."""
    input:
        synthetic=shared("synthetic"),
        grid_rays=shared("grid_rays"),
    output:
        "results/shared/joint_posterior/{digest}.nc",
    log:
        "results/shared/joint_posterior/{digest}.log",
    benchmark:
        "results/shared/joint_posterior/{digest}.benchmark.tsv"
    priority: 120
    conda:
        ENVIRONMENT
    threads: threads_for("exact.chains")
    resources:
        **cost(120),
    params:
        function="extomo.paper.ablations.converged.joint_posterior",
        bins=setting("bins"),
        goal=setting("exact"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_fmm_mcmc:
    """Panel (f): as (e), with fast marching in place of the rays, by chains of the paper's length."""
    input:
        chains=shared("fmm_chain", variants=numbered("chain", count="mcmc.chains")),
    output:
        "results/shared/fmm_mcmc/{digest}.nc",
    log:
        "results/shared/fmm_mcmc/{digest}.log",
    benchmark:
        "results/shared/fmm_mcmc/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.ablations.fast_marching.fmm_mcmc",
        bins=setting("bins"),
    script:
        "../../scripts/compute.py"


rule compute_fmm_chain:
    """One of panel (f)'s Metropolis chains. It is the same however many others there are."""
    input:
        synthetic=shared("synthetic"),
    output:
        "results/shared/fmm_chain/{digest}.nc",
    log:
        "results/shared/fmm_chain/{digest}.log",
    benchmark:
        "results/shared/fmm_chain/{digest}.benchmark.tsv"
    priority: 60
    conda:
        ENVIRONMENT
    resources:
        **cost(60),
    params:
        function="extomo.paper.ablations.fast_marching.fmm_chain",
        prior=setting("prior"),
        fmm=setting("fmm"),
        steps=setting("mcmc.steps"),
        burn_in=setting("mcmc.burn_in"),
        thin=setting("mcmc.thin"),
        step=setting("mcmc.step"),
        seed=setting("seed"),
        chain=setting("chain"),
    script:
        "../../scripts/compute.py"


rule compute_learned_rays:
    """Panel (m), our cure: as (e), on the rays of a few solves in draws from the posterior so far."""
    input:
        synthetic=shared("synthetic"),
    output:
        "results/shared/learned_rays/{digest}.nc",
    log:
        "results/shared/learned_rays/{digest}.log",
    benchmark:
        "results/shared/learned_rays/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: threads_for("exact.chains")
    resources:
        **cost(60),
    params:
        function="extomo.paper.ablations.learned_rays.learned_rays",
        prior=setting("prior"),
        solves=setting("learned_rays.solves"),
        tracer=setting("learned_rays.tracer"),
        mesh=setting("{learned_rays[tracer]}"),
        bins=setting("bins"),
        goal=setting("exact"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"
