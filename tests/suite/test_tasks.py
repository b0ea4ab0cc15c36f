import inspect
import os
import subprocess
import sys
from importlib import import_module

import pytest

from extomo.cli.reproduce import snakemake_command
from extomo.errors import InputError
from extomo.io.shipped import workflow_root
from extomo.suite.scenarios import Scenarios
from extomo.suite.stages import RESULTS, STAGES
from extomo.suite.tasks import Plan


def plan(**overrides):
    return Plan(Scenarios(workflow_root(), overrides))


def changed(**overrides):
    before, after = plan(), plan(**overrides)
    return {
        name
        for name in RESULTS
        if before.task("paper", name).path != after.task("paper", name).path
    }


@pytest.mark.parametrize("name", RESULTS)
def test_a_task_fits_the_signature_of_its_stage(name):
    task = plan().task("paper", name)
    stage = STAGES[task.stage]
    function = getattr(import_module(stage.module), stage.function.split(".")[-1])
    keywords = task.arguments | dict.fromkeys(stage.services.split())
    assert inspect.signature(function).bind(*stage.inputs.split(), **keywords).arguments


def test_the_mesh_of_a_solver_matters_only_where_it_is_used():
    assert changed(graph={"intervals": 4}) == {"mesh_error", "exact", "symmetry_and_seeds"}
    assert not changed(plots={"dpi": 50}, verdicts={"small": 0.2}, prior={"max": "4"})


def test_a_new_seed_keeps_what_draws_nothing():
    kept = {"extensions", "control_extensions", "layout", "synthetic", "extension_only"}
    assert set(RESULTS) - changed(seed=2) == kept


def test_more_chains_keep_those_already_run():
    four, six = (plan(mcmc={"chains": n}).task("paper", "fmm_mcmc").inputs for n in (4, 6))
    assert len({task.path for task in six}) == 6
    assert [task.path for task in six[:4]] == [task.path for task in four]


def test_a_task_is_found_from_its_digest_alone():
    task = plan().task("noise_0.2", "fmm_mcmc").inputs[1]
    assert plan().find(task.digest).arguments == task.arguments
    with pytest.raises(InputError, match="was the config changed"):
        plan().find("0" * 12)


def test_resources_grow_with_the_scenario_and_on_a_retry():
    quick, paper = (plan().task(name, "grid_7x7") for name in ("quick", "paper"))
    large = plan(rays={"count": 50000}).task("paper", "grid_7x7")
    assert quick.minutes(1) < paper.minutes(1) < large.minutes(1) < large.minutes(2)
    assert paper.megabytes(1) < large.megabytes(1) < large.megabytes(2)
    assert all(plan().task("paper", name).megabytes(1) <= 2000 for name in RESULTS)


def python_prints(code, **variables):
    library = {"PYTHONPATH": str(workflow_root() / "workflow/lib")}
    environment = os.environ | library | variables
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()


def test_a_job_keeps_to_its_threads():
    code = f"""
import numpy, threadpoolctl
from extomo.suite.job import job
with job("test", {os.devnull!r}, threads=3):
    import numba, scipy.linalg
    pools = {{pool["num_threads"] for pool in threadpoolctl.threadpool_info()}}
    print(pools or {{1}}, numba.config.NUMBA_NUM_THREADS)
"""
    assert python_prints(code, OPENBLAS_NUM_THREADS="2", NUMBA_NUM_THREADS="8") == "{1} 3"


def test_planning_loads_no_heavy_library():
    code = "import sys, extomo.suite.tasks; print({'numba', 'xarray', 'scipy'} & {*sys.modules})"
    assert python_prints(code) == "set()"


@pytest.mark.parametrize("option", [["--profile", "{}"], ["--profile={}"]])
def test_reproduce_finds_the_slurm_profile_from_any_folder(option, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    profile = "workflow/profiles/slurm"
    command = snakemake_command([*(word.format(profile) for word in option), "exact"])
    assert command[-2].endswith(str(workflow_root() / profile))
