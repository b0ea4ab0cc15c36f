# What the ablations start from: rays and their extensions, stations and data.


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
        **cost(14),
    params:
        function="extomo.paper.setup.traced_rays.trace_template_rays",
        prior=setting("prior"),
        station_inset=setting("template.station_inset"),
        cells=setting("template.cells"),
        rays=setting("rays"),
        mesh=setting("{rays[tracer]}"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_dictionary:
    """The 61 rays, selected to stand for the traced ones or read from a file, and their lateness."""
    input:
        template_rays=shared("template_rays"),
    output:
        "results/shared/dictionary/{digest}.nc",
    log:
        "results/shared/dictionary/{digest}.log",
    benchmark:
        "results/shared/dictionary/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(8),
    params:
        function="extomo.paper.setup.dictionary.choose_dictionary",
        polylines=setting("polylines.dictionary"),
        draws=setting("selection.draws"),
        ray_set=setting("selection.set"),
        tolerance=setting("selection.tolerance"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_extensions:
    """Each ray's optimal sample, and the extensions of those."""
    input:
        dictionary=shared("dictionary"),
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
        function="extomo.paper.setup.dictionary.find_extensions",
        tie_tolerance=setting("template.tie_tolerance"),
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
        **cost(15),
    params:
        function="extomo.paper.setup.dictionary.measure_volumes",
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
    priority: 1000  # the longest jobs wait for it
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.setup.synthetic.make_layout",
        stations=setting("synthetic.stations"),
        ring_radius=setting("synthetic.ring_radius"),
        ring_angle=setting("synthetic.ring_angle"),
        width=setting("synthetic.width"),
        cells=setting("synthetic.cells"),
    script:
        "../../scripts/compute.py"


rule compute_model_file:
    """The user's own true model, if synthetic.model names a file."""
    output:
        "results/shared/model_file/{digest}.nc",
    log:
        "results/shared/model_file/{digest}.log",
    benchmark:
        "results/shared/model_file/{digest}.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    params:
        function="extomo.paper.setup.synthetic.load_model",
        model=setting("synthetic.model"),
    script:
        "../../scripts/compute.py"


rule compute_synthetic:
    """The true model, and its travel times."""
    input:
        layout=shared("layout"),
        model_files=shared("model_file", variants=if_model_is_a_file),
    output:
        "results/shared/synthetic/{digest}.nc",
    log:
        "results/shared/synthetic/{digest}.log",
    benchmark:
        "results/shared/synthetic/{digest}.benchmark.tsv"
    priority: 1000  # the longest jobs wait for it
    conda:
        ENVIRONMENT
    resources:
        **cost(10, megabytes=500),
    params:
        function="extomo.paper.setup.synthetic.make_synthetic",
        model=setting("synthetic.model"),
        anomaly_centre=setting("synthetic.anomaly_centre"),
        anomaly_radius=setting("synthetic.anomaly_radius"),
        anomaly_slowness=setting("synthetic.anomaly_slowness"),
        background_slowness=setting("synthetic.background_slowness"),
        discs=setting("synthetic.discs"),
        checker_size=setting("synthetic.checker_size"),
        layer_slowness=setting("synthetic.layer_slowness"),
        sigma=setting("synthetic.sigma"),
        noise=setting("synthetic.noise"),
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
        **cost(14),
    params:
        function="extomo.paper.setup.traced_rays.trace_grid_rays",
        prior=setting("prior"),
        rays=setting("rays"),
        mesh=setting("{rays[tracer]}"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule compute_mesh_error:
    """Each forward model's error, on draws from the prior and from its own posterior."""
    input:
        template_rays=shared("template_rays"),
        grid_rays=shared("grid_rays"),
        joint_posterior=shared("joint_posterior"),
        fmm_converged=shared("fmm_converged"),
    output:
        "results/shared/mesh_error/{digest}.nc",
    log:
        "results/shared/mesh_error/{digest}.log",
    benchmark:
        "results/shared/mesh_error/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(10),
    params:
        function="extomo.paper.setup.mesh_error.measure_mesh_error",
        fmm=setting("fmm"),
        graph=setting("graph"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"
