# A stage computes into results/shared/, under a digest of its code, settings and inputs, so
# scenarios that agree on those share one job. These are the results that a scenario gets a copy of.
CONTROL_RESULTS = {
    f"{name}_on_{truth}": Result(name, "controls/", optional=True, changes=changes)
    for name in ("synthetic", "extension_only", "exact")
    for truth, changes in {"uniform": uniform_truth, "slow_disc": slow_disc_truth}.items()
}
SUITE.results |= {
    "dictionary": Result("dictionary"),
    "extensions": Result("extensions"),
    "volumes": Result("volumes"),
    "control_dictionary": Result("dictionary", changes=on_control_rays),
    "control_extensions": Result("extensions", changes=on_control_rays),
    "control_volumes": Result("volumes", changes=on_control_rays),
    "single_datum": Result("single_datum"),
    "six_data": Result("six_data"),
    "layout": Result("layout"),
    "synthetic": Result("synthetic"),
    "template_rays": Result("template_rays"),
    "grid_rays": Result("grid_rays"),
    "mesh_error": Result("mesh_error"),
    **{name: Result(name, "posteriors/", panel.optional) for name, panel in PANELS.items()},
    **CONTROL_RESULTS,
    "learning": Result("learning", optional=True),
    "three_cells": Result("three_cells", "examples/", optional=True),
    "scale_extension": Result("scale_extension", "examples/", optional=True),
    "shrinking_cells": Result("shrinking_cells", "appendix/", optional=True),
    "ring_posterior": Result("ring_posterior", "ring/", optional=True),
    "ring_variational": Result("ring_variational", "ring/", optional=True),
    "small_problems": Result("small_problems", "validation/", optional=True),
    "symmetry_and_seeds": Result("symmetry_and_seeds", "validation/", optional=True),
}
SCENARIO_FILES += [result(name) for name, each in SUITE.results.items() if not each.optional]


rule copy_result:
    """Put a shared result in a scenario's folder."""
    input:
        shared_file,
    output:
        "results/{scenario}/{result}.nc",
    log:
        "results/{scenario}/logs/{result}.log",
    wildcard_constraints:
        result="|".join(each.folder + name for name, each in SUITE.results.items()),
    priority: 10_000
    localrule: True
    conda:
        ENVIRONMENT
    threads: 0
    params:
        source=shared_file,
    script:
        "../../scripts/copy_result.py"


ALONE = "results/{scenario}/posteriors/{posterior}"
SWEPT_POSTERIOR = f"results/{{sweep}}{SUFFIX}/{{posterior}}"


rule show_posterior:
    """A posterior's picture, and its distance from those that are named or already made."""
    input:
        lambda wildcards: list(beside(wildcards.posterior, wildcards.scenario).values()),
    output:
        table=[f"{ALONE}_distances.md", f"{ALONE}_distances.csv"],
        figure=[f"{ALONE}.png", f"{ALONE}.pdf"],
    log:
        "results/{scenario}/logs/show_{posterior}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **made_by(table="tables.errors.against_others", figure="figures.synthetic.one_posterior"),
        files=lambda wildcards: beside(wildcards.posterior, wildcards.scenario),
        subject=lambda wildcards: wildcards.posterior,
        verdicts=setting("verdicts"),
        look=lambda wildcards: look_of(wildcards.scenario),
    script:
        "../../scripts/present.py"


# A rule with wildcards cannot be a target, so each result gets a plain name too.
for name in SUITE.results:

    rule:
        name:
            name
        input:
            selected(result(name)),
            shown_alone(name),
