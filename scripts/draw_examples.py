from functools import partial

from extomo.io.netcdf import read_result
from extomo.paper.figures.examples import scale_extension, three_cells
from extomo.paper.figures.render import look_from, render
from extomo.suite.job import job

with job(snakemake):
    results = {name: read_result(path) for name, path in snakemake.input.items()}
    look, output = look_from(snakemake.params.look), snakemake.output
    render(
        partial(three_cells, results["three_cells"], results["volumes"]), look, output.three_cells
    )
    render(partial(scale_extension, results["scale_extension"]), look, output.scale_extension)
