from pathlib import Path

from extomo.suite.job import job
from extomo.suite.snapshot import publish

with job(snakemake) as reporter:
    target = publish(Path("results"), snakemake.params.scenario, snakemake.params.expected)
    reporter.say(f"refreshed {target}")
