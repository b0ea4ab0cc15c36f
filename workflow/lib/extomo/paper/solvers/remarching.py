"""Fast marching's times for a chain that changes one cell at a time, at a fifth of the cost.

Marching solves one equation at each node, in which only earlier nodes appear. The order in which
they are solved therefore does not matter, once no time changes any more (Zhao 2005, Math. Comp. 74,
603). So a proposal starts from the times of the chain's model. It sweeps over the nodes whose
equation has changed, for eight shots at once, and in single precision.
"""

from typing import Any, NamedTuple

import numpy as np

from extomo.forward.interface import register_trial
from extomo.paper.solvers.fmm import FastMarching, FmmArrays, to_mesh
from extomo.paper.solvers.marching import NodeMesh
from extomo.support.arrays import Bools, Floats, Ints, Singles
from extomo.support.jit import inlined, inner, kernel
from extomo.support.lanes import (
    LANES,
    less,
    load,
    minimum,
    signs_of_half,
    splat,
    square_root,
    store_half,
    where,
)

_SHOTS = LANES // 2  # in a batch
_NEVER = 1e30
_TOLERANCE = 2e-5  # as a share of a time: a smaller change is rounding
_MOST_SWEEPS = 200


class Walk(NamedTuple):
    """Each chain's times, flat by node and then by shot. A last row of nodes is spare."""

    fmm: FmmArrays
    sweeps: Ints  # (4, node): along each diagonal in turn, so that neighbours need not wait
    slowness: Floats  # (chain, node): of its model, as are the next two
    seed_times: Floats  # (chain, seed)
    known: Singles  # (chain, batch, node × shot)
    tried: Singles  # (batch, node × shot): of a proposal
    seeded: Singles  # likewise: the straight ray's time at a seed, and never elsewhere


class Remarching(FastMarching):
    """The times of `FastMarching`, to rounding."""

    def for_walk(self, chains: int) -> Walk:
        """Room for the times of so many chains, of which none has yet been solved."""
        fmm = self.arrays
        row, column = np.divmod(fmm.nodes, fmm.mesh.stride)
        keys = (row + column, row - column, -row - column, column - row)
        shape = -(-fmm.shots.station.size // _SHOTS), (fmm.size + 1) * _SHOTS
        return Walk(
            fmm,
            sweeps=fmm.nodes[np.argsort(keys, kind="stable")].astype(np.uint32),
            slowness=np.zeros((chains, fmm.size)),
            seed_times=np.zeros((chains, fmm.seeds.size)),
            known=np.full((chains, *shape), _NEVER, np.float32),
            tried=np.empty(shape, np.float32),
            seeded=np.full(shape, _NEVER, np.float32),
        )


@kernel
def _trial(walk: Walk, models: Floats, observed: Floats, sigma: Floats, limits: Floats) -> Floats:
    """`trial_misfit`, which remembers the times of each proposal that is accepted."""
    fmm, shots, misfit = walk.fmm, walk.fmm.shots, np.zeros(len(models))
    for chain in range(len(models)):
        slowness, seed_times = to_mesh(fmm, models[chain])
        changed, times = slowness != walk.slowness[chain], np.zeros(observed.size)
        for shot in range(shots.station.size):
            for seed in range(fmm.first_seed[shot], fmm.first_seed[shot + 1]):
                node = fmm.seeds[seed]
                walk.seeded[shot // _SHOTS, node * _SHOTS + shot % _SHOTS] = seed_times[seed]
                changed[node] |= seed_times[seed] != walk.seed_times[chain, seed]
        for batch in range(len(walk.tried)):
            tried = walk.tried[batch]
            _copy(walk.known[chain, batch], tried)
            _settle(fmm.mesh, walk.sweeps, slowness, walk.seeded[batch], tried, changed.copy())
        for shot in range(shots.station.size):
            for entry in range(shots.first[shot], shots.first[shot + 1]):
                for corner, node in enumerate(fmm.corners[entry]):
                    time = walk.tried[shot // _SHOTS, node * _SHOTS + shot % _SHOTS]
                    weight = fmm.corner_weights[entry, corner] / 2
                    times[shots.datum[entry] % times.size] += weight * time
        for datum, time in enumerate(times):
            misfit[chain] += 0.5 * ((time - observed[datum]) / sigma[datum]) ** 2
        if misfit[chain] < limits[chain]:
            _copy(slowness, walk.slowness[chain])
            _copy(seed_times, walk.seed_times[chain])
            _copy(walk.tried.reshape(-1), walk.known[chain].reshape(-1))
    return misfit


@kernel
def _settle(
    mesh: NodeMesh, sweeps: Ints, slowness: Floats, seeded: Singles, times: Singles, waiting: Bools
) -> None:
    """Solve each node that is `waiting`, and then any whose equation holds a time that changed."""
    for sweep in range(_MOST_SWEEPS):
        changes = 0
        for node in sweeps[sweep % 4]:
            if not waiting[node]:
                continue
            at, row = np.int64(node) * _SHOTS, mesh.stride * _SHOTS
            level_x, p = _upwind(times, at, _SHOTS, slowness[node] * mesh.dx)
            level_y, q = _upwind(times, at, row, slowness[node] * mesh.dy)
            level_x, level_y = minimum(level_x, level_y + q), minimum(level_y, level_x + p)
            gap, norm = level_x - level_y, p * p + q * q
            new = level_y + (q * q * gap + p * q * square_root(norm - gap * gap)) / norm
            new, old = minimum(new, load(seeded, at)), load(times, at)
            store_half(times, at, new)
            # Without a branch, which no processor could predict.
            moved = signs_of_half(minimum(new, old) * (2 + _TOLERANCE) - (new + old)) != 0
            waiting[node], changes = False, changes + moved
            for step in (1, 2, mesh.stride, 2 * mesh.stride):
                waiting[np.uint64(node - step)] |= moved
                waiting[np.uint64(node + step)] |= moved
        if not changes:
            return


@inlined
def _upwind(times: Singles, at: Any, step: int, crossing: float) -> tuple[Singles, Singles]:
    """Along one axis, as in `marching`: the level, and the time to cross the stencil's reach."""
    before, after = load(times, at - step), load(times, at + step)
    near = minimum(before, after)
    far = where(less(after, before), load(times, at + 2 * step), load(times, at - 2 * step))
    reach = where(less(far, near), splat(crossing * (2 / 3)), splat(crossing))
    return near + (near - minimum(near, far)) * (1 / 3), reach


@inner
def _copy(values: np.ndarray, target: np.ndarray) -> None:
    """A loop compiles in a fraction of the time that assigning to a slice does."""
    for index in range(values.size):
        target[index] = values[index]


register_trial(Walk, _trial)
