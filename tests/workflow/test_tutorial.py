"""The tutorial, followed to the letter in a copy of the workflow, after its first run."""

import re
import shlex
from dataclasses import replace

import pandas as pd
import pytest

from extomo.io.shipped import workflow_root

pytestmark = pytest.mark.long

PAGE = (workflow_root() / "docs/tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def test_a_newcomer_gets_to_an_ablation_of_their_own(rerun, checkout):
    def run(command):
        words = shlex.split(command.removeprefix("scripts/run ").removeprefix("snakemake"))
        output = rerun.snakemake(*words, "--snakefile", checkout / "Snakefile")
        return re.findall(r"rule compute_(\w+):", output)

    first, changed, compare, again = blocks("sh")
    results = rerun.folder / "results"
    (rerun.folder / "mine.yaml").write_text(blocks("yaml")[0])
    assert run(first) == []
    assert run(changed) == ["synthetic", "extension_only"]
    assert run(compare) == []
    assert pd.read_csv(results / "compare/distances.csv").distance[0] > 0.01

    module, entry = blocks("python")[-2:]
    paper = checkout / "workflow/lib/extomo/paper"
    (paper / "ablations/straight_rays.py").write_text(module)
    with (checkout / "workflow/rules/ablations.smk").open("a") as rules:
        rules.write("\n\n" + blocks("snakemake")[0])
    too_soon = replace(rerun, root=checkout).run("straight_rays", status=2)
    assert "an ablation needs an entry of PANELS" in too_soon
    panels = (paper / "panels.py").read_text()
    (paper / "panels.py").write_text(panels.replace("\n}\n", f"\n{entry}}}\n", 1))
    before = (results / "quick/figures/fig12_ablations.png").read_bytes()

    assert run(again) == ["straight_rays"]
    row = pd.read_csv(results / "quick/tables/error_sources.csv").iloc[-1]
    assert (row.source, row.after) == ("Bending of rays", "straight_rays")
    assert row.distance > 0.1
    assert (results / "quick/figures/fig12_ablations.png").read_bytes() != before
    # At the paper's size, so only planned.
    assert "straight_rays" in run("snakemake --dry-run compare")
    run("snakemake --cores 2 quick publish")
    assert (results / "published/posteriors/straight_rays.nc").exists()
