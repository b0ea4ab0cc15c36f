from functools import partial

from extomo.paper.analysis.choices import labels_of
from extomo.paper.analysis.remedies import remedies_report
from extomo.paper.figures.cures import cures
from extomo.paper.figures.render import look_from, render
from extomo.paper.tables.writing import write_report
from extomo.suite.gathering import read_results
from extomo.suite.job import job

with job(snakemake):
    results, labels = read_results(snakemake.params.files), labels_of(snakemake.params.settings)
    write_report(remedies_report(results, labels), snakemake.output.table)
    look = look_from(snakemake.params.look)
    render(partial(cures, results, labels), look, snakemake.output.figure)
