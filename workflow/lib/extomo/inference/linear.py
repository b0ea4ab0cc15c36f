"""The posterior of a linear problem, y = J u + ε, where u and ε are standard normal."""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from extomo.problem.jacobian import Jacobian, adjoint, apply
from extomo.support.arrays import Floats
from extomo.support.jit import summing_kernel

_MOST_DIRECTIONS, _PATIENCE = 120, 4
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
    return errors - jacobian.apply(damped_step(jacobian, jacobian.adjoint(errors), 0.0, 1e-3)[0])


@summing_kernel
def damped_step(
    jacobian: Jacobian, downhill: Floats, damping: float, tolerance: float
) -> tuple[Floats, float]:
    """Solve (Jᵀ J + (1 + damping) I) step = `downhill` by conjugate gradients.

    Returns the step, and the fall in the quadratic that it minimises. It stops once the last few
    directions add less than a share `tolerance` to that. Residuals are kept orthogonal, since
    rounding would otherwise make it find the stiffest directions again and again.
    """
    size = downhill.size
    step, residual, direction = np.zeros(size), downhill.copy(), downhill.copy()
    earlier, falls = np.empty((_MOST_DIRECTIONS, size), np.float32), np.zeros(_MOST_DIRECTIONS)
    single, squared, fall = np.empty(size, np.float32), np.dot(residual, residual), 0.0
    for count in range(min(_MOST_DIRECTIONS, size)):
        if not squared > 1e-12:
            break
        bent, norm = adjoint(jacobian, apply(jacobian, direction)), squared**-0.5
        stride = squared / (np.dot(direction, bent) + (1 + damping) * np.dot(direction, direction))
        for axis in range(size):
            earlier[count, axis] = norm * residual[axis]
            step[axis] += stride * direction[axis]
            single[axis] = residual[axis] - stride * (bent[axis] + (1 + damping) * direction[axis])
        fall += stride * squared / 2
        falls[count] = fall
        if count >= 2 * _PATIENCE and fall - falls[count - _PATIENCE] < tolerance * min(fall, 30):
            break
        again = (earlier[: count + 1] @ single) @ earlier[: count + 1]
        for axis in range(size):
            residual[axis] = single[axis] - again[axis]
        before, squared = squared, np.dot(residual, residual)
        for axis in range(size):
            direction[axis] = residual[axis] + squared / before * direction[axis]
    return step, fall
