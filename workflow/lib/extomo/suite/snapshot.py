"""A copy of the results that is small enough to commit, and that says what made each file.

All that the workflow makes must come from today's code and settings. A benchmark is a measurement
of one machine, which no rule can repeat, so it is kept with the commit that it measured.
"""

import csv
import shutil
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

from extomo import __version__
from extomo.io.warning import warning_of
from extomo.paper.tables.writing import Report, escape_markdown
from extomo.suite.job import is_current, read_record
from extomo.support.atomic import atomic_path, write_text
from extomo.support.errors import InputError

Origin = Mapping[str, str]  # a row of the manifest
MANIFEST, BENCHMARKS = "provenance.csv", "benchmarks"
_READABLE = {".csv", ".md", ".png", ".tex"}
_OF_SCENARIO = ("figures", "tables", "controls", "examples", "appendix", "validation", "posteriors")
_STUDIES = ("sensitivity", "against_prior", "ray_sets", "stations", "remedies", "ring_test")
_TARGETS = {"validation": "validate", "posteriors": "remedies"}  # where not the folder's name
_COLUMNS = ("commit", "code_digest", "recipe")


def snapshot_files(results: Path, scenario: str) -> dict[str, Path]:
    """Each file that the snapshot has or would gain, by its name there, and where it is made."""
    files = {"workflow/rule_graph.png": results / "logs/rule_graph.png"}
    files["article/article.pdf"] = results / scenario / "article.pdf"
    for name in (*_OF_SCENARIO, *_STUDIES, BENCHMARKS):
        folder = results / scenario / name if name in _OF_SCENARIO else results / name
        suffixes = {".nc"} if name == "posteriors" else _READABLE
        for path in sorted([*folder.glob("[!.]*"), *results.glob(f"published/{name}/[!.]*")]):
            if path.suffix in suffixes:
                files[f"{name}/{path.name}"] = folder / path.name
    return files


def publish(results: Path, scenario: str, expected: Mapping[str, Mapping[str, str]]) -> Path:
    """Refresh results/published/, or leave it as it is if any part would be stale.

    `expected[path]` has the `recipe` that would make a file today, and its job's `log`. A part that
    has not been made here keeps its earlier copy, if today's recipe made that.
    """
    from extomo.io.netcdf import read_result, write_result  # planning imports this module

    target, files = results / "published", snapshot_files(results, scenario)
    manifest = target / MANIFEST
    lines = manifest.read_text("utf-8").splitlines() if manifest.exists() else []
    earlier, rows, stale = {row.get("file"): row for row in csv.DictReader(lines)}, [], []
    for name, source in sorted(files.items()):
        origin = _origin(name, source, expected.get(source.as_posix(), {}), earlier.get(name, {}))
        if origin is None:
            stale.append(name)
        else:
            rows.append({"file": name} | {key: origin.get(key, "unknown") for key in _COLUMNS})
    if stale:
        raise InputError(_refusal(stale))
    for name, source in files.items():
        if source.exists() and source.suffix == ".nc":
            write_result(read_result(source).drop_dims("draw", errors="ignore"), target / name)
        elif source.exists():
            with atomic_path(target / name) as partial:
                shutil.copyfile(source, partial)
    write_text(manifest, Report(rows, []).render(".csv"))
    posteriors = sorted(target.glob("posteriors/[!.]*.nc"))
    warnings = {path.name: warning_of(read_result(path)) for path in posteriors}
    write_text(target / "README.md", "\n".join(_index(sorted(files), scenario, warnings)) + "\n")
    return target


def _origin(name: str, source: Path, expected: Mapping[str, str], earlier: Origin) -> Origin | None:
    """What made the copy that would be published, or None if that is stale."""
    if name.startswith(f"{BENCHMARKS}/"):
        return read_record(benchmark_log(source)) if source.exists() else earlier
    if not expected:
        return None
    if source.exists():
        is_fresh = is_current(expected["log"], expected["recipe"])
        return read_record(expected["log"]) if is_fresh else None
    return earlier if earlier.get("recipe") == expected["recipe"] else None


def benchmark_log(table: Path) -> str:
    """A benchmark has no job, so its record lies beside it, hidden."""
    return str(table.with_name(f".{table.name}.log"))


def _refusal(stale: list[str]) -> str:
    folders = (name.partition("/")[0] for name in stale)
    targets = dict.fromkeys(_TARGETS.get(name, name) for name in folders)
    others = f" and {len(stale) - 1} more" if len(stale) > 1 else ""
    return (
        f"publish: {stale[0]}{others} came from other code or settings than today's, and would "
        f"stand beside fresh results. Nothing was changed. First make the targets "
        f"{' '.join(targets)}, or delete those files from results/ and results/published/"
    )


def _index(names: list[str], scenario: str, warnings: Mapping[str, str]) -> Iterator[str]:
    yield "# Published results\n"
    yield (
        f"This is a snapshot of the scenario `{scenario}`, made by extomo {__version__} with "
        f"`snakemake publish`. The posteriors are without their draws. [{MANIFEST}]({MANIFEST}) "
        "names the commit and the code behind each file. A benchmark keeps the commit that it "
        "measured, which may be an earlier one.\n"
    )
    for folder, paths in groupby(map(Path, names), lambda path: path.parent):
        files = [path.name for path in paths]
        shown = ["README.md"] if "README.md" in files else files
        links = (f"[{escape_markdown(file)}](<{folder}/{file}>)" for file in shown)
        yield f"- {folder}: {', '.join(links)}"
    if flagged := [f"{name}: {warning}" for name, warning in warnings.items() if warning]:
        yield "\n## Warnings\n"
        yield from (f"- {escape_markdown(line)}" for line in flagged)
