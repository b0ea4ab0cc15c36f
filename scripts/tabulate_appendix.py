from extomo.io.netcdf import read_result
from extomo.paper.appendix import shrinking_report
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    write_report(shrinking_report(read_result(snakemake.input[0])), snakemake.output)
