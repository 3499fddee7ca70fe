# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear model y = Phi h + noise in Gram form, which costs nothing per sample to solve."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack


@dataclass(frozen=True)
class NormalEquations:
    """All that the R columns of y say about the R columns of h. Independent parts add with `+`."""

    gram: np.ndarray  # [K, K]: Phi^H Phi
    correlation: np.ndarray  # [K, R]: Phi^H y
    energy: float  # |y|^2
    count: float  # the samples in one column of y

    @classmethod
    def from_atoms(
        cls, atoms: np.ndarray, samples: np.ndarray, weights: np.ndarray | None = None
    ) -> "NormalEquations":
        """From Phi^T [K, n], y^T [R, n] or [n], and a weight [n] on each squared error."""
        samples = np.atleast_2d(samples)
        count = samples.shape[1]
        if weights is not None:
            root = np.sqrt(weights)
            atoms, samples, count = atoms * root, samples * root, int(np.count_nonzero(weights))
        gram = _fill_upper(blas.zherk(1, atoms.T, trans=2, lower=True))
        return cls(gram, (atoms @ samples.conj().T).conj(), np.vdot(samples, samples).real, count)

    def __add__(self, other: "NormalEquations") -> "NormalEquations":
        return NormalEquations(
            self.gram + other.gram,
            self.correlation + other.correlation,
            self.energy + other.energy,
            self.count + other.count,
        )

    def subset(self, atoms: np.ndarray) -> "NormalEquations":
        """With only the atoms of the given indices."""
        gram = self.gram[np.ix_(atoms, atoms)]
        return NormalEquations(gram, self.correlation[atoms], self.energy, self.count)

    def residual(self, mean: np.ndarray, covariance: np.ndarray | None = None) -> float:
        """|y - Phi h|^2 for h [K, R], or its expectation if each column has `covariance`."""
        total = self.energy + np.vdot(mean, self.gram @ mean - 2 * self.correlation).real
        if covariance is not None:
            total += mean.shape[1] * np.vdot(covariance, self.gram).real
        # The difference of large terms has no digits below this.
        return max(total, 1e-13 * self.energy, 1e-100)


def _fill_upper(lower: np.ndarray) -> np.ndarray:
    """The Hermitian matrix of a lower triangle that has zeros above it."""
    full = lower + lower.conj().T
    np.fill_diagonal(full, lower.diagonal().real)
    return full


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    factor, failed = lapack.zpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return factor


def invert_hermitian(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix, from its lower triangle."""
    return _fill_upper(lapack.zpotri(_cholesky(matrix), lower=True, overwrite_c=True)[0])


def _scaled_precision(
    equations: NormalEquations, prior: np.ndarray, noise_power: float
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior precision [K, K] of the gains over their prior deviations, and those [K]."""
    root = np.sqrt(prior)
    precision = equations.gram * np.outer(root, root / noise_power)
    # The second term keeps a singular Gram matrix positive through rounding when there is no noise.
    np.fill_diagonal(precision, precision.diagonal() * (1 + 1e-12) + 1)
    return precision, root


def posterior(
    equations: NormalEquations, prior: np.ndarray, noise_power: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean [K, R] and covariance [K, K] of h, for prior variances [K], which may be zero."""
    precision, root = _scaled_precision(equations, prior, noise_power)
    covariance = invert_hermitian(precision) * np.outer(root, root)
    return covariance @ equations.correlation / noise_power, covariance


def marginals(
    equations: NormalEquations, prior: np.ndarray, noise_power: float
) -> tuple[np.ndarray, np.ndarray]:
    """`posterior` with only the covariance's diagonal [K], in half the time."""
    precision, root = _scaled_precision(equations, prior, noise_power)
    factor = _cholesky(precision)
    mean = lapack.zpotrs(factor, root[:, None] * equations.correlation, lower=True)[0]
    parts = lapack.ztrtri(factor, lower=True, overwrite_c=True)[0].T.view(float)
    return root[:, None] / noise_power * mean, prior * np.einsum("kj,kj->k", parts, parts)
