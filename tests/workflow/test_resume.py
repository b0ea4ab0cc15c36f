"""A killed run goes on, by the same command, to the numbers of an unbroken one.

It does so on any number of threads.
"""

import os
import signal
import subprocess
import time

import pytest

pytestmark = pytest.mark.long


def stop_at_first_checkpoint(project, target, how):
    command = project.command(target)
    with (project.folder / "stopped.log").open("w") as log:
        run = subprocess.Popen(
            command,
            cwd=project.folder,
            stdout=log,
            stderr=log,
            start_new_session=True,
            # A test run in the background inherits an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    while not list(project.folder.glob("results/shared/*/[0-9a-f]*.checkpoint.npz")):
        assert run.poll() is None, "the run ended with no checkpoint"
        time.sleep(0.005)
    os.killpg(run.pid, how)
    assert run.wait(timeout=300) != 0


@pytest.mark.parametrize(
    ("target", "stage", "how", "threads"),
    [
        ("fmm_mcmc", "fmm_chain", signal.SIGKILL, 1),
        ("joint_posterior", "joint_posterior", signal.SIGINT, 2),
    ],
)
def test_a_stopped_run_resumes_from_its_checkpoint(rerun, quick, target, stage, how, threads):
    for name in {target, stage}:
        rerun.forget(name)
    stop_at_first_checkpoint(rerun, target, how)
    assert not (rerun.folder / f"results/quick/posteriors/{target}.nc").exists()

    output = rerun.run(target, "--set-threads", f"compute_{stage}={threads}")
    assert "going on from its checkpoint" in output
    assert ("threads: 2" in output) == (threads == 2)
    quick.assert_same_results(rerun)
    left = [path.name for path in (rerun.folder / "results").rglob("*")]
    assert not [name for name in left if "partial" in name or "checkpoint" in name]
