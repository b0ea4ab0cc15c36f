from pathlib import Path

from extomo.suite.compute import compute
from extomo.suite.job import job

output = Path(snakemake.output[0])
with job(snakemake, f"{output.parent.name} {output.stem[:6]}") as reporter:
    compute(snakemake, reporter)
