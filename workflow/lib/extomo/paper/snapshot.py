"""A copy of the results that is small enough to commit."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from extomo import __version__
from extomo.io.atomic import atomic_path, write_text
from extomo.io.netcdf import read_result, write_result
from extomo.io.tables import escape_markdown
from extomo.io.warning import warning_of

_READABLE = {".csv", ".md", ".png", ".tex"}
# Made by targets outside the default one, and published as they stand.
_OPTIONAL = ("sensitivity", "ray_sets", "remedies", "ring_test", "benchmarks")


def publish(results: Path, scenario: str) -> Path:
    """Refresh results/published/. An optional part that was not made keeps its earlier copy."""
    target, warnings = results / "published", []
    for source, relative in _readable_files(results, scenario):
        with atomic_path(target / relative) as partial:
            shutil.copyfile(source, partial)
    for source in sorted((results / scenario / "posteriors").glob("[!.]*.nc")):
        posterior = read_result(source).drop_dims("draw", errors="ignore")
        write_result(posterior, target / "posteriors" / source.name)
    for path in sorted(target.glob("posteriors/[!.]*.nc")):
        if warning := warning_of(read_result(path)):
            warnings.append(escape_markdown(f"{path.name}: {warning}"))
    write_text(target / "README.md", _index(target, scenario, warnings))
    return target


def _readable_files(results: Path, scenario: str) -> Iterator[tuple[Path, Path]]:
    yield results / "logs/rule_graph.png", Path("workflow/rule_graph.png")
    folders = [
        results / scenario / name
        for name in ("figures", "tables", "controls", "examples", "validation")
    ]
    for folder in (*folders, *(results / name for name in _OPTIONAL)):
        for path in sorted(folder.glob("[!.]*")):
            if path.suffix in _READABLE:
                yield path, path.relative_to(folder.parent)


def _index(target: Path, scenario: str, warnings: list[str]) -> str:
    lines = [
        "# Published results",
        "",
        f"A snapshot of the scenario `{scenario}`, made by extomo {__version__} with "
        "`snakemake publish`. The posteriors are without their draws.",
        "",
    ]
    for folder in sorted(path for path in target.iterdir() if path.is_dir()):
        files = sorted(folder.glob("[!.]*"))
        shown = [path for path in files if path.name == "README.md"] or files
        links = (f"[{escape_markdown(path.name)}](<{folder.name}/{path.name}>)" for path in shown)
        lines.append(f"- {folder.name}: {', '.join(links)}")
    if warnings:
        lines += ["", "## Warnings", "", *(f"- {warning}" for warning in warnings)]
    return "\n".join(lines) + "\n"
