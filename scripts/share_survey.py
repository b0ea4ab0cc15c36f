from pathlib import Path

from extomo.suite.job import job
from extomo.suite.surveys import NamedSurvey
from extomo.survey.run import save_members, save_structures

name, keys, out = snakemake.wildcards.survey, snakemake.params.survey, Path(snakemake.output[0])
with job(snakemake, f"survey {name}: {out.stem.replace('_', ' ')}"):
    survey = NamedSurvey(name, keys, keys["seed"])
    if structures := snakemake.input.get("structures"):
        share, shares = int(snakemake.wildcards.share), snakemake.params.shares
        save_members(survey.plan, Path(structures), share, shares, out, snakemake.threads)
    else:
        save_structures(survey.plan, out, snakemake.threads)
