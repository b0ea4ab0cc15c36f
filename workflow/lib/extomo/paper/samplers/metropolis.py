"""Monte Carlo without gradients, under the uniform prior.

Random-walk Metropolis, one cell at a time, is the paper's own sampler. For a single datum it is
cheaper to weight draws from the prior by their likelihood, since one batch then serves all data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from extomo.forward.interface import ForwardModel, kernel_for, trial_misfit
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals, histograms
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.driver import ChainRecord, Sampler, run_chains
from extomo.support.arrays import Floats, Ints
from extomo.support.randomness import batch_sizes, stream

_BLOCK = 2000  # proposals of a chain in one step of the driver
# Below this share of effective draws, Markov chains make better use of the same solves.
_LEAST_EFFICIENCY = 0.002
TAIL_CHAINS = 16


class MetropolisState(NamedTuple):
    """Where the chains are, after so many proposals each are `done`."""

    models: Floats  # (chain, cell)
    misfit: Floats  # (chain,)
    accepted: Floats  # (chain,)
    done: int


@dataclass(frozen=True, eq=False)
class Metropolis(Sampler[MetropolisState]):
    """A chain of so many `steps` from each of `starts[chain, cell]`, with a solve for each.

    A step adds a normal deviate to one cell, and is reflected at the prior's bounds. Its standard
    deviation is one of `step_sizes`, which are slownesses. `label` names the random stream.
    """

    forward: ForwardModel
    survey: Survey
    prior: UniformPrior
    starts: Floats
    step_sizes: Sequence[float]
    steps: int
    burn_in: int = 0
    thin: int = 1
    label: str = "blind"

    def start(self) -> MetropolisState:
        """At `starts`."""
        misfit = self.survey.misfit(self.forward.times(self.starts))
        return MetropolisState(self.starts, misfit, np.zeros(len(misfit)), 0)

    def step(self, state: MetropolisState) -> tuple[MetropolisState, ChainRecord] | None:
        """A block of proposals. A solver's memory starts afresh, so a resumed run is the same."""
        if not (count := min(_BLOCK, self.steps - state.done)):
            return None
        models, misfit, done = state.models.copy(), state.misfit.copy(), state.done
        rng, shape = stream(self.seed, self.label, done), (count, len(models))
        cells = rng.integers(models.shape[1], size=shape)
        jumps = rng.standard_normal(shape) * rng.choice(self.step_sizes, shape)
        proposals = cells, jumps, rng.standard_exponential(shape)
        keep_after = self._kept_steps[self._kept_steps >= done] - done
        data = self.survey.times, self.survey.sigma, float(self.prior.min), float(self.prior.max)
        walk, solver = kernel_for(type(self.forward), _random_walk), self.forward.for_walk(shape[1])
        kept, accepted = walk(solver, data, proposals, keep_after, models, misfit)
        state = MetropolisState(models, misfit, state.accepted + accepted, done + count)
        return state, ChainRecord(kept)

    def work(self, state: MetropolisState) -> tuple[int, int]:
        """In steps of a chain."""
        return state.done, self.steps

    def chains(self, state: MetropolisState, record: ChainRecord) -> Chains:
        """The acceptance is over all steps, with the burn-in."""
        count, acceptance = len(self.starts), state.accepted / self.steps
        solves = count * (self._kept_steps + 2.0)
        return Chains(record.slowness, acceptance, solves, count * (self.steps + 1))

    @property
    def _kept_steps(self) -> Ints:
        return np.arange(self.burn_in + self.thin - 1, self.steps, self.thin)


def _random_walk(
    solver: Any, data: Any, proposals: Any, keep_after: Ints, models: Floats, misfit: Floats
) -> tuple[Floats, Floats]:
    """Advance `models[chain, cell]` and `misfit[chain]` in place.

    Each of the `proposals` has shape (step, chain). One is accepted if the misfit rises by less
    than its threshold. Returns the models after the steps `keep_after`, shape (chain, draw, cell),
    and the number of moves that each chain made.
    """
    (observed, sigma, lower, upper), (cells, jumps, thresholds) = data, proposals
    chains, width, count = len(models), upper - lower, 0
    before, accepted = np.empty(chains), np.zeros(chains)
    kept = np.empty((chains, np.searchsorted(keep_after, len(cells)), models.shape[1]))
    for step in range(len(cells)):
        for chain, cell in enumerate(cells[step]):
            before[chain] = models[chain, cell]
            folded = (before[chain] + jumps[step, chain] - lower) % (2 * width)
            models[chain, cell] = upper - abs(folded - width)
        limits = misfit + thresholds[step]
        proposed = trial_misfit(solver, models, observed, sigma, limits)
        for chain, cell in enumerate(cells[step]):
            if proposed[chain] < limits[chain]:
                misfit[chain] = proposed[chain]
                accepted[chain] += 1
            else:
                models[chain, cell] = before[chain]
        if count < keep_after.size and step == keep_after[count]:
            for (chain, cell), value in np.ndenumerate(models):
                kept[chain, count, cell] = value
            count += 1
    return kept, accepted


