from functools import partial

from extomo.paper.analysis.ray_sets import ray_sets
from extomo.paper.figures.render import look_from, render
from extomo.paper.figures.studies import effect_against_lateness
from extomo.paper.tables.writing import write_report
from extomo.suite.gathering import read_results
from extomo.suite.job import job

with job(snakemake):
    look = look_from(snakemake.params.look)
    report = ray_sets(read_results(snakemake.params.files), snakemake.params.printed, look.scale)
    write_report(report, snakemake.output.table)
    render(partial(effect_against_lateness, report.records), look, snakemake.output.figure)
