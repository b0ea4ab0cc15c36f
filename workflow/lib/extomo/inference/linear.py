"""The posterior of a linear problem, y = J u + ε, where u and ε are standard normal."""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solve_triangular

from extomo.problem.jacobian import Jacobian, adjoint, apply
from extomo.support.arrays import Floats, Ints
from extomo.support.jit import summing_kernel
from extomo.support.randomness import stream

_MOST_DIRECTIONS, _PATIENCE = 120, 4
_MOST_KEPT, _PROBES, _UNFELT = 2400, 32, 1e-3
_ROUNDINGS = (0, 3e-6, 1e-4, 1e-2)  # each is tried if the factor fails with the last


class LinearPosterior:
    """By a Cholesky factor of I + J Jᵀ or of I + Jᵀ J, whichever is the cheaper.

    A volume has too many coefficients for the second. Only those that the data feel most are
    `kept` in it, and the others stay as the prior has them.
    """

    def __init__(self, jacobian: Jacobian) -> None:
        self.jacobian, (data, size) = jacobian, jacobian.shape
        is_volume = jacobian.ground.is_volume
        self._in_data = data < (_MOST_KEPT if is_volume else size)
        self._kept = _most_felt(jacobian) if is_volume and not self._in_data else slice(None)
        # Its entries have the rounding of single precision, which must not outweigh the prior.
        first = 0 if self._in_data and not is_volume else 1
        for rounding in _ROUNDINGS[first:-1]:
            with suppress(LinAlgError):
                self._root = self._factor(rounding)
                return
        self._root = self._factor(_ROUNDINGS[-1])

    def _factor(self, rounding: float) -> tuple[Floats, bool]:
        """With the diagonal raised by this share."""
        jacobian = self.jacobian
        gram = jacobian.data_matrix() if self._in_data else jacobian.normal_matrix(self._kept)
        gram[np.diag_indices_from(gram)] += 1 + rounding * np.diag(gram)
        return cho_factor(gram.T, True, overwrite_a=True, check_finite=False)

    @property
    def log_shrinkage(self) -> float:
        """The log of the posterior's volume over the prior's."""
        return -float(np.log(np.diag(self._root[0])).sum())

    def mean(self, data: Floats) -> Floats:
        """Shape (..., coefficient), for `data[..., datum]`."""
        if self._in_data:
            return self.jacobian.adjoint(cho_solve(self._root, data.T, check_finite=False).T)
        pull = self.jacobian.adjoint(data)
        mean = np.zeros_like(pull)
        mean[..., self._kept] = cho_solve(self._root, pull[..., self._kept].T, check_finite=False).T
        return mean

    def last_covariance(self, count: int) -> Floats:
        """Of so many of the last coefficients, shape (count, count)."""
        size = self.jacobian.shape[1]
        units = np.eye(count, size, size - count)
        if not self._in_data:
            return cho_solve(self._root, units.T[self._kept], check_finite=False)[-count:]
        columns = self.jacobian.apply(units).T
        return np.eye(count) - columns.T @ cho_solve(self._root, columns, check_finite=False)

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws from the posterior, less its mean: shape (count, coefficient)."""
        if self._in_data:
            truths, _, fitted = self._inversions(count, rng)
            return truths - fitted
        normal = rng.standard_normal((self.jacobian.shape[1], count))
        kept = normal[self._kept]
        normal[self._kept] = solve_triangular(
            self._root[0], kept, "T", lower=True, check_finite=False
        )
        return normal.T

    def trials(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Inversions of made-up data, from truths that the prior drew.

        Returns the fitted coefficients (trial, coefficient), the residuals (trial, datum), and the
        errors of the fitted data without their weights (trial, datum).
        """
        weights, (truths, noise, fitted) = self.jacobian.weights, self._inversions(count, rng)
        misses = self.jacobian._replace(weights=np.ones(weights.size)).apply(truths - fitted)
        return fitted, weights * misses + noise, misses

    def _inversions(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Truths, the noise on their data, and the means for those data."""
        noise, truths = (rng.standard_normal((count, each)) for each in self.jacobian.shape)
        return truths, noise, self.mean(self.jacobian.apply(truths) + noise)


def _most_felt(jacobian: Jacobian) -> Ints:
    """The coefficients with the longest columns of J, as random data show, and every effect's."""
    probes = stream(0, "probes").standard_normal((_PROBES, jacobian.shape[0]))
    felt = np.mean(jacobian.adjoint(probes) ** 2, axis=0)[: jacobian.ground.size]
    most = np.argsort(-felt, kind="stable")[: min(_MOST_KEPT, np.sum(felt > _UNFELT))]
    return np.append(np.sort(most), np.arange(felt.size, jacobian.shape[1]))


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
