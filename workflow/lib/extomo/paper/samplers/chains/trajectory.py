"""Hamiltonian moves in short legs, with a momentum that fades but slowly (Horowitz 1991).

A rejection then wastes only one leg, but it reverses the momentum. The level that decides
acceptance drifts instead of being drawn afresh (Neal 2020, arXiv:2001.11950), so rejections come
together and mostly cancel.
"""

from typing import NamedTuple

import numpy as np

from extomo.forward.sweep_mesh import Mesh
from extomo.paper.samplers.likelihood import Observed, Work, differentiate, misfit_of, predict
from extomo.paper.solvers.spline import Spline
from extomo.problem.ground import Ground
from extomo.support.arrays import Floats, Singles
from extomo.support.jit import kernel, summing_kernel

# A leg whose potential has grown this much has diverged, and will not be accepted.
_HOPELESS = 2000.0
_DRIFT = 0.08  # of the level, for each leg


class Course(NamedTuple):
    """What stays fixed over some legs. The mass is L Lᵀ, for the lower triangle `mass_root`."""

    factor: float  # these two are a `Noise`
    wild: float
    variances: Floats  # (coefficient,)
    mass_root: Singles
    step_size: float
    steps: int  # of a leg
    kept: float  # of the momentum, before each leg
    fresh: Floats  # (leg, coefficient): standard normal


class Motion(NamedTuple):
    """What the legs change in place."""

    point: Floats  # (coefficient,)
    momentum: Floats  # (coefficient,): standard normal
    level: Floats  # (1,): uniform from -1 to 1
    times: Floats  # (datum,): those of the point


@kernel
def travel(
    mesh: Mesh,
    spline: Spline,
    ground: Ground,
    observed: Observed,
    work: Work,
    course: Course,
    motion: Motion,
) -> tuple[float, int, int]:
    """Returns the legs' mean chance of acceptance, the solves made, and the legs that diverged."""
    point, momentum, level, times = motion
    size, step_size, kept = point.size, course.step_size, course.kept
    pull, gradient = np.empty(times.size), np.empty(size)
    trial, moving = point.copy(), np.zeros(size)
    force, old_force = np.empty(size, np.float32), np.empty(size, np.float32)
    old_potential, chances, solves, diverged = np.inf, 0.0, 0, 0
    for leg in range(-1, len(course.fresh)):  # the first only evaluates the start
        for axis in range(size if leg >= 0 else 0):
            momentum[axis] = kept * momentum[axis] + np.sqrt(1 - kept**2) * course.fresh[leg, axis]
            trial[axis], moving[axis], force[axis] = point[axis], momentum[axis], old_force[axis]
        potential = np.inf
        for step in range(course.steps if leg >= 0 else 1):
            if leg >= 0:
                kick = step_size if step else step_size / 2
                _kick_and_drift(course.mass_root, kick, step_size, force, moving, trial)
            predict(mesh, spline, ground, observed, work, trial)
            potential = misfit_of(observed, work.times, course.factor, course.wild, pull)
            differentiate(mesh, spline, ground, observed, work, pull, gradient)
            solves += 1
            for axis in range(size):
                potential += trial[axis] ** 2 / (2 * course.variances[axis])
                force[axis] = -gradient[axis] - trial[axis] / course.variances[axis]
            _solve_lower(course.mass_root, force)
            if not potential < old_potential + _HOPELESS:
                potential = np.inf
                break
        if leg >= 0:
            rise = potential - old_potential
            for axis in range(size):
                moving[axis] += step_size / 2 * force[axis]
                rise += (moving[axis] ** 2 - momentum[axis] ** 2) / 2
            odds = np.exp(-max(rise, -_HOPELESS / 4)) if rise < _HOPELESS else 0.0
            chances, diverged = chances + min(odds, 1.0), diverged + (not rise < _HOPELESS)
            level[0] = (level[0] + 1 + _DRIFT) % 2 - 1
            if not abs(level[0]) < odds:
                for axis in range(size):
                    momentum[axis] = -momentum[axis]
                continue
            level[0] /= odds
            for axis in range(size):
                point[axis], momentum[axis] = trial[axis], moving[axis]
        old_potential, force, old_force = potential, old_force, force
        for datum in range(times.size):
            times[datum] = work.times[datum]
    return chances / len(course.fresh), solves, diverged


@summing_kernel
def _solve_lower(lower: Singles, vector: Singles) -> None:
    for row in range(vector.size):
        known = np.float32(0)
        for column in range(row):
            known += lower[row, column] * vector[column]
        vector[row] = (vector[row] - known) / lower[row, row]


@summing_kernel
def _kick_and_drift(
    lower: Singles, kick: float, drift: float, force: Singles, momentum: Floats, point: Floats
) -> None:
    """It overwrites `force`."""
    for axis in range(point.size):
        momentum[axis] += kick * force[axis]
        force[axis] = momentum[axis]
    for row in range(point.size - 1, -1, -1):
        velocity = force[row] / lower[row, row]
        point[row] += drift * velocity
        for column in range(row):
            force[column] -= velocity * lower[row, column]
