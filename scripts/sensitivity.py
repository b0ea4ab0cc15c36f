from functools import partial

from extomo.paper.analysis.sensitivity import claims_under_choices, sensitivity
from extomo.paper.figures.render import look_from, render
from extomo.paper.figures.sensitivity import verdict_survival
from extomo.paper.tables.writing import write_report
from extomo.suite.gathering import read_results
from extomo.suite.job import job

with job(snakemake):
    settings, printed = snakemake.params.settings, snakemake.params.printed
    look, results = look_from(next(iter(settings.values()))), read_results(snakemake.params.files)
    report = sensitivity(results, settings, look.scale, snakemake.params.paper)
    write_report(report, snakemake.output.table)
    write_report(
        claims_under_choices(results, settings, printed, look.scale), snakemake.output.claims
    )
    render(partial(verdict_survival, report.records), look, snakemake.output.figure)
