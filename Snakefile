from snakemake.utils import min_version

min_version("9.10")


report: "workflow/report/workflow.rst"


include: "workflow/rules/package.smk"


configfile: checked(ROOT / "config/config.yaml")
configfile: checked(ROOT / "config/scenarios.yaml")


SCENARIOS = validate(config, schema=ROOT / "workflow/schemas/config.schema.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/setup.smk"
include: "workflow/rules/toy_problems.smk"
include: "workflow/rules/ablations.smk"
include: "workflow/rules/references.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/controls.smk"
include: "workflow/rules/article.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/remedies.smk"
include: "workflow/rules/examples.smk"
include: "workflow/rules/appendix.smk"
include: "workflow/rules/ring_test.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/surveys.smk"
include: "workflow/rules/benchmarks.smk"


rule all:
    """Every result, figure and table of the selected scenarios."""
    default_target: True
    input:
        selected(*SCENARIO_FILES),
        SURVEY_FILES,


# Last, so that no scenario takes the name of a rule.
include: "workflow/rules/scenarios.smk"


with refusing_bad_input():
    GUARD = Guard(SUITE)


onstart:
    stop_polling(workflow)


onsuccess:
    repeat_warnings()


onerror:
    repeat_warnings()
