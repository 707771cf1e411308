"""Covariance matrix decomposition: Cholesky's factor, or the symmetric root where that fails."""

from dataclasses import dataclass

import numpy as np
import scipy

from .._arrays import Array, require_memory
from ..covariance import DENSE_ADVICE
from ..generator import INDEFINITE, Generator

# Above this size an eigendecomposition takes ten or more times as long as Cholesky's, so a small
# shift of the diagonal is tried first.
_EIGEN_SIZE = 3000
_SHIFTS = (0.0, 1e-10, 1e-6, 1e-4, 1e-3)
_PANEL_ROWS = 64


@dataclass(frozen=True, eq=False)
class Dense:
    matrix: Array

    @property
    def dimension(self) -> int:
        return self.matrix.shape[1]

    @property
    def size(self) -> int:
        return len(self.matrix)

    def apply(self, u: Array) -> Array:
        return u @ self.matrix.T

    def adjoint(self, v: Array) -> Array:
        return v @ self.matrix

    def variance(self) -> Array:
        return np.einsum("ij,ij->i", self.matrix, self.matrix)


@dataclass(frozen=True, eq=False)
class Triangular:
    """A lower triangle as panels of rows, which halves both the memory and the work."""

    panels: tuple[Array, ...]

    @property
    def dimension(self) -> int:
        return self.panels[-1].shape[1]

    @property
    def size(self) -> int:
        return self.dimension

    def apply(self, u: Array) -> Array:
        values = np.empty_like(u)
        for panel in self.panels:
            rows, stop = panel.shape
            np.matmul(u[:, :stop], panel.T, out=values[:, stop - rows : stop])
        return values

    def adjoint(self, v: Array) -> Array:
        u = np.zeros_like(v)
        for panel in self.panels:
            rows, stop = panel.shape
            u[:, :stop] += v[:, stop - rows : stop] @ panel
        return u

    def variance(self) -> Array:
        return np.concatenate([Dense(panel).variance() for panel in self.panels])


def decompose(covariance: Array) -> Generator:
    """A generator with this covariance matrix, which is overwritten."""
    size = len(covariance)
    name = f"Covariance matrix decomposition of {size} values"
    diagonal = covariance.diagonal().copy()
    for shift in _SHIFTS if size > _EIGEN_SIZE else _SHIFTS[:1]:
        np.fill_diagonal(covariance, diagonal * (1 + shift))
        # LAPACK sees the transpose, so its upper factor is our lower one, and it leaves the rest.
        _, failed = scipy.linalg.lapack.dpotrf(
            covariance.T, lower=False, overwrite_a=True, clean=False
        )
        if not failed:
            factor = Triangular(
                tuple(
                    np.tril(covariance[start : start + _PANEL_ROWS, : start + _PANEL_ROWS], start)
                    for start in range(0, size, _PANEL_ROWS)
                )
            )
            note = f"with the variance raised by a share of {shift:g}" if shift else "in full"
            return Generator(factor, factor.variance(), "cmd", f"{name} by Cholesky, {note}.")
        for row in range(size):
            covariance[row, :row] = covariance[:row, row]
    np.fill_diagonal(covariance, diagonal)
    root = Dense(symmetric_root(covariance))
    variance = root.variance()
    error = np.abs(variance - diagonal).max() / diagonal.max()
    description = (
        f"{name} by the symmetric root, as the matrix is not positive definite in floating point; "
        f"the largest covariance error is {error:.1g} of the variance."
    )
    return Generator(root, variance, "cmd", description, indefinite_warning(error))


def eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues from the largest down, and eigenvectors as columns. The matrix is overwritten."""
    size = len(matrix)
    require_memory(3 * size**2, f"The eigendecomposition of {size} values", DENSE_ADVICE)
    values, vectors = scipy.linalg.eigh(
        matrix.T, overwrite_a=True, check_finite=False, driver="evd"
    )
    return values[::-1], vectors[:, ::-1]


def symmetric_root(matrix: Array) -> Array:
    """The root of the nearest positive semi-definite matrix. The matrix is overwritten."""
    values, vectors = eigenpairs(matrix)
    # Eigenvalues of rounding size would otherwise have roots of 1e-8.
    rank = np.count_nonzero(values > 4e-15 * abs(values[0]))
    half = vectors[:, :rank] * values[:rank] ** 0.25
    return half @ half.T


def indefinite_warning(error: float) -> tuple[str, ...]:
    if error <= INDEFINITE:
        return ()
    return (
        "No normal field has this correlation here: its matrix is not positive definite. Dropping "
        f"the negative eigenvalues changes covariances by {error:.1%} of the variance.",
    )
