from extomo.io.reports import write_captions
from extomo.suite.job import job

with job(snakemake.rule, snakemake.log[0]):
    write_captions(snakemake.params.captions, snakemake.output[0])
