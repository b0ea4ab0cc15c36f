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
GALLERY = ("line", "boreholes", "trunk", "map")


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
        code=code_of("extomo.api", "extomo.paper.solvers.fmm", "extomo.paper.samplers.metropolis"),
    shell:
        "{params.python:q} {input.script:q} results/benchmarks 2>&1 | tee {log:q}"


rule gallery:
    """Truth, result and uncertainty of four synthetic surveys, as the manual shows them."""
    input:
        expand("results/gallery/{name}.png", name=GALLERY),


rule draw_gallery:
    """One survey of the gallery."""
    input:
        script=ROOT / "benchmarks/gallery.py",
    output:
        "results/gallery/{name}.png",
    log:
        "results/logs/gallery_{name}.log",
    wildcard_constraints:
        name="|".join(GALLERY),
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        python=sys.executable,
        code=code_of("extomo.api"),
    shell:
        "{params.python:q} {input.script:q} {wildcards.name} --threads {threads} > {log:q} 2>&1"
