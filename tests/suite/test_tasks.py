import inspect
import os
import subprocess
import sys
from importlib import import_module
from types import SimpleNamespace

import pytest

from extomo.cli.reproduce import snakemake_command
from extomo.io.shipped import workflow_root
from extomo.paper.panels import ABLATIONS
from extomo.suite.rules import cost, minutes
from extomo.suite.tasks import Suite


@pytest.fixture
def plan(suite, load):
    """The workflow's rules, on a config with these overrides."""

    def plan(**overrides):
        other = Suite(suite.workflow, suite.proxies, load(overrides), suite.results)
        other.stages = suite.stages
        return other

    return plan


@pytest.fixture
def changed(suite, plan):
    def changed(**overrides):
        after = plan(**overrides)
        return {
            name
            for name in suite.results
            if suite.task(name, "paper").path != after.task(name, "paper").path
        }

    return changed


def test_every_rule_fits_the_signature_of_its_function(suite):
    for stage in suite.stages.values():
        module, _, name = stage.function.rpartition(".")
        signature = inspect.signature(getattr(import_module(module), name))
        given = [*stage.inputs, *stage.keys, *{"services"} & signature.parameters.keys()]
        bound = signature.bind(**dict.fromkeys(given))
        assert len(bound.args) + len(bound.kwargs) == len(given), stage.name


def test_the_ablations_are_written_out_in_order_and_every_stage_says_what_it_is(suite):
    text = (workflow_root() / "workflow/rules/ablations.smk").read_text()
    places = [text.index(f"rule compute_{name}:") for name in ABLATIONS]
    assert places == sorted(places)
    assert all(suite.workflow.get_rule(f"compute_{name}").docstring for name in suite.stages)


def test_the_mesh_of_a_solver_matters_only_where_it_is_used(changed):
    on_graph = {"mesh_error", "symmetry_and_seeds", "informed_proposal"}
    on_graph |= {"learned_rays", "learning"}
    assert changed(graph={"intervals": 4}) == on_graph | {
        "exact",
        "exact_on_uniform",
        "exact_on_slow_disc",
    }
    assert not changed(plots={"dpi": 50}, verdicts={"small": 0.2}, prior={"max": "4"})


def test_a_new_seed_keeps_what_draws_nothing(suite, changed):
    kept = {"layout", "three_cells", "scale_extension"}
    assert set(suite.results) - changed(seed=2) == kept


def test_more_chains_keep_those_already_run(plan):
    four, six = (plan(mcmc={"chains": n}).task("fmm_mcmc", "paper") for n in (4, 6))
    assert len(set(six.paths["chains"])) == 6
    assert six.paths["chains"][:4] == four.paths["chains"]
    assert "chain" not in six.parameters


def test_a_task_is_found_from_its_digest_alone(plan):
    task = plan().task("fmm_mcmc", "noise_0.2").inputs[1]
    assert plan().task_of(SimpleNamespace(digest=task.digest)).parameters == task.parameters


def test_resources_double_on_each_retry():
    asked = cost(60, megabytes=800)
    assert [asked["runtime"](None, attempt) for attempt in (1, 2, 3)] == [20, 40, 80]
    assert [asked["mem_mb"](None, attempt) for attempt in (1, 2, 3)] == [1200, 2400, 4800]


def test_a_first_attempt_survives_a_processor_nine_times_as_slow():
    assert all(60 * minutes(seconds, 1) > 9 * seconds + 300 for seconds in (1, 28, 3000))


def python_prints(code, **variables):
    library = {"PYTHONPATH": str(workflow_root() / "workflow/lib")}
    environment = os.environ | library | variables
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()


def test_a_job_keeps_to_its_threads():
    code = f"""
import numpy, threadpoolctl
from extomo.suite.job import job
from types import SimpleNamespace as Job
with job(Job(rule="test", log=[{os.devnull!r}], threads=3, params={{}}, input=[])):
    import numba, scipy.linalg
    pools = {{pool["num_threads"] for pool in threadpoolctl.threadpool_info()}}
    print(pools or {{1}}, numba.config.NUMBA_NUM_THREADS)
"""
    assert python_prints(code, OPENBLAS_NUM_THREADS="2", NUMBA_NUM_THREADS="8") == "{1} 3"


def test_planning_loads_no_heavy_library(tmp_path):
    code = f"""
import os, sys
from snakemake.cli import main
os.chdir({str(tmp_path)!r})
try:
    main(["--snakefile", {str(workflow_root() / "Snakefile")!r}, "--dry-run", "--quiet", "all"])
except SystemExit as end:
    print(end.code, {{"matplotlib", "numba", "scipy", "xarray"}} & {{*sys.modules}})
"""
    assert python_prints(code).splitlines()[-1] == "0 set()"


@pytest.mark.parametrize("option", [["--profile", "{}"], ["--profile={}"]])
def test_reproduce_finds_the_slurm_profile_from_any_folder(option, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    profile = "workflow/profiles/slurm"
    command = snakemake_command([*(word.format(profile) for word in option), "exact"])
    assert command[-2].endswith(str(workflow_root() / profile))


def test_a_model_file_counts_by_its_values_not_its_name_or_units(plan, tmp_path):
    def path_of(name, heading, value):
        rows = [f"{x},{y},{value}" for x in (-2, 2) for y in (-2, 2)]
        (tmp_path / name).write_text("\n".join([f"x,y,{heading}", *rows]))
        task = plan(synthetic={"model": str(tmp_path / name)}).task("exact", "paper")
        return task.path, task.parameters

    first = path_of("a.csv", "slowness", 2)
    assert first == path_of("b.csv", "velocity (m/s)", 500)
    assert first[0] != path_of("c.csv", "slowness", 2.5)[0]
