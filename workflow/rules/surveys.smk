from extomo.suite.surveys import NamedSurvey

# As with a scenario, --config wins.
TYPED_SEED = {"seed": config["seed"]} if "seed" in SCENARIOS.typed else {}
with refusing_bad_input():
    SURVEYS = {
        name: NamedSurvey(name, keys | TYPED_SEED, config["seed"], config["member_jobs"])
        for name, keys in config["surveys"].items()
    }
SURVEY_FILES = expand("results/surveys/{survey}/posterior.nc", survey=SURVEYS)
WATCHED.update(SURVEY_FILES)


wildcard_constraints:
    survey="|".join(map(re.escape, SURVEYS)) or "(?!)",


rule surveys:
    """Invert every survey that the config names."""
    input:
        SURVEY_FILES,


rule invert_survey:
    """One survey, as `extomo invert` would do it."""
    input:
        survey_files,
        shares=survey_shares,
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
                "times.png",
                "interval.png",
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


rule survey_structures:
    """The pilots of a large survey, which learn its scales and judge its members."""
    input:
        survey_files,
    output:
        "results/surveys/{survey}/shares/structures.npz",
    log:
        "results/surveys/{survey}/shares/structures.log",
    benchmark:
        "results/surveys/{survey}/shares/structures.benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=lambda wildcards, attempt: SURVEYS[wildcards.survey].megabytes(attempt),
        runtime=lambda wildcards, attempt: SURVEYS[wildcards.survey].minutes(attempt),
    params:
        survey=lambda wildcards: SURVEYS[wildcards.survey].keys,
        shares=lambda wildcards: SURVEYS[wildcards.survey].member_jobs,
    script:
        "../../scripts/share_survey.py"


use rule survey_structures as survey_members with:
    input:
        survey_files,
        structures="results/surveys/{survey}/shares/structures.npz",
    output:
        "results/surveys/{survey}/shares/members_{share,[0-9]+}.npz",
    log:
        "results/surveys/{survey}/shares/members_{share}.log",
    benchmark:
        "results/surveys/{survey}/shares/members_{share}.benchmark.tsv"
