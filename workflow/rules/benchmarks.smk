# Each benchmark is a script in benchmarks/, and its first table marks it as done.
BENCHMARKS = (
    "forward",
    "method",
    "samplers",
    "exact",
    "scaling",
    "kernels",
    "marching",
    "paths",
    "avx2",
    "first_run",
)


rule benchmark:
    """Speed beside the peers. Needs the `bench` extra, and a machine with nothing else to do."""
    input:
        expand("results/benchmarks/{name}.csv", name=BENCHMARKS),


rule run_benchmark:
    """One script of benchmarks/."""
    input:
        script=lambda wildcards: ROOT / f"benchmarks/{wildcards.name}.py",
    output:
        "results/benchmarks/{name}.csv",
    log:
        "results/logs/benchmark_{name}.log",
    wildcard_constraints:
        name="|".join(BENCHMARKS),
    conda:
        ENVIRONMENT
    # All of them, so that no two benchmarks run at once. A function, since --report has no cores.
    threads: lambda wildcards: workflow.cores
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        python=sys.executable,
        code=source_digest("extomo.api", "extomo.forward.fmm", "extomo.sampling.metropolis"),
    shell:
        "{params.python:q} {input.script:q} results/benchmarks 2>&1 | tee {log:q}"
