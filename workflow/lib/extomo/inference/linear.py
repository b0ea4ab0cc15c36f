"""The posterior of a linear problem, y = J u + ε, where u and ε are standard normal."""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from extomo.problem.jacobian import Jacobian, adjoint, apply
from extomo.support.arrays import Floats
from extomo.support.jit import summing_kernel
from extomo.support.randomness import stream

_MOST_DIRECTIONS, _PATIENCE, _PROBES = 150, 4, 8
# Jᵀ J has the rounding of single precision, so its diagonal is raised by the first share that does.
_ROUNDINGS = (3e-6, 1e-4, 1e-2)


def linear_errors(jacobian: Jacobian, count: int, rng: np.random.Generator) -> Floats:
    """Draws from N(0, (I + Jᵀ J)⁻¹), shape (count, coefficient)."""
    precision = jacobian.normal_matrix()
    diagonal, normal = np.diag(precision).copy(), rng.standard_normal((count, len(precision)))
    for rounding in _ROUNDINGS:
        np.fill_diagonal(precision, 1 + (1 + rounding) * diagonal)
        with suppress(LinAlgError):
            return solve_triangular(cholesky(precision, check_finite=False), normal.T).T
    raise LinAlgError("the linearised posterior has no Cholesky factor")


def unexplained(jacobian: Jacobian, errors: Floats) -> Floats:
    """`errors[datum]` in σ, less what a slight change of the model would explain.

    Such a change is far smaller than the model's uncertainty, so that part is no noise.
    """
    step, _ = damped_step(jacobian, curvatures(jacobian), jacobian.adjoint(errors), 0.0, 1e-3)
    return errors - jacobian.apply(step)


def curvatures(jacobian: Jacobian) -> Floats:
    """About the diagonal of Jᵀ J, as the mean of (Jᵀ z)² over a few random signs z."""
    signs = stream(0, "probes").choice([-1.0, 1.0], (_PROBES, jacobian.weights.size))
    return np.mean([jacobian.adjoint(each) ** 2 for each in signs], axis=0)


@summing_kernel
def damped_step(
    jacobian: Jacobian, diagonal: Floats, downhill: Floats, damping: float, tolerance: float
) -> tuple[Floats, float]:
    """Solve (Jᵀ J + (1 + damping) I) step = `downhill` by conjugate gradients.

    Returns the step, and the fall in the quadratic that it minimises. It stops once the last few
    directions add less than a share `tolerance` to that. A rough `diagonal` of Jᵀ J preconditions
    it, which takes a third of the directions or fewer.
    """
    size, enough = downhill.size, max(30, jacobian.weights.size / 15)
    step, residual, falls = np.zeros(size), downhill.copy(), np.zeros(_MOST_DIRECTIONS)
    # Many fields draw the same pattern, so that the diagonal overstates what each adds.
    scaling = 1 / (1 + damping + diagonal / 5)
    direction = scaling * residual
    squared, fall = np.dot(residual, direction), 0.0
    for count in range(_MOST_DIRECTIONS):
        if not squared > 1e-12:
            break
        bent, before = adjoint(jacobian, apply(jacobian, direction)), squared
        stride = squared / (np.dot(direction, bent) + (1 + damping) * np.dot(direction, direction))
        fall, squared = fall + stride * squared / 2, 0.0
        for axis in range(size):
            step[axis] += stride * direction[axis]
            residual[axis] -= stride * (bent[axis] + (1 + damping) * direction[axis])
            squared += scaling[axis] * residual[axis] ** 2
        falls[count] = fall
        if count >= _PATIENCE and fall - falls[count - _PATIENCE] < tolerance * min(fall, enough):
            break
        for axis in range(size):
            direction[axis] = scaling[axis] * residual[axis] + squared / before * direction[axis]
    return step, fall
