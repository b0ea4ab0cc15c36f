from pathlib import Path

from extomo.paper.snapshot import publish
from extomo.suite.job import job

with job(snakemake) as reporter:
    reporter.say(f"refreshed {publish(Path('results'), snakemake.params.scenario)}")
