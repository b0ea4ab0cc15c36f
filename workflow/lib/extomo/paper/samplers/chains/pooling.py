"""Chains of several structures of ground, mixed in proportion to their weights."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extomo.inference.draws import Draws
from extomo.inference.draws import StructureDraws as Part
from extomo.inference.fit import Fit
from extomo.paper.samplers.chains.moves import Tuning, Walker
from extomo.paper.samplers.diagnostics import Chains, Goal
from extomo.support.arrays import Floats, Ints
from extomo.support.randomness import stream

BLOCK = 10  # draws of a chain, among which every structure has its share
_LEAST_WEIGHT = 0.17  # for a structure to be worth its warm-up


class Branch(NamedTuple):
    """The chains of one structure."""

    walkers: Walker  # (chain,)
    tuning: Tuning
    records: Walker  # (chain, draw)


def whole_shares(weights: Floats) -> Ints:
    """Whole numbers that sum to `BLOCK`, without the slightest weights."""
    weights = np.where(weights >= min(_LEAST_WEIGHT, weights.max()), weights, 0)
    return np.diff(np.round(BLOCK * np.cumsum([0, *weights]) / weights.sum())).astype(int)


def pooled_draws(fits: Sequence[Fit], branches: Sequence[Branch], shares: Ints, seed: int) -> Draws:
    """Each structure has `shares` of every block. Its draws keep their order."""
    parts = []
    for fit, (_, tuning, records) in zip(fits, branches, strict=True):
        corrected = replace(fit, problem=replace(fit.problem, correction=tuning.correction))
        parts.append(Part(corrected, records.point, records.hypers, records.noise, tuning.error))
    count = sum(branch.records.solves.shape[1] for branch in branches)
    blocks = np.tile(np.repeat(np.arange(shares.size), shares), (count // BLOCK, 1))
    return Draws(parts, stream(seed, "pooling").permuted(blocks, axis=1).ravel())


def diagnosed(draws: Draws, branches: Sequence[Branch], goal: Goal, earlier_solves: int) -> Chains:
    """`earlier_solves` were made before any chain started."""
    solves = earlier_solves + int(sum(each.walkers.solves.sum() for each in branches))
    first = earlier_solves + int(sum(each.records.solves[:, 0].sum() for each in branches))
    legs, diverged = np.sum([each.records.legs.sum(axis=(0, 1)) for each in branches], axis=0)
    accepted = np.hstack([each.records.accepted[..., 0] for each in branches])
    return Chains(
        draws=draws.slowness,
        acceptance=accepted.mean(axis=1),
        solves_by_draw=np.linspace(first, solves, draws.structure.size),
        forward_solves=solves,
        goal=goal,
        noise=draws.factors,
        structure=draws.structure,
        others=[_besides_cells(part) for part in draws.parts],
        details={
            "moves_on": "true solver",
            "warm_up_solves": first,
            "legs": int(legs),
            "divergences": int(diverged),
            "restarted_chains": int(sum(each.walkers.restarts.sum() for each in branches)),
        },
    )


def _besides_cells(part: Part) -> Floats:
    """The scales, the effects and the interfaces' levels: shape (chain, draw, unknown)."""
    ground = part.fit.problem.prior.ground
    levels = ground.interface_levels(np.concatenate(part.points))
    levels = levels.reshape(*part.points.shape[:2], levels[0].size)
    return np.concatenate([part.hypers, part.points[..., ground.size :], levels], axis=-1)
