from pathlib import Path

from extomo.paper.article import findings
from extomo.suite.job import job
from extomo.suite.snapshot import publish
from extomo.support.atomic import write_text

with job(snakemake) as reporter:
    target = publish(Path("results"), snakemake.params.scenario, snakemake.params.expected)
    reporter.say(f"refreshed {target}")
    if snakemake.params.scenario == "paper" and (page := Path("docs/findings.md")).exists():
        write_text(page, findings(target))
        reporter.say(f"refreshed {page}")
