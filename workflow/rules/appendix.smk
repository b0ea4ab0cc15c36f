# The paper's appendix argues that an extension fails less on smaller cells.
APPENDIX = shown("results/{scenario}/appendix/failures", "html md csv tex", "appendix", "Tables")


rule appendix:
    """How late the on-ray extension is, as the cells shrink."""
    input:
        selected(*map(str, APPENDIX)),


rule compute_shrinking_cells:
    """Trials of the on-ray extension, on ever finer cells."""
    output:
        "results/shared/shrinking_cells/{digest}.nc",
    log:
        "results/shared/shrinking_cells/{digest}.log",
    benchmark:
        "results/shared/shrinking_cells/{digest}.benchmark.tsv"
    conda:
        ENVIRONMENT
    resources:
        **cost(90, megabytes=500),
    params:
        function="extomo.paper.appendix.shrinking_cells",
        prior=setting("prior"),
        station_inset=setting("template.station_inset"),
        draws=setting("checks.draws"),
        sigma=setting("single_datum.sigma"),
        seed=setting("seed"),
    script:
        "../../scripts/compute.py"


rule tabulate_appendix:
    """Those trials, as one table."""
    input:
        result=result("shrinking_cells"),
    output:
        table=APPENDIX,
    log:
        "results/{scenario}/logs/tabulate_appendix.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **made_by(table="appendix.shrinking_report"),
    script:
        "../../scripts/present.py"
