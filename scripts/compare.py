from functools import partial

from extomo.io.netcdf import read_result
from extomo.paper.analysis.comparison import compare_scenarios
from extomo.paper.figures.comparison import scenario_maps
from extomo.paper.figures.render import look_from, render
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job

with job(snakemake):
    look = look_from(snakemake.params.look)
    posteriors = {
        name: dict(zip(snakemake.params.scenarios, map(read_result, paths), strict=True))
        for name, paths in snakemake.input.items()
    }
    write_report(compare_scenarios(posteriors, look.scale), snakemake.output.table)
    for name, by_scenario in posteriors.items():
        render(partial(scenario_maps, name, by_scenario), look, snakemake.output[name])
