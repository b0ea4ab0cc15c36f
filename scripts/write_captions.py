from extomo.paper.tables.writing import write_captions
from extomo.suite.job import job

with job(snakemake):
    write_captions(snakemake.params.captions, snakemake.output[0])
