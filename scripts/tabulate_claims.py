from extomo.io.netcdf import read_result
from extomo.paper.analysis.claims import paper_claims
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    results = {name: read_result(path) for name, path in snakemake.input.items()}
    params = snakemake.params
    report = paper_claims(results, params.printed, Scale(**params.verdicts), params.rays_fitted)
    write_report(report, snakemake.output)
