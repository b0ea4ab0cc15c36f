# The words that the rules are written in.
import re
from functools import cache, partial

from extomo.io.yaml_file import read_yaml
from extomo.support.errors import InputError
from extomo.paper.extensions.ray_file import read_ray_file
from extomo.paper.figures.catalogue import FIGURES, GROUPS, INPUTS
from extomo.paper.panels import ABLATIONS, COMPARED, CURES, DEFAULT_PANELS, PANELS
from extomo.support.sources import source_digest
from extomo.suite.checks import check_panels
from extomo.suite.command_line import arguments, check_targets, is_reporting, select_implied, tell
from extomo.suite.freshness import Guard
from extomo.suite.rules import (
    cost,
    if_model_is_a_file,
    is_papers_test,
    learning_grids,
    learning_trials,
    numbered,
    on_control_rays,
    ring_rivals,
    slow_disc_truth,
    uniform_truth,
)
from extomo.suite.session import clear_up_after_killed_run, stop_polling, warnings_in
from extomo.suite.snapshot import snapshot_files
from extomo.suite.tasks import Need, Result, Setting, Suite

ENVIRONMENT = str(ROOT / "environment.yml")
CAPTIONS = ROOT / "workflow/report"
with refusing_bad_input():
    PRINTED = read_yaml(ROOT / "config/paper_claims.yaml")
    check_panels(PANELS)

# shared("synthetic") is another stage's result, under results/shared/, as an input of a stage.
# result("synthetic") is its copy in the job's scenario, as an input of a figure or table.
# setting("mcmc.steps") is a key of the job's scenario.
# cost(60) is the resources for a minute's work.
SUITE = Suite(workflow, rules, SCENARIOS)
shared, result, setting = partial(Need, SUITE), SUITE.path, partial(Setting, SUITE)

# What settings after --config add to the name of every folder.
SUFFIX = SCENARIOS.suffix
# What a whole scenario makes, as patterns with {scenario}. Rule files add theirs.
SCENARIO_FILES = []
# Those of them that only a ring around a centred disc has.
ONLY_FOR_PAPERS_TEST = set()
# Result files whose warnings are repeated when the run ends, and notes already given.
WATCHED, NOTED = set(), set()

if workflow.is_main_process:
    clear_up_after_killed_run(Path(".snakemake/locks"), Path("results"))


wildcard_constraints:
    scenario="|".join(map(re.escape, SCENARIOS.names)),
    digest="[0-9a-f]{12}",
    posterior="|".join(PANELS),
    sweep="|".join(map(re.escape, SCENARIOS.sweeps)) or "(?!)",


def selected(*patterns, scenarios=None):
    """A target's input: patterns with {scenario}, for each selected scenario."""

    def paths(wildcards):
        wanted = [
            pattern.format(scenario=name)
            for name in scenarios or SCENARIOS.selected
            for pattern in patterns
            if pattern not in ONLY_FOR_PAPERS_TEST or is_papers_test(settings_of(name))
        ]
        # A report shows what there is.
        made = [path for path in wanted if Path(path).exists()] if is_reporting() else []
        return made or wanted

    return paths


def shown_alone(name, sweeps=None):
    """A target's input: a posterior's picture, in each scenario and over each sweep of `sweeps`."""

    def paths(wildcards):
        if name not in PANELS:
            return []
        members = [each for sweep in sweeps or () for each in SCENARIOS.sweeps[sweep]]
        files = expand(f"{ALONE}.png", scenario=members or SCENARIOS.selected, posterior=name)
        several = [each for each, own in SCENARIOS.sweeps.items() if own[1:]]
        named = [each for each in sweeps or words_of("scenario") if each in several]
        return files + expand(f"{SWEPT_POSTERIOR}.png", sweep=named, posterior=name)

    return paths


