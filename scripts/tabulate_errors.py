from extomo.io.netcdf import read_result
from extomo.io.reports import write_report
from extomo.paper.analysis.error_sources import error_sources
from extomo.paper.analysis.verdicts import Scale
from extomo.suite.job import job

with job(snakemake):
    posteriors = {name: read_result(path) for name, path in snakemake.input.items()}
    mesh_error, scale = posteriors.pop("mesh_error"), Scale(**snakemake.params.verdicts)
    report = error_sources(posteriors, mesh_error, scale, snakemake.params.paper)
    write_report(report, snakemake.output)
