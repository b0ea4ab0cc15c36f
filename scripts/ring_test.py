from functools import partial

from extomo.io.netcdf import read_result, write_result
from extomo.paper.figures.page import look_from, render
from extomo.paper.ring.comparison import (
    compare_with_exact,
    error_against_solves,
    errors_by_run,
    ring_figure,
)
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    exact, variational = map(read_result, (snakemake.input.exact, snakemake.input.variational))
    output = snakemake.output
    write_result(exact, output.exact)
    write_result(variational, output.variational)
    by_run, look = errors_by_run(exact, variational), look_from(snakemake.params.look)
    summary = compare_with_exact(exact, by_run.records)
    write_report(by_run, [output.runs])
    write_report(summary, output.table)
    render(partial(ring_figure, exact, variational), look, output.figure)
    render(
        partial(error_against_solves, exact, by_run.records, summary.records), look, output.costs
    )
