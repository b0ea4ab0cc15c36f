from extomo.paper.analysis.against_exact import against_prior
from extomo.paper.analysis.choices import labels_of
from extomo.paper.tables.writing import write_report
from extomo.suite.gathering import read_results
from extomo.suite.job import job

with job(snakemake):
    labels = labels_of(snakemake.params.settings)
    write_report(against_prior(read_results(snakemake.params.files), labels), snakemake.output)
