"""Matrices of products of derivatives, for one function over a panel's grid."""

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike
from scipy import sparse

from ..materials import Array
from .grid import Grid

Orders = tuple[int, int]  # of a derivative, by x and by y

# Polynomials on [0, 1], by end. The cubics are Hermite's, for the value and the slope there.
_LINEAR = np.array([[1.0, -1], [0, 1]])
_CUBIC = np.array([[1.0, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]])
_CORNERS = [[0, 3], [1, 2]]  # by the end along x, and along y


class Integrals:
    """Bilinear, with w at each node; or bicubic, with w, ∂w/∂y, ∂w/∂x and ∂²w/∂x∂y."""

    def __init__(self, grid: Grid, *, cubic: bool) -> None:
        self._sides, self._shapes, n = grid.sides, _CUBIC if cubic else _LINEAR, 1 + cubic
        nodes = grid.elements[:, _CORNERS][:, :, None, :, None]
        kinds = np.arange(n * n).reshape(n, 1, n)
        self._unknowns = (n * n * nodes + kinds).reshape(len(nodes), -1)
        self._is_slope = np.arange(2 * n) % n

    def __call__(self, first: Orders, second: Orders, factor: ArrayLike = 1.0) -> sparse.csr_matrix:
        """∫ factor ∂w ∂w, with a factor for each element."""
        x, y = (self._along(self._sides[:, k], first[k], second[k]) for k in (0, 1))
        blocks = np.einsum("eac,ebd->eabcd", x * np.reshape(factor, (-1, 1, 1)), y)
        rows, columns = np.broadcast_arrays(self._unknowns[:, :, None], self._unknowns[:, None])
        return sparse.csr_matrix((blocks.ravel(), (rows.ravel(), columns.ravel())))

    def _along(self, lengths: Array, first: int, second: int) -> Array:
        points, weights = legendre.leggauss(4)
        a, b = (
            polynomial.polyval((1 + points) / 2, polynomial.polyder(self._shapes.T, order))
            for order in (first, second)
        )
        powers = 1 - first - second + self._is_slope[:, None] + self._is_slope
        return (a * weights / 2) @ b.T * lengths[:, None, None] ** powers
