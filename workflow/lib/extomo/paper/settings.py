"""What the workflow hands to a stage besides its inputs."""

from collections.abc import Mapping
from typing import Any, TypedDict

from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Goal
from extomo.support.running import Progress, Store

Section = Mapping[str, Any]  # of the config, in km, s and s/km


class Services(TypedDict):
    """For a long run. None of them changes its result."""

    threads: int
    checkpoint: Store
    progress: Progress


def uniform_prior(prior: Section) -> UniformPrior:
    """From the section `prior`."""
    return UniformPrior(float(prior["min"]), float(prior["max"]))


def goal_from(goal: Section) -> Goal:
    """From a section such as `exact`. A value of `auto` takes its default."""
    return Goal(**{key: value for key, value in goal.items() if value != "auto"})
