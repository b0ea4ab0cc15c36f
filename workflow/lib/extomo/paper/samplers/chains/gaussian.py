"""The posterior where the likelihood is Gaussian in the coefficients."""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from extomo.support.arrays import Floats
from extomo.support.jit import kernel


class Gaussian(NamedTuple):
    """Its precision is `root @ root.T`, and `root` is a lower triangle."""

    mean: Floats  # (coefficient,)
    root: Floats  # (coefficient, coefficient)

    @classmethod
    def of(cls, hessian: Floats, pull: Floats, variances: Floats) -> Self:
        """A prior of these `variances`, times exp(pull · x - x · hessian · x / 2)."""
        root = _root(hessian, variances)
        half = solve_triangular(root, pull, lower=True, check_finite=False)
        return cls(solve_triangular(root.T, half, check_finite=False), root)

    @property
    def log_volume(self) -> float:
        """Half the log determinant of the covariance."""
        return -float(np.log(np.diag(self.root)).sum())

    def standardised(self, point: Floats) -> Floats:
        """The standard normal vector that stands for a point."""
        return (point - self.mean) @ self.root

    def point_at(self, standard: Floats) -> Floats:
        """The inverse of `standardised`."""
        return self.mean + solve_triangular(self.root.T, standard, check_finite=False)


@kernel
def _root(hessian: Floats, variances: Floats) -> Floats:
    """A kernel, since SciPy's Cholesky holds the GIL, and chains would wait for each other."""
    precision = np.empty(hessian.shape)
    for row in range(variances.size):
        for column in range(variances.size):
            precision[row, column] = hessian[row, column]
        precision[row, row] += 1 / variances[row]
    return np.linalg.cholesky(precision)  # type: ignore[return-value]
