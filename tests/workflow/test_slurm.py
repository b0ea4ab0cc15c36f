"""Two of the quick scenario's posteriors, through a real, private Slurm cluster."""

import re
import subprocess

import pytest

pytestmark = pytest.mark.long


def test_slurm_gives_the_numbers_of_the_local_run(empty, request):
    script = empty.root / "scripts/with_slurm"
    check = subprocess.run([script, "--check"], capture_output=True, text=True)
    if check.returncode:
        pytest.skip(check.stderr.strip())

    profile = ["--profile", str(empty.root / "workflow/profiles/slurm")]
    # A failed job should fail the test, and the private node can be asked often.
    eager = ["--retries", "0", "--slurm-init-seconds-before-status-checks", "4"]
    # Every kind of job: local, plain, threaded, and scattered into chains.
    command = [script, *empty.command("exact", "fmm_mcmc", *profile, *eager)]
    done = subprocess.run(command, cwd=empty.folder, capture_output=True, text=True, timeout=1800)
    output = done.stdout + done.stderr
    assert done.returncode == 0, output

    submitted = re.findall(r"submitted with SLURM jobid \d+ \(log: \S+/rule_(\w+)/", output)
    assert {"compute_synthetic", "compute_exact"} <= set(submitted)
    assert submitted.count("compute_fmm_chain") == 2
    assert not {"copy_result", "compute_layout"} & set(submitted)
    empty.assert_same_results(request.getfixturevalue("quick"))
