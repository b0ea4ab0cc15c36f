import re

import numpy as np
import pytest

import extomo
from extomo.io.shipped import workflow_root

PAGE = (workflow_root() / "docs/api.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names := {})
    posterior, survey = names["posterior"], names["survey"]
    assert posterior.converged
    predicted = names["solver"].times(posterior.draws.values.reshape(-1, 9))
    assert predicted.mean(axis=0) == pytest.approx(survey.times, abs=0.1)
    assert "BIASED" in names["estimate"].warning
    assert (tmp_path / "posterior.png").read_bytes().startswith(b"\x89PNG")

    seeded = extomo.invert(
        survey, names["grid"], extomo.UniformPrior(0.5, 3.0), start_from_extensions=True
    )
    assert seeded.surrogate_rays != posterior.surrogate_rays
    assert np.abs(seeded["mean"] - posterior["mean"]).max() < 0.12


def test_the_page_lists_exactly_the_public_names():
    assert sorted(re.findall(r"^\| `(\w+)", PAGE, re.MULTILINE)) == extomo.__all__
    assert all(callable(getattr(extomo, name)) for name in extomo.__all__)
