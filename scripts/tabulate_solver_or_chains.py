from extomo.io.netcdf import read_result
from extomo.paper.analysis.error_sources import solver_or_chains
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    posteriors = {name: read_result(path) for name, path in snakemake.input.items()}
    write_report(solver_or_chains(posteriors, Scale(**snakemake.params.verdicts)), snakemake.output)
