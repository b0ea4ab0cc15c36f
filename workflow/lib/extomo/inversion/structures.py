"""Whether the ground has interfaces, slow bodies or dipping beds: each is fitted, and weighed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import softmax

from extomo.arrays import Floats, Ints, Map
from extomo.forward.sweeps import Sweeps, sufficient_sweeps
from extomo.inversion.guesses import with_body, with_dip, with_interfaces
from extomo.inversion.plan import Plan
from extomo.model.adaptive import AdaptivePrior
from extomo.model.priors import Prior
from extomo.model.spline import Spline
from extomo.model.survey import Geometry, Survey
from extomo.randomness import stream
from extomo.sampling.hierarchy.laplace import Fit
from extomo.sampling.hierarchy.pooling import BLOCK
from extomo.sampling.hierarchy.selection import fit_with_effects
from extomo.sampling.hierarchy.target import Target

_MOST_INTERFACES, _MOST_BODIES = 2, 3
# Evidence from a Gaussian about a fit is good to a few units of log, so it is divided by this.
_CAUTION = 4.0
# Log odds against an interface, a body and dipping beds. Each prior is centred on a guess from the
# picks, which flatters its evidence.
_AGAINST = (2.5, 11.0, 8.0)
_LEAST_WEIGHT = 0.17  # for a structure to be worth its warm-up
# First arrivals hardly tell a gradient from a few layers. Where the gradient wins by less than
# this, the best layers keep these odds, or its intervals would be far too narrow.
_STAIRCASE_FITS, _STAIRCASE_ODDS = 15.0, 0.4
_LEAST_ANOMALY = 0.025  # in log slowness, for a body to be tried there
_CELLS_FOR_BODY = 60  # with fewer, its first guess is smaller than a cell
_TRIAL_MODELS = 6


class Candidate(NamedTuple):
    """A structure, and its fit."""

    prior: AdaptivePrior
    fit: Fit

    @property
    def features(self) -> int:
        """Its interfaces or its bodies."""
        return len(self.prior.interfaces) + len(self.prior.bodies)

    @property
    def score(self) -> float:
        """Its log probability, up to a constant."""
        counts = [len(self.prior.interfaces), len(self.prior.bodies), self.prior.dip is not None]
        return self.fit.log_evidence - float(np.dot(counts, _AGAINST))


FitAll = Callable[[list[AdaptivePrior]], list[Candidate]]


@dataclass(frozen=True, eq=False)
class Structures:
    """The plausible ones, likeliest first, with their `shares` of every `BLOCK` draws."""

    fits: list[Fit]
    shares: Ints
    solves: int


def weigh_structures(plan: Plan, map_: Map, on_first_fit: Callable[[Fit], None]) -> Structures:
    """`on_first_fit` gets the plainest structure's fit, before any other is tried."""
    survey = plan.survey(plan.sigma)
    solver = fast_solver(plan, survey.geometry)

    def fit(prior: AdaptivePrior | Prior) -> Fit:
        expansion, inside = prior.expansion(plan.grid), plan.layout.touched
        target = Target(survey, expansion, inside, solver, plan.effects, plan.noise_law)
        return fit_with_effects(
            replace(target, spline_parts=plan.spline_parts), plan.forced_effects
        )

    def fit_all(priors: list[AdaptivePrior]) -> list[Candidate]:
        return list(map(Candidate, priors, map_(fit, priors)))

    first = fit(plan.adaptive_prior or cast(Prior, plan.prior))
    on_first_fit(first)
    if not plan.adaptive_prior:
        return Structures([first], np.array([BLOCK]), first.solves)
    plain = Candidate(plan.adaptive_prior, first)
    tried = (_layered if plan.layout.is_line else _blocky)(plan, plain, fit_all)
    wanted = plan.settings.interfaces if plan.layout.is_line else plan.settings.bodies
    ranked = sorted(
        (each for each in tried if wanted in (None, each.features)), key=lambda each: -each.score
    )
    weights = softmax(np.array([each.score for each in ranked]) / _CAUTION)
    is_gradient = plan.layout.is_line and ranked[0] is plain and len(ranked) > 1
    if is_gradient and plain.score - ranked[1].score < _STAIRCASE_FITS:
        weights[1] = max(weights[1], _STAIRCASE_ODDS * weights[0])
    shares = _whole_shares(weights / weights.sum())
    fits = [each.fit for each, share in zip(ranked, shares, strict=True) if share]
    return Structures(fits, shares[shares > 0], sum(each.fit.solves for each in tried))


def _layered(plan: Plan, plain: Candidate, fit_all: FitAll) -> list[Candidate]:
    """Under a line: without interfaces, and with each number of them."""
    wanted = plan.settings.interfaces
    counts = range(1, _MOST_INTERFACES + 1) if wanted is None else [wanted] * bool(wanted)
    return [plain, *fit_all([with_interfaces(*plain, count) for count in counts])]


def _blocky(plan: Plan, plain: Candidate, fit_all: FitAll) -> list[Candidate]:
    """Elsewhere: with dipping beds in a section, and with one slow body after another."""
    wanted = plan.settings.bodies

    def next_body(last: Candidate) -> list[AdaptivePrior]:
        prior, anomaly = with_body(plan, last.prior, last.fit)
        has_room = int(plan.layout.inside.sum()) >= _CELLS_FOR_BODY and last.features < _MOST_BODIES
        is_worth_trying = has_room and anomaly > _LEAST_ANOMALY
        return [prior] * (is_worth_trying if wanted is None else last.features < wanted)

    dipping = [with_dip(plan, *plain)] if plain.prior.view == "section" and not wanted else []
    # Flat beds are the plain prior's layering.
    tried = [plain, *fit_all([each for each in dipping if each.dip] + next_body(plain))]
    while tried[-1].features and (wanted or max(tried, key=lambda each: each.score) is tried[-1]):
        if not (more := fit_all(next_body(tried[-1]))):
            break
        tried += more
    return tried


def fast_solver(plan: Plan, geometry: Geometry) -> Sweeps:
    """With nodes about as far apart along x as along y, for the thinner cells.

    Rays may turn back if the bays of an outline make them, or the models of a fixed prior do.
    """
    grid, inside = plan.grid, plan.layout.touched
    shape = np.median(np.diff(grid.x_edges)) / np.quantile(np.diff(grid.y_edges), 0.25)
    along_x = int(np.clip(round(9 * shape / (1 + shape)), 2, 7))
    models = np.full((1, grid.size), plan.moveout.constant_slowness)
    if not plan.adaptive_prior:
        models = plan.prior.draw(grid, _TRIAL_MODELS, stream(plan.settings.seed, "trial models"))
    if parts := plan.spline_parts:
        models = Spline.of(grid, (parts, parts)).slowness(models)
        grid, inside = grid.split(parts, parts), grid.repeated(inside, parts, parts)
    survey = Survey(geometry, np.ones(len(geometry)), np.array(np.median(plan.sigma)))
    intervals = (along_x, 9 - along_x)
    return sufficient_sweeps(grid, survey, intervals, models, inside, plan.picks.frame.up)


def _whole_shares(weights: Floats) -> Ints:
    """Whole numbers that sum to `BLOCK`, without the slightest weights."""
    weights = np.where(weights >= min(_LEAST_WEIGHT, weights.max()), weights, 0)
    return np.diff(np.round(BLOCK * np.cumsum([0, *weights]) / weights.sum())).astype(int)
