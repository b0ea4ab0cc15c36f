from pathlib import Path

from extomo.paper.article import write_article
from extomo.suite.job import job

with job(snakemake):
    facts = {name: snakemake.params[name] for name in ("settings", "is_papers_test", "captions")}
    write_article(Path(snakemake.output[0]), **facts)
