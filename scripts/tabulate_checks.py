from extomo.io.netcdf import read_result
from extomo.paper.analysis.validation import validation_report
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    write_report(validation_report(list(map(read_result, snakemake.input))), snakemake.output)
