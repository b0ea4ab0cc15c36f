"""The paper's cure for the limited volume: for each datum, a few steps from the extensions.

Everything else stays as in panel (a), so chains that mixed perfectly would give panel (b).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import softmax

from extomo.geometry.stations import Survey
from extomo.io.variables import by_cell, grid_from, marginals_from, survey_from
from extomo.paper.extensions.boxes import Boxes
from extomo.paper.extensions.placement import mean_field, template_data
from extomo.paper.remedies.short_chains import Trial, blind_chains, trials_dataset
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.informed import EVALUATIONS_PER_STEP, informed_chains
from extomo.paper.settings import Services
from extomo.paper.setup.dictionary import dictionary_from, template_from
from extomo.paper.setup.extensions import boxes_from
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

_CANDIDATES_PER_START = 200
# Added to every bin, so that one which no draw has reached cannot veto the other data.
_PRIOR_DRAWS = 0.5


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
    """Four kinds of chain for each datum, on the template's rays. The last gives the posterior.

    Each kind's distance to `full_space` is recorded after 1, 10, 100 and so on steps.
    """
    grid, survey, template = grid_from(synthetic), survey_from(synthetic), template_from(extensions)
    forward, boxes = dictionary_from(extensions), boxes_from(extensions)
    rays, edges = by_cell(extensions["ray_length"]), marginals_from(full_space).edges
    data = np.column_stack(template_data(template, survey))
    distinct, which = np.unique(data.round(7), axis=0, return_inverse=True)

    def informed(one: Survey, starts: Floats, seed: int) -> Chains:
        run = informed_chains(
            forward, one, boxes.prior, starts, [rays], steps=steps, learn_rays=False, seed=seed
        )
        # Here the known rays are the forward model itself, so each use of them is a solve.
        return replace(run, forward_solves=run.forward_solves * (1 + EVALUATIONS_PER_STEP))

    def blind(one: Survey, starts: Floats, seed: int) -> Chains:
        return blind_chains(forward, one, boxes.prior, starts, steps, step, seed)

    by_kind = defaultdict(list)
    for datum, (time, sigma) in enumerate(distinct):
        one, rng = Survey(template.geometry, time, sigma), stream(seed, "datum chains", datum)
        from_prior = boxes.prior.draw(template.grid, chains, rng)
        from_extensions, own_seed = _inside(boxes, one, chains, rng), int(rng.integers(2**32))
        for kind, moves, starts in (
            ("no extensions", blind, from_prior),
            ("starts only", blind, from_extensions),
            ("the template's rays only", informed, from_prior),
            ("starts and the template's rays", informed, from_extensions),
        ):
            trial = Trial.of(moves(one, starts, own_seed), forward, one, edges)
            by_kind[kind].append(trial._replace(judged=_worst_cells(trial.judged)))
        services["progress"](datum + 1, len(distinct), "data")

    def placed(counts: Floats) -> Floats:
        logs = np.log(counts + _PRIOR_DRAWS)
        return mean_field(template, grid, survey.geometry, edges, lambda at: logs[which[at]]).mass

    trials = {kind: _multiplied(each, placed) for kind, each in by_kind.items()}
    return trials_dataset(trials, full_space, steps, int(extensions["feasible"].sum()))


def _inside(boxes: Boxes, datum: Survey, count: int, rng: np.random.Generator) -> Floats:
    """Draws from a datum's posterior inside the extensions, shape (draw, cell). They are free."""
    models, times = boxes.draw(_CANDIDATES_PER_START * count, rng)
    return rng.choice(models, count, p=softmax(-datum.misfit(times[:, None])))


def _worst_cells(chains: Chains) -> Chains:
    """With only the two cells that decide its diagnostics, which spares memory."""
    return replace(
        chains, draws=chains.draws[..., [chains.rhat.argmax(), chains.ess_bulk.argmin()]]
    )


def _multiplied(by_datum: Sequence[Trial], placed: Callable[[Floats], Floats]) -> Trial:
    """`placed` turns counts (datum, template cell, bin) into the grid's marginals."""
    counts = np.stack([each.mass for each in by_datum], axis=1)
    batch_counts = np.stack([each.batch_mass for each in by_datum], axis=2)
    worst = max((each.judged for each in by_datum), key=lambda run: run.worst_rhat)
    return Trial(
        mass=np.array([placed(stop) for stop in counts]),
        batch_mass=np.array([[placed(batch) for batch in stop] for stop in batch_counts]),
        residual=np.sqrt(np.mean([each.residual**2 for each in by_datum], axis=0)),
        judged=replace(worst, forward_solves=sum(each.judged.forward_solves for each in by_datum)),
    )
