# What the ablations start from: rays and their extensions, stations and data.


rule compute_extensions:
    """Each ray's optimal sample, and the extensions of those."""
    output:
        "results/shared/extensions/{digest}.nc",
    log:
        "results/shared/extensions/{digest}.log",
    benchmark:
        "results/shared/extensions/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.setup.extensions.find_extensions",
        polylines=setting("polylines.dictionary"),
        prior=setting("prior"),
        template=setting("template"),
    script:
        "../../scripts/compute.py"


rule compute_volumes:
    """How much of the prior the extensions cover, and how often they are wrong."""
    input:
        extensions=shared("extensions"),
    output:
        "results/shared/volumes/{digest}.nc",
    log:
        "results/shared/volumes/{digest}.log",
    benchmark:
        "results/shared/volumes/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(15, "checks.draws", dictionary_size),
    params:
        function="extomo.paper.setup.extensions.measure_volumes",
        draws=setting("checks.draws"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_layout:
    """The grid and the stations of the synthetic test."""
    output:
        "results/shared/layout/{digest}.nc",
    log:
        "results/shared/layout/{digest}.log",
    benchmark:
        "results/shared/layout/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.setup.synthetic.make_layout",
        stations=setting("synthetic.stations"),
        ring_radius=setting("synthetic.ring_radius"),
        width=setting("synthetic.width"),
        cells=setting("synthetic.cells"),
    script:
        "../../scripts/compute.py"


rule compute_synthetic:
    """The true model, and its travel times."""
    input:
        layout=shared("layout"),
    output:
        "results/shared/synthetic/{digest}.nc",
    log:
        "results/shared/synthetic/{digest}.log",
    benchmark:
        "results/shared/synthetic/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.setup.synthetic.make_synthetic",
        anomaly_radius=setting("synthetic.anomaly_radius"),
        anomaly_slowness=setting("synthetic.anomaly_slowness"),
        background_slowness=setting("synthetic.background_slowness"),
        sigma=setting("synthetic.sigma"),
    script:
        "../../scripts/compute.py"


rule compute_template_rays:
    """Rays across the template, traced in draws from the prior."""
    output:
        "results/shared/template_rays/{digest}.nc",
    log:
        "results/shared/template_rays/{digest}.log",
    benchmark:
        "results/shared/template_rays/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(14, "rays.count", tracer_mesh),
    params:
        function="extomo.paper.setup.traced_rays.trace_template_rays",
        prior=setting("prior"),
        template=setting("template"),
        rays=setting("rays"),
        intervals=setting("{rays[tracer]}.intervals"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_grid_rays:
    """Rays of each pair across the grid, traced in draws from the prior."""
    input:
        layout=shared("layout"),
    output:
        "results/shared/grid_rays/{digest}.nc",
    log:
        "results/shared/grid_rays/{digest}.log",
    benchmark:
        "results/shared/grid_rays/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(14, survey_size, "rays.count", tracer_mesh),
    params:
        function="extomo.paper.setup.traced_rays.trace_grid_rays",
        prior=setting("prior"),
        rays=setting("rays"),
        intervals=setting("{rays[tracer]}.intervals"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_mesh_error:
    """Each solver's error on draws from the prior."""
    input:
        layout=shared("layout"),
    output:
        "results/shared/mesh_error/{digest}.nc",
    log:
        "results/shared/mesh_error/{digest}.log",
    benchmark:
        "results/shared/mesh_error/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(10, survey_size, finest_mesh),
    params:
        function="extomo.paper.setup.mesh_error.measure_mesh_error",
        prior=setting("prior"),
        fmm=setting("fmm"),
        graph=setting("graph"),
        draws=setting("checks.draws"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"
