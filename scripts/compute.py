from extomo.suite.compute import compute
from extomo.suite.job import job

label = f"{snakemake.params.stage} {snakemake.wildcards.digest[:6]}"
with job(label, snakemake.log[0], snakemake.threads) as reporter:
    compute(
        snakemake.params.stage,
        snakemake.input,
        snakemake.output[0],
        arguments=snakemake.params.arguments,
        parameters=snakemake.params.parameters,
        code=snakemake.params.code,
        threads=snakemake.threads,
        reporter=reporter,
    )
