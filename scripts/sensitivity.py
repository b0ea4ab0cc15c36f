from functools import partial

from extomo.io.netcdf import read_result
from extomo.io.reports import write_report
from extomo.paper.analysis.sensitivity import sensitivity
from extomo.paper.figures.render import look_from, render
from extomo.paper.figures.sensitivity import verdict_survival
from extomo.suite.job import job

with job(snakemake):
    settings = snakemake.params.settings
    look = look_from(next(iter(settings.values())))
    posteriors = {
        scenario: {name: read_result(paths[index]) for name, paths in snakemake.input.items()}
        for index, scenario in enumerate(settings)
    }
    report = sensitivity(posteriors, settings, look.scale, snakemake.params.paper)
    write_report(report, snakemake.output.table)
    render(partial(verdict_survival, report.records), look, snakemake.output.figure)
