"""Fast marching for a chain that changes one cell at a time, at under half the cost.

The front is the same as before until it first touches the changed cell, so each shot marches on
from there. And once the shots so far have doomed a proposal, the others are not marched at all.
"""

from typing import NamedTuple

import numpy as np

from extomo.forward.interface import register_trial
from extomo.paper.solvers.fmm import FastMarching, FmmArrays, shoot, to_mesh
from extomo.paper.solvers.marching import Room, new_room
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.jit import inlined, kernel


class Walk(NamedTuple):
    """Each chain's marches. Of their two slots, one is for its model and one for its proposal."""

    fmm: FmmArrays
    room: Room
    slot: Ints  # (chain,): that of its model
    slowness: Floats  # (chain, node): of its model, as are the next
    seed_times: Floats  # (chain, seed)
    known: Floats  # (chain, slot, shot, node)
    order: Ints  # likewise
    passed: Ints  # (chain, slot, shot)


class Remarching(FastMarching):
    """The times of `FastMarching`, to rounding."""

    def for_walk(self, chains: int) -> Walk:
        fmm = self.arrays
        marches = (chains, 2, fmm.shots.station.size)
        return Walk(
            fmm,
            new_room(fmm.size),
            slot=np.zeros(chains, int),
            slowness=np.zeros((chains, fmm.size)),
            seed_times=np.zeros((chains, fmm.seeds.size)),
            known=np.zeros((*marches, fmm.size)),
            order=np.zeros((*marches, fmm.size), np.int32),
            passed=np.zeros(marches, int),
        )


@kernel
def _trial(walk: Walk, models: Floats, observed: Floats, sigma: Floats, limits: Floats) -> Floats:
    """`trial_misfit`, which remembers the marches of each proposal that is accepted."""
    fmm, shots = walk.fmm, walk.fmm.shots
    times, misfit = np.empty(observed.size), np.zeros(len(models))
    for chain, old in enumerate(walk.slot):
        slowness, seed_times = on_mesh = to_mesh(fmm, models[chain])
        touched = _touched(slowness, walk.slowness[chain], fmm.mesh.stride)
        for shot in range(shots.station.size):
            known, order = walk.known[chain, 1 - old, shot], walk.order[chain, 1 - old, shot]
            standing = _standing(walk, chain, shot, touched, seed_times)
            for index in range(standing):
                node = order[index] = walk.order[chain, old, shot, index]
                known[np.uint64(node)] = walk.known[chain, old, shot, np.uint64(node)]
            room = Room(known, order, *walk.room[2:])
            arrived = shoot(fmm, shot, on_mesh, False, times, room, standing)[1]
            walk.passed[chain, 1 - old, shot] = arrived.size
            for datum in shots.datum[shots.first[shot] : shots.first[shot + 1]]:
                misfit[chain] += 0.5 * ((times[datum] - observed[datum]) / sigma[datum]) ** 2
            if not misfit[chain] < limits[chain]:
                break
        else:
            walk.slot[chain] = 1 - old
            _copy(slowness, walk.slowness[chain])
            _copy(seed_times, walk.seed_times[chain])
    return misfit


@inlined
def _touched(slowness: Floats, before: Floats, stride: int) -> Bools:
    """The nodes whose slowness has changed, and their neighbours. The border never changes."""
    touched = np.zeros(slowness.size, np.bool_)
    for node in range(slowness.size):
        if slowness[node] != before[node]:
            for there in (node, node - 1, node + 1, node - stride, node + stride):
                touched[there] = True
    return touched


@inlined
def _standing(walk: Walk, chain: int, shot: int, touched: Bools, seed_times: Floats) -> int:
    """How many of the nodes that a shot reached first keep their times. The last never does."""
    slot, last_seed = walk.slot[chain], 0.0
    for seed in range(walk.fmm.first_seed[shot], walk.fmm.first_seed[shot + 1]):
        if seed_times[seed] != walk.seed_times[chain, seed]:
            return 0
        last_seed = max(last_seed, seed_times[seed])
    order, count = walk.order[chain, slot, shot], 0
    while count < walk.passed[chain, slot, shot] - 1 and not touched[np.uint64(order[count])]:
        count += 1
    is_past_seeds = count and walk.known[chain, slot, shot, order[count - 1]] > 1.001 * last_seed
    return count if is_past_seeds else 0


@inlined
def _copy(values: Floats, target: Floats) -> None:
    """A loop compiles in a fraction of the time that assigning to a slice does."""
    for index, value in enumerate(values):
        target[index] = value


register_trial(Walk, _trial)
