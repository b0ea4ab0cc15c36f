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
# Each picture of the gallery: its ground and its layout in examples/, and its flags.
GALLERY = {
    "line": ("line_ground", "line", "--noise 0.5 ms"),
    "boreholes": ("crosshole_ground", "crosshole", "--noise 0.05 ms"),
    "trunk": ("trunk_ground", "trunk", "--noise 4 us"),
    "map": ("uniform_ground", "array", "--noise 0.1 ms --layout map --checkerboard 12"),
}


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
        expand("results/gallery/{name}/comparison.png", name=GALLERY),


rule draw_gallery:
    """One survey of the gallery."""
    input:
        lambda wildcards: [ROOT / f"examples/{each}.csv" for each in GALLERY[wildcards.name][:2]],
    output:
        "results/gallery/{name}/comparison.png",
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
        flags=lambda wildcards: GALLERY[wildcards.name][2],
        code=code_of("extomo.api"),
    shell:
        "{params.python:q} -m extomo simulate {input:q} {params.flags} --invert --overwrite "
        "--out results/gallery/{wildcards.name} --threads {threads} > {log:q} 2>&1"
