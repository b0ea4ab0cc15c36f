"""The paper's cure for the limited volume: a few Monte Carlo steps from the extensions.

`datum_chains` is that cure. Everything else stays as in panel (a), so chains that mixed perfectly
would give panel (b). `informed_proposal` attacks every other error too, by joint chains on the true
solver. Each tries four kinds of chain, and measures them after 1, 10, 100 and so on steps.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from scipy.special import softmax

from extomo.forward.graph import ShortestPath
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals, histograms
from extomo.io.variables import SLOWNESS, by_cell, grid_from, variable
from extomo.paper.distances import batch_noise
from extomo.paper.extensions.analytic import Placement
from extomo.paper.posteriors import Cost, diagnostic_attributes, posterior_dataset
from extomo.paper.results import marginals_from, prior_from, survey_from
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.informed import InformedSampler
from extomo.paper.samplers.metropolis import Metropolis
from extomo.paper.settings import Services
from extomo.paper.setup.dictionary import boxes_from, dictionary_from, paths_from, template_from
from extomo.support.arrays import Floats, Ints
from extomo.support.randomness import stream

_BATCHES, _MOST_DRAWS = 4, 100
_CANDIDATES_PER_START = 200
# Added to every bin, so that one which no draw has reached cannot veto the other data.
_PRIOR_DRAWS = 0.5


class Trial(NamedTuple):
    """One kind of chain. Each stop's marginals are from the later half of the steps up to it."""

    mass: Floats  # (stop, cell, bin)
    batch_mass: Floats  # (stop, batch, cell, bin): from independent batches of chains
    residual: Floats  # (stop,): the median rms, in σ
    judged: Chains  # the two worst cells of the later half, thinned

    @classmethod
    def of(cls, sampler: Metropolis | InformedSampler, edges: Floats) -> Self:
        """Run chains that keep every step. The masses are counts of draws."""
        run, survey, stops = run_chains(sampler), sampler.survey, _stops(sampler.steps)
        batches = np.empty((stops.size, _BATCHES, run.draws.shape[-1], edges.size - 1))
        for (index, stop), batch in product(enumerate(stops), range(_BATCHES)):
            draws = run.draws[batch::_BATCHES, stop // 2 : stop].reshape(-1, batches.shape[2])
            batches[index, batch] = histograms(edges, draws, np.ones((len(draws), 1)))[0]
        misfits = np.median(survey.misfit(sampler.forward.times(run.draws[:, stops - 1])), axis=0)
        residuals, half = np.sqrt(2 * misfits / survey.times.size), sampler.steps // 2
        later = replace(run, draws=run.draws[:, half :: max(half // _MOST_DRAWS, 1)])
        worst = later.draws[..., [later.rhat.argmax(), later.ess_bulk.argmin()]]
        return cls(batches.sum(axis=1), batches, residuals, replace(later, draws=worst))


def datum_chains(
    synthetic: xr.Dataset,
    extensions: xr.Dataset,
    full_space: xr.Dataset,
    *,
    chains: int,
    steps: int,
    step: float,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Chains for each datum, on the template's rays, against `full_space`.

    The posterior is that of the last kind. A blind `step`, in one cell, is in s/km.
    """
    grid, survey, template = grid_from(synthetic), survey_from(synthetic), template_from(extensions)
    forward, boxes = dictionary_from(extensions), boxes_from(extensions)
    rays, edges = by_cell(extensions["ray_length"]), marginals_from(full_space).edges
    placement = Placement(template, grid, survey)
    (data, which), by_kind = placement.distinct_data(), defaultdict(list)
    for datum, (time, sigma) in enumerate(data):
        one, rng = Survey(template.geometry, time, sigma), stream(seed, "datum chains", datum)
        from_prior = boxes.prior.draw(template.grid, chains, rng)
        # Draws from the datum's posterior inside the extensions take no solve.
        models, times = boxes.draw(_CANDIDATES_PER_START * chains, rng)
        inside = rng.choice(models, chains, p=softmax(-one.misfit(times[:, None])))
        problem, own_seed = (forward, one, boxes.prior), int(rng.integers(2**32))
        blind = partial(Metropolis, *problem, step_sizes=[step])
        informed = partial(InformedSampler, *problem, rays=[rays])
        for kind, sampler, starts in (
            ("no extensions", blind, from_prior),
            ("starts only", blind, inside),
            ("the template's rays only", informed, from_prior),
            ("starts and the template's rays", informed, inside),
        ):
            by_kind[kind].append(Trial.of(sampler(starts, steps=steps, seed=own_seed), edges))
        services["progress"](datum + 1, len(data), "data")

    def placed(counts: Floats) -> Floats:
        logs = np.log(counts + _PRIOR_DRAWS)
        return placement.product(edges, lambda at: logs[which[at]]).mass

    trials = {kind: _multiplied(each, placed) for kind, each in by_kind.items()}
    dataset, cost = _dataset(trials, full_space, steps), Cost.of(extensions)
    dataset["products_by_kind"].values += dataset["solves_by_kind"].values
    dataset["solves_by_kind"].values[:] = cost.forward_solves
    return cost.added_to(dataset)


def informed_proposal(
    synthetic: xr.Dataset,
    extensions: xr.Dataset,
    extension_only: xr.Dataset,
    exact: xr.Dataset,
    *,
    intervals: int,
    chains: int,
    steps: int,
    step: float,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Joint chains on the solver of `exact`, and against it, with one true solve a step.

    The posterior is that of the last kind. A blind `step`, in one cell, is in s/km.
    """
    grid, survey, prior = grid_from(synthetic), survey_from(synthetic), prior_from(extensions)
    problem = ShortestPath(grid, survey.geometry, intervals), survey, prior
    rays = template_from(extensions).rays_on(grid, survey.geometry, paths_from(extensions))
    rng, estimate = stream(seed, "informed starts"), marginals_from(extension_only)
    from_prior = prior.draw(grid, chains, rng)
    from_extensions = estimate.quantile(rng.random((chains, grid.size, 1)))  # type: ignore[arg-type]
    blind = partial(Metropolis, *problem, step_sizes=[step], steps=steps, seed=seed)
    informed = InformedSampler(*problem, from_extensions, rays, steps=steps, seed=seed)
    samplers: dict[str, Metropolis | InformedSampler] = {
        "no extensions": blind(from_prior),
        "starts only": blind(from_extensions),
        "starts and the template's rays": informed,
        "starts, and the rays of every solve too": replace(informed, learn_rays=True),
    }
    trials = {}
    for kind, sampler in samplers.items():
        trials[kind] = Trial.of(sampler, marginals_from(exact).edges)
        services["progress"](len(trials), len(samplers), "kinds of chain")
    dataset = _dataset(trials, exact, steps)
    dataset.attrs["forward_solves"] += extension_only.attrs["forward_solves"]
    solves = trials[kind].judged.solves_by_draw[_stops(steps) - 1]
    return dataset.assign(solves_by_step=variable("step", solves, "solves so far"))


def _stops(steps: int) -> Ints:
    """1, 10, 100 and so on, and the last."""
    return np.unique([*(10**power for power in range(len(str(steps)))), steps])


def _multiplied(by_datum: Sequence[Trial], placed: Callable[[Floats], Floats]) -> Trial:
    """`placed` turns counts (datum, template cell, bin) into the grid's marginals."""
    counts = np.stack([each.mass for each in by_datum], axis=1)
    batch_counts = np.stack([each.batch_mass for each in by_datum], axis=2)
    worst = max((each.judged for each in by_datum), key=lambda run: run.worst_rhat)
    totals: dict[str, Any] = {
        name: sum(getattr(each.judged, name) for each in by_datum)
        for name in ("forward_solves", "surrogate_steps")
    }
    return Trial(
        mass=np.array([placed(stop) for stop in counts]),
        batch_mass=np.array([[placed(batch) for batch in stop] for stop in batch_counts]),
        residual=np.sqrt(np.mean([each.residual**2 for each in by_datum], axis=0)),
        judged=replace(worst, **totals),
    )


def _dataset(trials: Mapping[str, Trial], reference: xr.Dataset, steps: int) -> xr.Dataset:
    """The posterior of the last kind, and each kind's distance to `reference`, in s/km."""
    grid, aim, runs = grid_from(reference), marginals_from(reference), list(trials.values())
    pooled = Marginals.from_weights(aim.edges, np.array([each.mass for each in runs]))
    batches = Marginals.from_weights(aim.edges, np.array([each.batch_mass for each in runs])).mass
    noise = batch_noise(np.moveaxis(batches, 2, 0), aim.edges).mean(axis=-1)
    final = Marginals(aim.edges, pooled.mass[-1, -1])
    last = runs[-1].judged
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
        "products_by_kind": ([each.judged.surrogate_steps for each in runs], "uses of stored rays"),
    }
    survey, prior = survey_from(reference), prior_from(reference)
    dataset = posterior_dataset(grid, survey, prior, final, last.forward_solves, batches[-1, -1])
    dataset = dataset.assign_coords(
        chains=variable("chains", np.array(list(trials)), "what they take from the extensions"),
        step=variable("step", _stops(steps), "steps of each chain"),
    )
    dataset.update({name: variable("chains step", *each) for name, each in by_step.items()})
    dataset.update({name: variable("chains", *each) for name, each in by_kind.items()})
    return dataset.assign_attrs(diagnostic_attributes(last), ray_products=last.surrogate_steps)