def tail_chains(
    alone: ForwardModel, row: Floats, prior: UniformPrior, starts: Floats, solves: int, **rest: Any
) -> Chains:
    """For a `row` (time, σ) far in the prior's tail, on its pair `alone`, by about `solves`.

    The steps range from the datum's σ to the prior's width. The `rest` goes to `Metropolis`.
    """
    steps, datum = max(solves // TAIL_CHAINS, 2000), Survey(alone.geometry, *row)
    sizes = np.geomspace(min(datum.sigma[0], prior.std), 2 * prior.std, 4).tolist()
    return run_chains(Metropolis(alone, datum, prior, starts, sizes, steps, steps // 5, **rest))


class SingleDatumPosteriors(NamedTuple):
    """The marginals that each datum gives alone, from independent batches of draws."""

    mass: Floats  # (batch, datum, cell, bin)
    ess: Floats  # (datum,)
    forward_solves: int
    by_chain: list[Chains]  # of the data that were left to Metropolis


def single_datum_posteriors(
    forward: ForwardModel,
    data: Floats,
    prior: UniformPrior,
    each_alone: Sequence[ForwardModel] = (),
    *,
    bins: int,
    draws: int,
    batches: int,
    seed: int,
    label: str,
) -> SingleDatumPosteriors:
    """Weight prior draws by the likelihood of each row of `data`, which is a time and its σ.

    Either `forward` has one pair, to which all data belong, or it has a pair for each datum and
    `each_alone` has a model of each. A datum for which few draws count is left to `tail_chains`.
    """
    (times, sigma), grid, edges = data.T, forward.grid, prior.bin_edges(bins)
    totals = np.zeros((batches, times.size, grid.size, bins))
    counts, squares = np.zeros((batches, 1, grid.size, bins)), np.zeros(times.size)
    pairs = np.arange(times.size) if each_alone else np.zeros(times.size, int)
    for batch in range(batches):
        rng = stream(seed, label, batch)
        for count in batch_sizes(draws // batches):
            models = prior.draw(grid, count, rng)
            exponent = -0.5 * ((forward.times(models)[:, pairs] - times) / sigma) ** 2
            weights = np.exp(np.where(exponent > -300, exponent, -np.inf))
            totals[batch] += histograms(edges, models, weights)
            counts[batch] += histograms(edges, models, np.ones((count, 1)))
            squares += np.sum(weights**2, axis=0)
    ess = totals[:, :, 0].sum(axis=(0, 2)) ** 2 / np.maximum(squares, 1e-300)
    # Prior replacement: the draws' own histogram is not quite flat, and its ripples would be
    # raised to the power of the number of data in a product of marginals.
    totals /= np.maximum(counts, 1)
    by_chain = []
    for datum in np.flatnonzero(ess < _LEAST_EFFICIENCY * draws).tolist():
        alone = each_alone[datum] if each_alone else forward
        starts = prior.draw(grid, max(TAIL_CHAINS, batches), stream(seed, label, "starts", datum))
        options = {"thin": grid.size, "seed": seed, "label": f"{label} {datum}"}
        chains = tail_chains(alone, data[datum], prior, starts, draws, **options)
        for batch in range(batches):
            totals[batch, datum] = Marginals.from_draws(edges, chains.draws[batch::batches]).mass
        ess[datum] = chains.least_ess
        by_chain.append(chains)
    # A bin that no draw reached is unlikely, not impossible: it must not veto the other data.
    totals += 1e-6 * totals.mean(axis=(0, 3), keepdims=True)
    solves = draws // batches * batches + sum(chains.forward_solves for chains in by_chain)
    return SingleDatumPosteriors(Marginals.from_weights(edges, totals).mass, ess, solves, by_chain)
