import os
import re
import shlex
import sys
from functools import wraps
from pathlib import Path

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")

# In a checkout, the jobs use its code, whatever else is installed.
if (LIBRARY := ROOT / "workflow/lib").is_dir():
    sys.path.insert(0, str(LIBRARY))
    os.environ.update(
        PYTHONPATH=os.pathsep.join(filter(None, [str(LIBRARY), os.getenv("PYTHONPATH")]))
    )

# Snakemake does not quote the path of Python, so a space in it would fail every job.
if shlex.quote(sys.executable) != sys.executable:
    folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([folder, os.getenv("PATH", "")]))

from extomo.errors import InputError
from extomo.sources import source_digest
from extomo.suite.scenarios import Scenarios
from extomo.suite.session import clear_up_after_killed_run, warnings_in
from extomo.suite.stages import ABLATIONS, OPTIONAL, POSTERIORS, RESULTS, STAGES, VALIDATIONS
from extomo.suite.tasks import Plan, lookup as lookup_setting


def plainly(function):
    """Bad input ends the run with its one line, and no traceback."""

    @wraps(function)
    def guarded(*arguments):
        try:
            return function(*arguments)
        except InputError as error:
            line = " ".join(str(error).splitlines())
            print(f"Config error: {line}", file=sys.stderr, flush=True)
            # sys.exit would unwind through Snakemake's event loop, which prints tracebacks.
            os._exit(2)

    return guarded


SCENARIOS = plainly(Scenarios)(ROOT, config)
PLAN = Plan(SCENARIOS)
config.update(SCENARIOS.config)

# What a whole scenario makes, as patterns with {scenario}. Rule files add theirs.
SCENARIO_FILES = []
# Result files whose warnings are repeated when the run ends.
WATCHED = set()

if workflow.is_main_process:
    clear_up_after_killed_run(Path(".snakemake/locks"), Path("results"))


wildcard_constraints:
    scenario="|".join(map(re.escape, SCENARIOS.names)),
    digest="[0-9a-f]{12}",


def result(name, scenario="{scenario}"):
    """The path of a result, such as result("exact")."""
    return f"results/{scenario}/{RESULTS[name]}"


def selected(*patterns):
    """Patterns with {scenario}, for each scenario that the user selected."""
    return expand(patterns, scenario=SCENARIOS.selected)


def everything(scenarios):
    return expand(SCENARIO_FILES, scenario=scenarios)


def settings_of(scenario):
    return plainly(SCENARIOS.settings)(scenario)


def setting(key):
    """A param that holds one setting of the job's scenario, such as setting("plots.dpi")."""
    return lambda wildcards: lookup_setting(settings_of(wildcards.scenario), key)


def task(wildcards):
    return plainly(PLAN.find)(wildcards.digest)


def task_to_copy(wildcards):
    name = Path(wildcards.result).name
    WATCHED.add(result(name, wildcards.scenario))
    return plainly(PLAN.task)(wildcards.scenario, name)


def repeat_warnings():
    for warning in warnings_in(WATCHED):
        logger.warning(warning)
