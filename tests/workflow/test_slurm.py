"""Three of the quick scenario's posteriors, through a real, private Slurm cluster."""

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
    # Every kind of job: local, threaded, and scattered into chains.
    output = empty.run("exact", "grid_7x7", "fmm_mcmc", *profile, *eager, within=[script])

    submitted = re.findall(r"submitted with SLURM jobid \d+ \(log: \S+/rule_(\w+)/", output)
    assert {"compute_exact", "compute_grid_7x7"} <= set(submitted)
    assert submitted.count("compute_fmm_chain") == 2
    assert not {"copy_result", "compute_layout"} & set(submitted)
    empty.assert_same_results(request.getfixturevalue("quick"))