def threads_for(chains):
    """A thread for each two chains, which fill its vector lanes, on half the cores at most.

    Threads wait for each other, so a small machine does better with two jobs side by side.
    """

    def threads(wildcards):
        wanted = setting(chains)(wildcards) // 2
        is_planning = workflow.is_main_process and not is_reporting()
        return max(min(wanted, workflow.cores // 2), 1) if is_planning else wanted

    return threads


def results_named(*names):
    return {name: result(name) for name in names}


def results_of(scenario, *names):
    return {name: result(name, scenario) for name in names}


def listed(files):
    """The paths of `files[scenario][name]`."""
    return [path for paths in files.values() for path in paths.values()]


def evidence(scenario):
    """The results behind the table of claims. Those of the paper's own test need its controls."""
    names = ["dictionary", "extensions", "volumes", "single_datum", "six_data"]
    if is_papers_test(settings_of(scenario)):
        names += ["synthetic", *COMPARED, "fmm_mcmc"]
        names += ["extension_only_on_uniform", "exact_on_uniform"]
    return names


def papers_verdicts(scenario):
    return PRINTED["table_1"] if is_papers_test(settings_of(scenario)) else {}


def sensitivity_files(wildcards):
    names = several("sensitivity")
    return {name: results_of(name, *COMPARED, "fmm_mcmc", *evidence(name)) for name in names}


def against_prior_files(wildcards):
    needed = [name for name in ABLATIONS if name != "fmm_mcmc"] + ["exact"]
    return {name: results_of(name, *needed) for name in several("against_prior")}


def ray_set_files(wildcards):
    needed = [*COMPARED, "dictionary", "extensions", "volumes"]
    return {name: results_of(name, *needed) for name in several("ray_sets")}


def sweep_files(wildcards):
    return {name: results_of(name, *COMPARED) for name in SCENARIOS.sweeps[wildcards.sweep]}


@refusing_bad_input()
def remedy_files(wildcards):
    needed = [
        "exact",
        "learning",
        *(name for cure, ends in CURES.items() for name in (cure, *ends)),
    ]
    scenarios = SCENARIOS.expand(config["remedies"], "remedies")
    return {name: results_of(name, *needed) for name in scenarios}


def station_files(wildcards):
    needed = "synthetic", "extension_only", "exact"
    return {name: results_of(name, *needed) for name in several("stations")}


def swept_posterior(wildcards):
    members = SCENARIOS.sweeps[wildcards.sweep]
    return {wildcards.posterior: {each: result(wildcards.posterior, each) for each in members}}


@cache
@refusing_bad_input()
def beside(posterior, scenario):
    """A posterior and its truth, and all others that are named or are already made."""
    named, files = words_of("against"), results_of(scenario, posterior, "synthetic")
    for name in PANELS:
        if name in (*named, *arguments().targets) or Path(SUITE.task(name, scenario).path).exists():
            files[name] = result(name, scenario)
    if SUFFIX and Path(before := result(posterior, SCENARIOS.plain(scenario))).exists():
        files[before] = before
    for name in (word for word in named if word not in PANELS):
        if not Path(name).is_file():
            raise InputError(f"against: {name!r} is no file, and not one of {', '.join(PANELS)}")
        files[name] = name
    return files


def words_of(key):
    """A list of the config, which may be written as `a,b`."""
    words = config[key]
    return words if isinstance(words, list) else [word.strip() for word in str(words).split(",")]


def compare_files(wildcards):
    scenarios = several("compare")
    return {
        name: {each: result(name, each) for each in scenarios} for name in compared_posteriors()
    }


def shared_file(wildcards):
    """What a scenario's result is a copy of."""
    WATCHED.add(f"results/{wildcards.scenario}/{wildcards.result}.nc")
    if workflow.is_main_process:
        for line in SCENARIOS.overruled(wildcards.scenario):
            if line not in NOTED:
                NOTED.add(line)
                tell(line)
    return SUITE.task_of(wildcards).path


@refusing_bad_input()
def ring_file(name):
    WATCHED.add(f"results/ring_test{SUFFIX}/posterior.nc")
    return SUITE.task(name, SCENARIOS.selected[0]).path


def default_rules():
    """For each rule of the default target, those that it reads."""
    needs = {
        f"compute_{stage.name}": [f"compute_{need.stage}" for need in stage.inputs.values()]
        for stage in SUITE.stages.values()
    }
    wanted = [f"compute_{each.stage}" for each in SUITE.results.values() if not each.optional]
    kept = set(wanted)
    while more := {name for each in kept for name in needs[each]} - kept:
        kept |= more
    return {name: needs[name] for name in needs if name in kept}


def repeat_warnings():
    for warning in warnings_in(WATCHED):
        tell(warning)
    if SUFFIX:
        folders = sorted(Path("results").glob(f"*{SUFFIX}")) or [f"results/NAME{SUFFIX}"]
        tell(f"With the settings after --config, the results are in {', '.join(map(str, folders))}")


@refusing_bad_input()
def settings_of(scenario):
    return SCENARIOS.settings(scenario)


def shown(stem, suffixes, caption, category, subcategory="{scenario}"):
    """The files of one figure or table. The first goes into the report."""
    first, *others = (f"{stem}.{suffix}" for suffix in suffixes.split())
    details = {"caption": f"../report/{caption}.rst", "labels": {"Name": Path(stem).name}}
    return [report(first, category=category, subcategory=subcategory, **details), *others]


def of_study(study, name, suffixes, category):
    """`shown`, in the folder of a study, which belongs to no scenario."""
    return shown(f"results/{study}{SUFFIX}/{name}", suffixes, study, category, None)


def figure_files(name):
    return shown(f"results/{{scenario}}/figures/{name}", "png pdf", f"figures/{name}", "Figures")


def code_of(*modules):
    """A param that changes with some code. It is a function, since reading the code takes seconds."""
    return lambda wildcards: source_digest(*modules)


def made_by(**functions):
    """The params of scripts/present.py: for each output, the function in extomo.paper that makes it."""
    functions = {output: f"extomo.paper.{function}" for output, function in functions.items()}
    modules = (function.rpartition(".")[0] for function in functions.values())
    return {"functions": functions, "code": code_of(*modules)}


def table_files(name, suffixes):
    return shown(f"results/{{scenario}}/tables/{name}", suffixes, f"tables/{name}", "Tables")


def look_of(scenario):
    """The settings that figures depend on."""
    return {key: settings_of(scenario)[key] for key in ("plots", "seed")}


@refusing_bad_input()
def has_fitted_rays(wildcards):
    fitted = read_ray_file(ROOT / PRINTED["fitted_dictionary"])
    return settings_of(wildcards.scenario)["polylines"]["dictionary"] == fitted


@refusing_bad_input()
def several(key):
    """The scenarios that a key of the config names, of which there must be two or more."""
    if len(names := SCENARIOS.expand(config[key], key)) < 2:
        raise InputError(f"{key}: name two or more scenarios, as in {key}=paper,wide_anomaly")
    return names


@refusing_bad_input()
def compared_posteriors():
    words = words_of("compare_posteriors")
    names = [name for word in words for name in (DEFAULT_PANELS if word == "default" else [word])]
    if unknown := [name for name in names if name not in PANELS]:
        raise InputError(f"compare_posteriors: {unknown[0]!r} is not one of {', '.join(PANELS)}")
    return list(dict.fromkeys(names))


@refusing_bad_input()
def published_scenario():
    if SUFFIX:
        raise InputError("publish: takes no settings after --config; name a scenario that has them")
    if len(SCENARIOS.selected) > 1:
        raise InputError("scenario: publish takes one scenario, and several are selected")
    return SCENARIOS.selected[0]


def expected_in_snapshot():
    """What would make each file of the snapshot today: those that exist, and those to come."""
    scenario = published_scenario()
    coming = [*selected(*SCENARIO_FILES, scenarios=[scenario])(None), *rules.rule_graph.output]
    paths = {*map(str, coming), *map(str, snapshot_files(Path("results"), scenario).values())}
    return {path: GUARD.expected(path) for path in sorted(paths)}


def survey_files(wildcards):
    return refusing_bad_input()(SURVEYS[wildcards.survey].files)()


def survey_shares(wildcards):
    with refusing_bad_input():
        jobs = SURVEYS[wildcards.survey].member_jobs
    names = ["structures"] * bool(jobs) + [f"members_{share}" for share in range(jobs)]
    return expand("results/surveys/{survey}/shares/{name}.npz", survey=wildcards.survey, name=names)
