# Results are computed under results/shared/, named by a digest of all that they depend on,
# and copied into each scenario that needs them. extomo/suite/stages.py lists the stages.

for name, stage in STAGES.items():

    rule:
        name:
            f"compute_{name}"
        input:
            lambda wildcards: [each.path for each in task(wildcards).inputs],
        output:
            f"results/shared/{name}/{{digest}}.nc",
        log:
            f"results/shared/{name}/{{digest}}.log",
        benchmark:
            f"results/shared/{name}/{{digest}}.benchmark.tsv"
        # Long jobs go first, so that no core is left idle at the end.
        priority: int(stage.seconds)
        localrule: not stage.seconds
        conda:
            ENVIRONMENT
        threads: lambda wildcards: task(wildcards).threads
        resources:
            mem_mb=lambda wildcards, attempt: task(wildcards).megabytes(attempt),
            runtime=lambda wildcards, attempt: task(wildcards).minutes(attempt),
        params:
            stage=name,
            arguments=lambda wildcards: task(wildcards).arguments,
            parameters=lambda wildcards: task(wildcards).parameters,
            code=lambda wildcards: task(wildcards).code,
        script:
            "../../scripts/compute.py"


rule copy_result:
    input:
        lambda wildcards: task_to_copy(wildcards).path,
    output:
        "results/{scenario}/{result}.nc",
    log:
        "results/{scenario}/logs/{result}.log",
    wildcard_constraints:
        result="|".join(file.removesuffix(".nc") for file in RESULTS.values()),
    priority: 10_000
    localrule: True
    conda:
        ENVIRONMENT
    threads: 0
    params:
        # Snakemake forgets a job that it cancels, so the copy must know by itself that it is stale.
        code=lambda wildcards: task_to_copy(wildcards).code,
        partial=lambda wildcards: f"results/{wildcards.scenario}/.{Path(wildcards.result).name}.partial",
    shell:
        # The log names the shared file, beside which are the computation's own log and benchmark.
        "cp {input:q} {params.partial:q} && mv {params.partial:q} {output:q} "
        "&& echo Copied from {input:q} >{log:q}"
