from extomo.io.netcdf import read_result
from extomo.paper.figures.render import drawing, look_from, render
from extomo.suite.job import job

with job(snakemake):
    results = {name: read_result(path) for name, path in snakemake.input.items()}
    for name, paths in snakemake.output.items():
        render(drawing(name, results), look_from(snakemake.params), paths)
