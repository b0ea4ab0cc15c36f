"""For the limited volume, and every other error at once: short joint chains on the true solver."""

import numpy as np
import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.io.variables import grid_from, marginals_from, survey_from, variable
from extomo.paper.posteriors import prior_from
from extomo.paper.remedies.short_chains import Trial, blind_chains, stops_of, trials_dataset
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.informed import informed_chains
from extomo.paper.settings import Services
from extomo.paper.setup.dictionary import paths_from, template_from
from extomo.support.arrays import Floats
from extomo.support.randomness import stream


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
    forward, edges = ShortestPath(grid, survey.geometry, intervals), marginals_from(exact).edges
    rays = template_from(extensions).rays_on(grid, survey.geometry, paths_from(extensions))
    rng = stream(seed, "informed starts")
    from_prior, from_extensions = prior.draw(grid, chains, rng), _draws(extension_only, chains, rng)

    def blind(starts: Floats) -> Chains:
        return blind_chains(forward, survey, prior, starts, steps, step, seed)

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
    trials = {kind: Trial.of(run, forward, survey, edges) for kind, run in runs.items()}
    *_, last = runs.values()
    solves = variable("step", last.solves_by_draw[stops_of(steps) - 1], "solves so far")
    optimal_samples = extension_only.attrs["forward_solves"]
    return trials_dataset(trials, exact, steps, optimal_samples).assign(solves_by_step=solves)


def _draws(posterior: xr.Dataset, count: int, rng: np.random.Generator) -> Floats:
    """Independent draws from a posterior's marginals: shape (draw, cell)."""
    marginals = marginals_from(posterior)
    return marginals.quantile(rng.random((count, len(marginals.mass), 1)))  # type: ignore[arg-type]
