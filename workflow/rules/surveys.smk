from extomo.suite.surveys import NamedSurvey

# As with a scenario, --config wins.
TYPED_SEED = {"seed": config["seed"]} if "seed" in SCENARIOS.typed else {}
with refusing_bad_input():
    SURVEYS = {
        name: NamedSurvey(name, keys | TYPED_SEED, config["seed"])
        for name, keys in config["surveys"].items()
    }
SURVEY_FILES = expand("results/surveys/{survey}/posterior.nc", survey=SURVEYS)
WATCHED.update(SURVEY_FILES)


rule surveys:
    """Invert every survey that the config names."""
    input:
        SURVEY_FILES,


rule invert_survey:
    """One survey, as `extomo invert` would do it."""
    input:
        lambda wildcards: refusing_bad_input()(SURVEYS[wildcards.survey].files)(),
    output:
        posterior="results/surveys/{survey}/posterior.nc",
        shown=[
            report(
                f"results/surveys/{{survey}}/{name}",
                caption="../report/survey.rst",
                category="Surveys",
                subcategory="{survey}",
            )
            for name in (
                "report.html",
                "summary.txt",
                "mean.png",
                "uncertainty.png",
                "narrowing.png",
                "rays.png",
                "residuals.png",
            )
        ],
    log:
        "results/surveys/{survey}/invert.log",
    benchmark:
        "results/surveys/{survey}/invert.benchmark.tsv"
    wildcard_constraints:
        survey="|".join(map(re.escape, SURVEYS)) or "(?!)",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=lambda wildcards, attempt: SURVEYS[wildcards.survey].megabytes(attempt),
        runtime=lambda wildcards, attempt: SURVEYS[wildcards.survey].minutes(attempt),
    params:
        survey=lambda wildcards: SURVEYS[wildcards.survey].keys,
    script:
        "../../scripts/invert_survey.py"
