"""What the two cures for the limited volume share: several kinds of short chain, step by step."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals, histograms
from extomo.io.variables import SLOWNESS, density, grid_from, marginals_from, survey_from, variable
from extomo.paper.distances import batch_noise
from extomo.paper.posteriors import BATCH_NAME, diagnostic_attributes, posterior_dataset, prior_from
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.metropolis import metropolis
from extomo.support.arrays import Floats, Ints

_BATCHES, _MOST_DRAWS = 4, 100


class Trial(NamedTuple):
    """One kind of chain. Each stop's marginals are from the later half of the steps up to it."""

    mass: Floats  # (stop, cell, bin)
    batch_mass: Floats  # (stop, batch, cell, bin): from independent batches of chains
    residual: Floats  # (stop,): the median rms, in σ
    judged: Chains  # the later half, thinned

    @classmethod
    def of(cls, run: Chains, forward: ForwardModel, survey: Survey, edges: Floats) -> Self:
        """From chains that kept every step. Its masses are counts of draws."""
        steps, cells = run.draws.shape[1:]

        def counts(draws: Floats) -> Floats:
            flat = draws.reshape(-1, cells)
            return histograms(edges, flat, np.ones((len(flat), 1)))[0]

        batches = np.array(
            [
                [counts(run.draws[batch::_BATCHES, stop // 2 : stop]) for batch in range(_BATCHES)]
                for stop in stops_of(steps)
            ]
        )
        misfits = [
            np.median(survey.misfit(forward.times(run.draws[:, stop - 1])))
            for stop in stops_of(steps)
        ]
        later = run.draws[:, steps // 2 :: max(steps // 2 // _MOST_DRAWS, 1)].copy()
        judged = Chains(later, run.acceptance, np.empty(0), run.forward_solves)
        residuals = np.sqrt(2 * np.array(misfits) / survey.times.size)
        return cls(batches.sum(axis=1), batches, residuals, judged)


def stops_of(steps: int) -> Ints:
    """1, 10, 100 and so on, and the last."""
    return np.unique([*(10**power for power in range(len(str(steps)))), steps])


def blind_chains(
    forward: ForwardModel,
    survey: Survey,
    prior: UniformPrior,
    starts: Floats,
    steps: int,
    step: float,
    seed: int,
) -> Chains:
    """Metropolis on one cell at a time, with a `step` in s/km. It keeps every state."""
    options: dict[str, Any] = {"steps": steps, "burn_in": 0, "thin": 1, "seed": seed}
    bounds = prior.min, prior.max
    return metropolis(forward, survey, bounds, starts, step_sizes=[step], label="blind", **options)


def trials_dataset(
    trials: Mapping[str, Trial], reference: xr.Dataset, steps: int, earlier_solves: int
) -> xr.Dataset:
    """The posterior of the last kind, and each kind's distance to `reference`, in s/km."""
    grid, aim, runs = grid_from(reference), marginals_from(reference), list(trials.values())
    pooled = Marginals.from_weights(aim.edges, np.array([each.mass for each in runs]))
    batches = Marginals.from_weights(aim.edges, np.array([each.batch_mass for each in runs])).mass
    noise = batch_noise(np.moveaxis(batches, 2, 0), aim.edges).mean(axis=-1)
    final, solves = Marginals(aim.edges, pooled.mass[-1, -1]), runs[-1].judged.forward_solves
    by_step: dict[str, tuple] = {
        "distance": (pooled.distance(aim).mean(axis=-1), "mean distance to the aim", SLOWNESS),
        "distance_noise": (noise, "own sampling error", SLOWNESS),
        "residual": ([each.residual for each in runs], "median rms residual, in sigma"),
    }
    by_kind = {
        "acceptance": ([each.judged.acceptance.mean() for each in runs], "share of steps accepted"),
        "worst_rhat": ([each.judged.worst_rhat for each in runs], "worst R-hat at the end"),
        "is_converged": ([int(each.judged.converged) for each in runs], "whether it met its goal"),
        "solves_by_kind": ([each.judged.forward_solves for each in runs], "solves at the end"),
    }
    survey, prior = survey_from(reference), prior_from(reference)
    return (
        posterior_dataset(grid, survey, prior, final, solves + earlier_solves)
        .assign_coords(
            chains=variable("chains", np.array(list(trials)), "what they take from the extensions"),
            step=variable("step", stops_of(steps), "steps of each chain"),
        )
        .assign(pdf_batch=density(grid, Marginals(aim.edges, batches[-1, -1]), BATCH_NAME, "batch"))
        .assign({name: variable("chains step", *each) for name, each in by_step.items()})
        .assign({name: variable("chains", *each) for name, each in by_kind.items()})
        .assign_attrs(diagnostic_attributes(runs[-1].judged))
    )
