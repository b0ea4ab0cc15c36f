from pathlib import Path

from extomo.suite.job import job
from extomo.suite.surveys import NamedSurvey
from extomo.survey.run import invert_picks

name, keys = snakemake.wildcards.survey, snakemake.params.survey
with job(snakemake, f"survey {name}") as reporter:
    survey = NamedSurvey(name, keys, keys["seed"])
    invert_picks(
        survey.plan.picks,
        survey.settings,
        Path(snakemake.output.posterior).parent,
        threads=snakemake.threads,
        overwrite=True,  # Snakemake has decided that the result is out of date
        say=reporter.say,
        progress=reporter.progress,
        shares=list(map(Path, snakemake.input.get("shares", []))),
    )
