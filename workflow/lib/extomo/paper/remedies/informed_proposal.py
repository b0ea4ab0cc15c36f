"""The cure for the limited volume: a few Monte Carlo steps from the extensions."""

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.forward.graph import ShortestPath
from extomo.inference.diagnostics import Chains
from extomo.io.posterior import BATCH_NAME, diagnostic_attributes, posterior_dataset
from extomo.io.variables import (
    SLOWNESS,
    density,
    grid_from,
    marginals_from,
    prior_from,
    survey_from,
    variable,
)
from extomo.model.marginals import Marginals
from extomo.paper.analysis.distances import batch_noise
from extomo.paper.settings import Services
from extomo.paper.setup.dictionary import paths_from, template_from
from extomo.randomness import stream
from extomo.sampling.informed import informed_chains
from extomo.sampling.metropolis import metropolis

_BATCHES, _MOST_DRAWS = 4, 100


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
    """Four kinds of chain on the solver of `exact`, each with one true solve a step.

    The posterior is that of the last kind. Each kind's distance to `exact`, in s/km, is recorded
    after 1, 10, 100 and so on steps, from the later half of the states so far.
    """
    grid, survey, prior = grid_from(synthetic), survey_from(synthetic), prior_from(extensions)
    forward, reference = ShortestPath(grid, survey.geometry, intervals), marginals_from(exact)
    rays = template_from(extensions).rays_on(grid, survey.geometry, paths_from(extensions))
    rng = stream(seed, "informed starts")
    from_prior, from_extensions = prior.draw(grid, chains, rng), _draws(extension_only, chains, rng)

    def blind(starts: Floats) -> Chains:
        bounds = prior.min, prior.max
        return metropolis(
            forward,
            survey,
            bounds,
            starts,
            step_sizes=[step],
            seed=seed,
            label="blind",
            steps=steps,
            burn_in=0,
            thin=1,
        )

    def informed(learn_rays: bool) -> Chains:
        return informed_chains(
            forward,
            survey,
            prior,
            from_extensions,
            rays,
            steps=steps,
            learn_rays=learn_rays,
            seed=seed,
            progress=services["progress"],
        )

    runs = {
        "no extensions": blind(from_prior),
        "starts only": blind(from_extensions),
        "starts and the template's rays": informed(learn_rays=False),
        "starts, and the rays of every solve too": informed(learn_rays=True),
    }
    stops = np.unique([*(10**power for power in range(len(str(steps)))), steps])
    batches = np.array(
        [[_batches(run, stop, reference.edges) for stop in stops] for run in runs.values()]
    )
    pooled = Marginals(reference.edges, batches.mean(axis=2))
    noise = batch_noise(np.moveaxis(batches, 2, 0), reference.edges).mean(axis=-1)
    misfits = [
        [np.median(survey.misfit(forward.times(run.draws[:, stop - 1]))) for stop in stops]
        for run in runs.values()
    ]

    *_, last = runs.values()
    later = last.draws[:, steps // 2 :: max(steps // 2 // _MOST_DRAWS, 1)]
    judged = Chains(later, last.acceptance, np.empty(0), last.forward_solves)
    optimal_samples = extension_only.attrs["forward_solves"]
    final = Marginals(reference.edges, pooled.mass[-1, -1])
    return (
        posterior_dataset(grid, survey, prior, final, last.forward_solves + optimal_samples)
        .assign_coords(
            chains=variable(
                "chains", np.array(list(runs)), "what the chains take from the extensions"
            ),
            step=variable("step", stops, "steps of each chain"),
        )
        .assign(
            pdf_batch=density(
                grid, Marginals(reference.edges, batches[-1, -1]), BATCH_NAME, "batch"
            ),
            distance=variable(
                "chains step",
                pooled.distance(reference).mean(axis=-1),
                "mean distance to exact",
                SLOWNESS,
            ),
            distance_noise=variable("chains step", noise, "own sampling error", SLOWNESS),
            residual=variable(
                "chains step",
                np.sqrt(2 * np.array(misfits) / len(survey.times)),
                "median rms residual, in sigma",
            ),
            solves_by_step=variable(
                "step", last.solves_by_draw[stops - 1], "solves by all chains so far"
            ),
            acceptance=variable(
                "chains",
                [run.acceptance.mean() for run in runs.values()],
                "share of steps accepted",
            ),
        )
        .assign_attrs(diagnostic_attributes(judged))
    )


def _draws(posterior: xr.Dataset, count: int, rng: np.random.Generator) -> Floats:
    """Independent draws from a posterior's marginals: shape (draw, cell)."""
    marginals = marginals_from(posterior)
    return marginals.quantile(rng.random((count, len(marginals.mass), 1)))  # type: ignore[arg-type]


def _batches(run: Chains, stop: int, edges: Floats) -> Floats:
    """Marginals of the later half of the first `stop` steps: shape (batch of chains, cell, bin)."""
    later = run.draws[:, stop // 2 : stop]
    return np.array(
        [Marginals.from_draws(edges, later[batch::_BATCHES]).mass for batch in range(_BATCHES)]
    )
