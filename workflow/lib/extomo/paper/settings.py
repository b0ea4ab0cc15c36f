"""Sections of the config, as the stages receive them."""

from collections.abc import Mapping
from typing import Any

from extomo.model.priors import UniformPrior

Section = Mapping[str, Any]


def uniform_prior(prior: Section) -> UniformPrior:
    return UniformPrior(float(prior["min"]), float(prior["max"]))
