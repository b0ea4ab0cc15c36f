"""What a check reports, and the variants of the sampler that each is run on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy import stats

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.priors import Prior
from extomo.paper.samplers.diagnostics import Chains, Goal
from extomo.paper.samplers.exact import sample_exact
from extomo.paper.samplers.run import Switches
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

# The chance that a correct sampler fails one check.
LEVEL = 0.001


class Check(NamedTuple):
    """`p_value` allows for the number of quantities compared (Bonferroni)."""

    name: str
    variant: str
    statistic: str
    value: float
    p_value: float
    should_pass: bool = True

    @property
    def passed(self) -> bool:
        return self.p_value > LEVEL


@dataclass(frozen=True)
class Variant:
    """A poor surrogate learns nothing, and its 20 rays for each pair are 5 % too short."""

    name: str
    surrogate: bool = True
    poor: bool = False
    correct: bool = True

    def sample(
        self,
        forward: ForwardModel,
        survey: Survey,
        prior: Prior,
        solves: int,
        seed: int,
        **more: Any,
    ) -> Chains:
        """Two chains that spend all of `solves`. `more` goes to `sample_exact`."""
        models = prior.draw(forward.grid, 20, stream(seed, "false rays"))
        false_rays = 0.95 * forward.trace(models)[1].swapaxes(0, 1)
        return sample_exact(
            forward,
            survey,
            prior,
            seed=seed,
            goal=Goal(chains=2, max_solves=solves),
            first_rays=list(false_rays) if self.poor else None,
            switches=Switches(
                surrogate=self.surrogate,
                learn_rays=not self.poor,
                correct=self.correct,
                stop_early=False,
            ),
            **more,
        )


AS_SHIPPED = Variant("as shipped")
NO_SURROGATE = Variant("gradient moves on the solver", surrogate=False)
POOR_CORRECTED = Variant("poor surrogate, correction on", poor=True)
CONTROL = Variant("control: poor surrogate, correction off", poor=True, correct=False)
VARIANTS = (AS_SHIPPED, NO_SURROGATE, POOR_CORRECTED, CONTROL)


def mean_and_error(series: Floats) -> tuple[Floats, Floats]:
    """The mean of `series[chain, draw, ...]`, and its Monte Carlo standard error."""
    error = array_stats.mcse(series, chain_axis=0, draw_axis=1, method="mean")
    return series.mean(axis=(0, 1)), error


def z_check(name: str, variant: str, z_scores: Floats, should_pass: bool = True) -> Check:
    """Test that `z_scores`, of any shape, are all standard normal."""
    worst = float(np.abs(z_scores).max())
    p_value = min(2 * stats.norm.sf(worst) * z_scores.size, 1.0)
    return Check(name, variant, f"worst of {z_scores.size} z-scores", worst, p_value, should_pass)
