from functools import partial

from extomo.io.netcdf import read_result, write_result
from extomo.io.reports import write_report
from extomo.paper.figures.render import look_from, render
from extomo.paper.ring.figure import ring_figure
from extomo.paper.ring.variational import compare_with_exact
from extomo.suite.job import job

with job(snakemake):
    exact, variational = map(read_result, (snakemake.input.exact, snakemake.input.variational))
    output = snakemake.output
    write_result(exact, output.exact)
    write_result(variational, output.variational)
    write_report(compare_with_exact(exact, variational), output.table)
    render(
        partial(ring_figure, exact, variational), look_from(snakemake.params.look), output.figure
    )
