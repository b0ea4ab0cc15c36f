from functools import partial

from extomo.paper.analysis.sweep import sweep_effects, swept_keys
from extomo.paper.figures.render import look_from, render
from extomo.paper.figures.studies import effects_over_sweep
from extomo.paper.tables.writing import write_report
from extomo.suite.gathering import read_results
from extomo.suite.job import job

with job(snakemake):
    look, values = look_from(snakemake.params.look), snakemake.params.swept
    report = sweep_effects(read_results(snakemake.params.files), values, look.scale)
    write_report(report, snakemake.output.table)
    draw = partial(effects_over_sweep, report.records, swept_keys(values))
    render(draw, look, snakemake.output.figure)
