"""A change redoes all that depends on it, and nothing else."""

import shutil
from dataclasses import replace

import pytest

from extomo.paper.panels import ABLATIONS

pytestmark = pytest.mark.long

ON_THE_DATA = {"synthetic", *ABLATIONS, "fmm_chain", "exact", "fmm_converged"}
ON_THE_DATA |= {"learned_rays", "mesh_error"}


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_a_second_run_does_nothing(rerun):
    assert "Nothing to be done" in rerun.run()


def test_a_new_sigma_redoes_the_ablations_but_not_the_optimal_samples(rerun):
    assert rerun.recomputed(synthetic={"sigma": 0.2}) == ON_THE_DATA


def test_a_new_plot_setting_redoes_only_figures(rerun):
    output = rerun.run("--dry-run", plots={"mean_colormap": "cividis"})
    outputs = [line for line in output.splitlines() if line.startswith("    output:")]
    assert outputs
    assert all(".png" in line or ".pdf" in line or "/figures/" in line for line in outputs)


def test_a_comment_or_a_docstring_redoes_nothing(rerun, checkout):
    grid = checkout / "workflow/lib/extomo/geometry/grid.py"
    grid.write_text("# a remark\n" + grid.read_text().replace('"""', '"""Reworded. ', 1))
    assert not replace(rerun, root=checkout).planned()


def test_results_without_snakemakes_memory_are_kept_if_current_and_else_redone(rerun, checkout):
    shutil.rmtree(rerun.folder / ".snakemake")
    assert not rerun.planned()
    assert rerun.recomputed(synthetic={"sigma": 0.2}) == ON_THE_DATA
    changed = {"verdicts": {"small": 0.2}, "plots": {"mean_colormap": "cividis"}}
    assert {"tabulate_errors", "draw_synthetic"} <= set(rerun.planned(**changed))
    append(checkout / "workflow/lib/extomo/paper/tables/claims.py", "CHANGED = True\n")
    assert set(replace(rerun, root=checkout).planned()) == {
        "tabulate_claims",
        "write_article",
        "all",
    }


def test_a_copied_scenario_is_held_to_its_settings_by_dates_alone(rerun):
    shutil.rmtree(rerun.folder / "results/shared")
    dates = ("--rerun-triggers", "mtime")
    assert not rerun.planned(*dates)
    rerun.run("synthetic", *dates, synthetic={"sigma": 0.3})
    assert (rerun.result("synthetic.nc").sigma == 0.3).all()


def test_a_result_that_was_replaced_by_hand_is_restored(rerun):
    folder = rerun.folder / "results/quick/posteriors"
    shutil.copy2(folder / "exact.nc", folder / "full_space.nc")
    assert rerun.planned("results/quick/posteriors/full_space.nc") == {"copy_result": 1}


@pytest.mark.parametrize(
    "arguments",
    [
        ("--forcerun", "fmm_mcmc"),
        ("--forcerun", "compute_fmm_mcmc"),
        ("--force", "results/quick/posteriors/fmm_mcmc.nc"),
    ],
)
def test_forcing_an_ablation_recomputes_all_of_it_and_no_other(rerun, arguments):
    computed = {rule: n for rule, n in rerun.planned(*arguments).items() if "compute_" in rule}
    assert computed == {"compute_fmm_chain": 2, "compute_fmm_mcmc": 1}


def test_a_changed_solver_redoes_what_used_it(rerun, checkout):
    append(checkout / "workflow/lib/extomo/paper/solvers/marching.py", "CHANGED = True\n")
    stages = replace(rerun, root=checkout).recomputed()
    assert {"fmm_chain", "fmm_mcmc", "grid_rays", "grid_7x7", "rays_5000", "mesh_error"} <= stages
    assert not stages & {"layout", "synthetic", "exact"}


def test_a_cancelled_rerun_does_not_leave_the_old_result_standing(rerun, checkout):
    append(checkout / "workflow/lib/extomo/paper/setup/mesh_error.py", "CHANGED = True\n")
    (shared,) = rerun.folder.glob("results/shared/mesh_error/*.nc")
    rerun.run("--cleanup-metadata", str(shared.relative_to(rerun.folder)))
    shared.unlink()  # as Ctrl-C leaves things
    assert replace(rerun, root=checkout).recomputed() == {"mesh_error"}


def test_a_ray_file_counts_by_its_rays_not_its_name_or_comments(rerun):
    rays = (rerun.root / "config/rays/regular.yaml").read_text()
    (rerun.folder / "rays.yaml").write_text(rays + "# a remark\n")
    assert not rerun.recomputed(control_dictionary="rays.yaml")
    append(rerun.folder / "rays.yaml", "    - [[1.5, 1]]\n")
    assert rerun.recomputed(control_dictionary="rays.yaml") == {
        "dictionary",
        "extensions",
        "volumes",
    }


def test_a_sweep_stands_beside_its_base_and_shares_its_work(rerun):
    sweep = {"loud": {"key": "synthetic.sigma", "values": [0.1, 0.4], "base": "quick"}}
    output = rerun.run("extension_only", scenario="loud", sweeps=sweep)
    assert output.count("rule compute_") == 2  # the data and the panel, for one value
    same, wider = (
        rerun.result("posteriors/extension_only.nc", name) for name in ("loud_0.1", "loud_0.4")
    )
    assert same.equals(rerun.result("posteriors/extension_only.nc"))
    assert wider["std"].mean() > same["std"].mean()
    assert "Nothing to be done" in rerun.run()


def test_going_back_to_a_setting_restores_its_results_without_computing(rerun, quick):
    rerun.run("synthetic", synthetic={"sigma": 0.3})
    assert (rerun.result("synthetic.nc").sigma == 0.3).all()
    assert "rule compute_" not in rerun.run("synthetic")
    quick.assert_same_results(rerun, "synthetic.nc")


def test_two_threads_give_the_numbers_of_one(rerun, quick):
    """test_resume.py has the sampler on true rays. This is the one that corrects its surrogate."""
    rerun.forget("fmm_converged")
    assert "threads: 2" not in quick.output
    assert "threads: 2" in rerun.run("fmm_converged", "--set-threads", "compute_fmm_converged=2")
    quick.assert_same_results(rerun, "posteriors/fmm_converged.nc")


def test_chains_get_threads_only_if_there_are_cores_to_spare(empty):
    planning, four = ("exact", "--dry-run", "--cores"), {"quick": {"exact": {"chains": 4}}}
    assert "threads: 2" not in empty.run(*planning, "2", scenarios=four)
    assert "threads: 2" in empty.run(*planning, "8", scenarios=four)
