"""Make a rule's tables and figures. The rule's `made_by` names a function for each output.

A function is given whichever of these it names:

- `results`: the rule's inputs by their names, or with the param `files`, `results[scenario][name]`
- any one input, any param, or the report behind an earlier output, by its name
- `look` and `scale`, from the params `look` and `verdicts`; and `name`, which is the output's
"""

from inspect import signature
from pkgutil import resolve_name

from extomo.io.netcdf import read_result
from extomo.paper.tables.errors import VerdictScale
from extomo.paper.tables.writing import write_report
from extomo.suite.job import job


def read(files):
    return read_result(files) if isinstance(files, str) else {k: read(v) for k, v in files.items()}


def make(name, **more):
    function, known = resolve_name(given["functions"][name]), given | {"name": name, **more}
    return function(**{key: known[key] for key in signature(function).parameters})


with job(snakemake):
    results = read(snakemake.params.get("files", snakemake.input))
    given = {**results, **dict(snakemake.params.items()), "results": results}
    if "verdicts" in given:
        given["scale"] = VerdictScale(**given["verdicts"])
    for name, paths in snakemake.output.items():
        if paths[0].endswith(".png"):
            from extomo.paper.figures.page import look_from, render  # tables need no matplotlib

            render(lambda look, name=name: make(name, look=look), look_from(given["look"]), paths)
        else:
            given[name] = make(name)
            write_report(given[name], paths)
