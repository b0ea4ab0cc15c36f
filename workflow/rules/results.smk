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


# A rule with wildcards cannot be a target, so each result gets a plain name too.
for name in SUITE.results:

    rule:
        name:
            name
        input:
            selected(result(name)),
