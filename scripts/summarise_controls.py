from functools import partial

from extomo.io.netcdf import read_result
from extomo.paper.analysis.controls import controls_report
from extomo.paper.figures.maps import controls
from extomo.paper.figures.render import look_from, render
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    results = {name: read_result(path) for name, path in snakemake.input.items()}
    write_report(controls_report(results), snakemake.output.table)
    render(partial(controls, results), look_from(snakemake.params.look), snakemake.output.figure)
