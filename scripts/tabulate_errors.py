from extomo.io.netcdf import read_result
from extomo.paper.analysis.against_exact import against_exact
from extomo.paper.analysis.error_sources import error_sources
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    results = {name: read_result(path) for name, path in snakemake.input.items()}
    others = results.pop("mesh_error"), results.pop("dictionary")
    scale, paper = Scale(**snakemake.params.verdicts), snakemake.params.paper
    write_report(error_sources(results, *others, scale, paper), snakemake.output.sources)
    write_report(against_exact(results), snakemake.output.against_exact)
