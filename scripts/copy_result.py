import shutil

from extomo.suite.job import job
from extomo.support.atomic import atomic_path

with job(snakemake) as reporter:
    with atomic_path(snakemake.output[0]) as partial:
        shutil.copyfile(snakemake.params.source, partial)
    # Beside that file are the computation's own log and benchmark.
    print(f"Copied from {snakemake.params.source}", file=reporter.log)
