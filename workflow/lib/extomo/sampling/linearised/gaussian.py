"""The posterior for fixed rays, from one factorisation of its precision."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import splu

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.model.matern import MaternField
from extomo.sampling.budget import MOST_DENSE_CELLS

# Long paths join most cells, and a sparse factor then fills in. LAPACK is far faster at that.
_DENSE_SHARE, _MOST_ENTRIES = 0.03, 30_000_000


class Trials(NamedTuple):
    """Inversions of made-up data, from truths that the prior drew. The last axis is the trial."""

    fitted: Floats  # (unknown, trial)
    errors: Floats  # (unknown, trial): each is a draw from the posterior, less its mean
    residuals: Floats  # (datum, trial), in σ


class SparseGaussian:
    """For data = `jacobian @ point` + noise, of standard deviation 1 / `weights[datum]`.

    A point is the cells of the `field`, then unknowns of these prior `variances`.
    """

    def __init__(
        self, jacobian: sparse.csr_array, weights: Floats, field: MaternField, variances: Floats
    ) -> None:
        self.field, self.variances, self.weights = field, variances, weights
        self.weighted = sparse.csr_array(sparse.diags_array(weights) @ jacobian)
        self.prior = sparse.block_diag([field.precision, sparse.diags_array(1 / variances)], "csr")
        self._solve, self._log_determinant = _factorised(
            self.weighted.T.tocsr() @ self.weighted + self.prior
        )

    def mean(self, data: Floats) -> Floats:
        """Shape (unknown,)."""
        return self._solve(self.weighted.T @ (self.weights * data))

    @property
    def log_shrinkage(self) -> float:
        """The log of the posterior's volume over the prior's."""
        of_prior = self.field.log_determinant - np.log(self.variances).sum()
        return float(of_prior - self._log_determinant()) / 2

    def last_covariance(self, count: int) -> Floats:
        """Of so many of the last unknowns, shape (count, count)."""
        size = self.prior.shape[0]
        return self._solve(np.eye(size, count, count - size))[size - count :]

    def trials(self, count: int, rng: np.random.Generator) -> Trials:
        cells = self.field.draw(rng.standard_normal((self.field.grid.size, count)))
        others = np.sqrt(self.variances)[:, None] * rng.standard_normal(
            (self.variances.size, count)
        )
        truths = np.vstack([cells, others])
        data = self.weighted @ truths + rng.standard_normal((self.weights.size, count))
        fitted = self._solve(self.weighted.T @ data)
        return Trials(fitted, truths - fitted, data - self.weighted @ fitted)


def _factorised(
    precision: sparse.csr_array,
) -> tuple[Callable[[Floats], Floats], Callable[[], float]]:
    """Functions that solve with a positive definite matrix, and give its log determinant."""
    size = precision.shape[0]
    if size <= MOST_DENSE_CELLS and precision.nnz > _DENSE_SHARE * size**2:
        factor = cho_factor(precision.toarray().T, overwrite_a=True, check_finite=False)
        solve = partial(cho_solve, factor, check_finite=False)
        return solve, lambda: 2 * np.log(np.diag(factor[0])).sum()
    if precision.nnz > _MOST_ENTRIES:
        raise InputError(
            f"--cells: these rays join too many of the cells; ask for under {MOST_DENSE_CELLS:,}"
        )
    lu = splu(precision.T, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return lu.solve, lambda: np.log(lu.U.diagonal()).sum()
