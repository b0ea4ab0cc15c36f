"""Single-datum posteriors over the whole prior, from one batch of draws that serves all data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals, histograms
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.metropolis import metropolis
from extomo.support.arrays import Floats, Ints
from extomo.support.randomness import batch_sizes, stream

# Below this share of effective draws, a Markov chain makes better use of the same solves.
_LEAST_EFFICIENCY = 0.002
_CHAINS = 16


@dataclass(frozen=True, eq=False)
class SingleDatumPosteriors:
    """The marginals that each datum gives alone, from independent batches of draws."""

    mass: Floats  # (batch, datum, cell, bin)
    ess: Floats  # (datum,)
    forward_solves: int
    by_chain: dict[int, Chains]  # the data that were left to Metropolis


def single_datum_posteriors(
    forward: ForwardModel,
    forward_of: Callable[[int], ForwardModel],
    pair: Ints,
    times: Floats,
    sigma: Floats,
    prior: UniformPrior,
    *,
    bins: int,
    draws: int,
    batches: int,
    seed: int,
    label: str,
) -> SingleDatumPosteriors:
    """Weight prior draws by the likelihood of each datum, which belongs to one `pair`.

    `pair`, `times` and `sigma` have shape (datum,). A datum so far in the prior's tail that few
    draws count is sampled by Metropolis instead, on `forward_of(pair)`, a model of that pair alone.
    """
    edges = prior.bin_edges(bins)
    totals = np.zeros((batches, times.size, forward.grid.size, bins))
    counts, squares = np.zeros((batches, 1, forward.grid.size, bins)), np.zeros(times.size)
    for batch in range(batches):
        rng = stream(seed, label, batch)
        for count in batch_sizes(draws // batches):
            models = prior.draw(forward.grid, count, rng)
            exponent = -0.5 * ((forward.times(models)[:, pair] - times) / sigma) ** 2
            weights = np.exp(np.where(exponent > -300, exponent, -np.inf))
            totals[batch] += histograms(edges, models, weights)
            counts[batch] += histograms(edges, models, np.ones((count, 1)))
            squares += np.sum(weights**2, axis=0)
    ess = totals[:, :, 0].sum(axis=(0, 2)) ** 2 / np.maximum(squares, 1e-300)
    # Prior replacement: the draws' own histogram is not quite flat, and its ripples would be
    # raised to the power of the number of data in a product of marginals.
    totals /= np.maximum(counts, 1)
    solves, by_chain = draws // batches * batches, {}
    for datum in np.flatnonzero(ess < _LEAST_EFFICIENCY * draws).tolist():
        alone = forward_of(pair[datum])
        steps = max(draws // _CHAINS, 2000)
        chains = by_chain[datum] = metropolis(
            alone,
            Survey(alone.geometry, times[datum], sigma[datum]),
            (prior.min, prior.max),
            prior.draw(alone.grid, max(_CHAINS, batches), stream(seed, label, "starts", datum)),
            steps=steps,
            burn_in=steps // 5,
            thin=alone.grid.size,
            step_sizes=np.geomspace(min(sigma[datum], prior.std), 2 * prior.std, 4).tolist(),
            seed=seed,
            label=f"{label} {datum}",
        )
        for batch in range(batches):
            totals[batch, datum] = Marginals.from_draws(edges, chains.draws[batch::batches]).mass
        ess[datum] = chains.least_ess
        solves += chains.forward_solves
    # A bin that no draw reached is unlikely, not impossible: it must not veto the other data.
    totals += 1e-6 * totals.mean(axis=(0, 3), keepdims=True)
    return SingleDatumPosteriors(Marginals.from_weights(edges, totals).mass, ess, solves, by_chain)
