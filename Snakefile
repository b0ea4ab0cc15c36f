from snakemake.utils import min_version

min_version("9.10")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/compute.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/reporting.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/surveys.smk"
include: "workflow/rules/benchmarks.smk"


rule all:
    """Every result, figure and table of the selected scenarios."""
    default_target: True
    input:
        everything(SCENARIOS.selected),
        SURVEY_FILES,


# Last, so that no scenario takes the name of a rule.
include: "workflow/rules/scenarios.smk"


onsuccess:
    repeat_warnings()


onerror:
    repeat_warnings()
