"""The Nataf joint law: any marginals, joined by correlated normals."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from ..checks import Array, number, one_of
from ..limit_state import Evaluation, LimitState
from .base import NODES, WEIGHTS, Marginal, at_nodes, floats

TERMS = 60
ROUNDING = 1e-9


def gaussian_correlation(a: Marginal, b: Marginal, rho: float) -> float:
    """The correlation of the underlying normals that gives a and b the Pearson correlation rho."""
    from scipy.optimize import brentq

    if abs(number("rho", rho)) > 1:
        raise ValueError(f"rho must lie between -1 and 1, not {rho:g}.")
    if rho == 0:
        return 0.0
    pearson = _pearson_of_gaussian(a, b)
    least, most = pearson(-1.0), pearson(1.0)
    if not least - ROUNDING <= rho <= most + ROUNDING:
        raise ValueError(
            f"rho is {rho:g}, but these two laws can only have a correlation between {least:.4g} "
            f"and {most:.4g}. Choose one in that range, or give that of the underlying normals."
        )
    if not least + ROUNDING < rho < most - ROUNDING:
        return math.copysign(1.0, rho)
    return float(brentq(lambda r: pearson(r) - rho, -1, 1, xtol=1e-14))


def _pearson_of_gaussian(a: Marginal, b: Marginal) -> Polynomial:
    """Mehler's formula: ρ(r) = Σ aₖ bₖ rᵏ, with the Hermite coefficients of the two maps."""
    x, y = _standardised(a), _standardised(b)
    terms = (_hermite() @ x) * (_hermite() @ y)
    # What the series leaves out goes into two more terms, which makes ρ(±1) exact.
    up = WEIGHTS @ (x * y) - terms.sum()
    down = WEIGHTS @ (x * y[::-1]) - Polynomial(terms)(-1.0)
    return Polynomial(np.r_[terms, (up + down) / 2, (up - down) / 2])


def _standardised(law: Marginal) -> Array:
    if law.std == 0:
        raise ValueError("rho cannot apply to a constant. Remove the correlation.")
    if not math.isfinite(law.std):
        raise ValueError(
            "rho has no meaning for a law without a finite std. "
            "Give the correlation of the underlying normals in its place."
        )
    x = at_nodes(law)
    x -= WEIGHTS @ x
    return x / math.sqrt(WEIGHTS @ x**2)


@cache
def _hermite() -> Array:
    """The orthonormal Hermite polynomials at the nodes, times the weights."""
    rows = [np.ones_like(NODES), NODES]
    for k in range(1, TERMS - 1):
        rows.append((NODES * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1))
    return np.array(rows) * WEIGHTS


class Nataf:
    """Variables with these marginals, as a map of as many independent standard normals u.

    `correlation` is a matrix of Pearson correlations of the variables themselves, or with
    `of="gaussian"` of the underlying normals. Without it the variables are independent.
    Arrays have one variable in each column.
    """

    def __init__(
        self,
        marginals: Sequence[Marginal],
        correlation: ArrayLike | None = None,
        *,
        of: Literal["pearson", "gaussian"] = "pearson",
    ) -> None:
        one_of("of", of, ["pearson", "gaussian"])
        self.marginals = tuple(marginals)
        if not self.marginals or not all(isinstance(law, Marginal) for law in self.marginals):
            raise ValueError("marginals must be a list of one or more results of marginal().")
        self.dimension = len(self.marginals)
        # Copies of one law are mapped together, which matters with thousands of them.
        columns: dict[int, list[int]] = {}
        for i, law in enumerate(self.marginals):
            columns.setdefault(id(law), []).append(i)
        self._groups = [(self.marginals[group[0]], np.array(group)) for group in columns.values()]
        self._factor = None if correlation is None else self._factorise(floats(correlation), of)

    def _factorise(self, matrix: Array, of: str) -> Array:
        n = self.dimension
        if matrix.shape != (n, n):
            raise ValueError(f"correlation must have shape ({n}, {n}), not {matrix.shape}.")
        if not np.all(np.abs(matrix) <= 1 + ROUNDING):
            raise ValueError("correlation must hold numbers between -1 and 1.")
        if max(np.abs(matrix - matrix.T).max(), np.abs(matrix.diagonal() - 1).max()) > ROUNDING:
            raise ValueError("correlation must be symmetric, with ones on its diagonal.")
        matrix = matrix.clip(-1, 1)
        if of == "pearson":
            convert = cache(gaussian_correlation)
            for i, j in np.argwhere(np.triu(matrix, 1)):
                try:
                    r = convert(self.marginals[i], self.marginals[j], float(matrix[i, j]))
                except ValueError as error:
                    raise ValueError(f"correlation[{i}, {j}]: {error}") from None
                matrix[i, j] = matrix[j, i] = r
        least = np.linalg.eigvalsh(matrix)[0]
        if least < -ROUNDING:
            raise ValueError(
                "correlation: these values contradict each other, and no Nataf joint law has them "
                f"(the normals' matrix has the eigenvalue {least:.3g}). Weaken them, check their "
                "signs, or add the correlation that two others imply."
            )
        return _semidefinite_cholesky(matrix)

    def correlated(self, u: ArrayLike) -> Array:
        """The underlying, correlated normals."""
        u = self._checked("u", u)
        return u if self._factor is None else u @ self._factor.T

    def from_normal(self, u: ArrayLike) -> Array:
        """The variables x."""
        return self._each("from_normal", self.correlated(u))

    def to_normal(self, x: ArrayLike) -> Array:
        """The u that gives x; the shortest one, where a correlation of ±1 leaves a choice."""
        z = self._each("to_normal", self._checked("x", x))
        return z if self._factor is None else z @ np.linalg.pinv(self._factor).T

    def adjoint(self, u: ArrayLike, gradient: ArrayLike) -> Array:
        """dg/du, from dg/dx at x = from_normal(u)."""
        slope = self._checked("gradient", gradient) * self._each("derivative", self.correlated(u))
        return slope if self._factor is None else slope @ self._factor

    def limit_state(
        self, function: Callable[..., ArrayLike | Evaluation], **options: Any
    ) -> LimitState:
        """The limit state of a function that takes one array for each variable, in order.

        `options` are those of `LimitState`, such as `progress`, `no_value`, `batch` and `free`.
        """
        if "gradient" in options:
            raise ValueError("gradient needs LimitState itself, with adjoint() to reach dg/du.")
        options.setdefault("factor", self._factor)
        return LimitState(lambda u: function(*self.from_normal(u).T), self.dimension, **options)

    def _each(self, name: str, values: Array) -> Array:
        result = np.empty(values.shape)
        for law, columns in self._groups:
            result[..., columns] = getattr(law, name)(values[..., columns])
        return result

    def _checked(self, name: str, values: ArrayLike) -> Array:
        array = floats(values)
        if array.shape[-1:] != (self.dimension,):
            raise ValueError(f"{name} must have shape (n, {self.dimension}), not {array.shape}.")
        return array


def _semidefinite_cholesky(matrix: Array) -> Array:
    """A lower factor, with a zero column for each variable that earlier ones determine."""
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > 1e-12:
            factor[j:, j] = column / math.sqrt(column[0])
    return factor
