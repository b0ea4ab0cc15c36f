from functools import partial

from extomo.io.reports import write_report
from extomo.paper.analysis.remedies import remedies_report
from extomo.paper.figures.render import look_from, render
from extomo.paper.figures.studies import error_against_solves_with_cures
from extomo.suite.gathering import read_results
from extomo.suite.job import job

with job(snakemake):
    results = read_results(snakemake.params.files)
    write_report(remedies_report(results), snakemake.output.table)
    draw = partial(error_against_solves_with_cures, results)
    render(draw, look_from(snakemake.params.look), snakemake.output.figure)
