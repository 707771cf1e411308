"""Check a request for a generator, choose the method and build it."""

from dataclasses import replace
from numbers import Real

import numpy as np

from .._arrays import available_memory, is_count, require_memory
from ..correlation import Correlation
from ..covariance import DENSE_ADVICE, covariance_matrix
from ..generator import Generator, Target
from ..support import Cells, Grid, Points, Support
from .cmd import Dense, decompose
from .kl import expand, low_rank

METHODS = ("auto", "kl", "cmd", "fft", "las")

# The sizes beyond which "auto" prefers the FFT. That is exact on a grid, good to about 0.5 % on a
# mesh with many times more normals, and poorest at points, which stay dense as long as they can.
_DENSE_GRID_SIZE = 2000
_DENSE_MESH_SIZE = 5000
_DENSE_SIZE = 12000
# The covariance matrix and its triangular factor, in matrices.
_DENSE_COPIES = 1.6
# In scales of fluctuation. In a wider cell, the quadrature points step over the peak of ρ.
_WIDEST_CELL = 500


def make_generator(
    correlation: Correlation,
    support: Support,
    *,
    method: str = "auto",
    average: bool = True,
    terms: int | None = None,
    variance_kept: float | None = None,
) -> Generator:
    """A generator of a normal field with this correlation, zero mean and unit point variance.

    Cells get their local averages, or with `average=False` the values at their centres. `terms` or
    `variance_kept` truncates a Karhunen-Loève expansion, and makes "auto" choose one.
    """
    if not isinstance(correlation, Correlation):
        raise ValueError(f"correlation must be a Correlation, not {type(correlation).__name__}.")
    if not isinstance(support, Support):
        raise ValueError(f"support must be Points, a Grid or Cells, not {type(support).__name__}.")
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}.")
    if not isinstance(average, bool | np.bool_):
        raise ValueError(f"average must be True or False, not {average!r}.")
    check_scale(correlation, support, average)
    if terms is not None or variance_kept is not None:
        _check_truncation(method, terms, variance_kept, support.size)
        method = "kl"
    target = Target(correlation, support, bool(average))
    return replace(_build(target, method, terms, variance_kept), _target=target)


def _build(
    target: Target, method: str, terms: int | None, variance_kept: float | None
) -> Generator:
    correlation, support, average = target
    if method == "auto":
        return _automatic(correlation, support, average)
    if method in ("fft", "las"):
        return _on_grid(correlation, support, method, average)
    size = support.size
    # Unless the terms are few, an expansion may need all the eigenvectors, with their workspace.
    copies = 4 if method == "kl" and not (terms and 10 * terms < size) else _DENSE_COPIES
    require_memory(copies * size**2, f'The method "{method}" on {size} values', DENSE_ADVICE)
    covariance = covariance_matrix(correlation, support, average=average)
    if method == "kl":
        return expand(covariance, support.weights, terms, variance_kept)
    return decompose(covariance)


def _on_grid(correlation: Correlation, support: Support, method: str, average: bool) -> Generator:
    from .gridded import on_grid  # so that the dense methods do not wait for the FFT's import

    return on_grid(correlation, support, method, average)


def check_scale(correlation: Correlation, support: Support, average: bool) -> None:
    rates = correlation._rates(support.dim)
    if isinstance(support, Points) or not average:
        return
    sides = support.spacing if isinstance(support, Grid) else np.ptp(support.corners, axis=1)
    if (widest := np.max(rates * sides)) > _WIDEST_CELL:
        raise ValueError(
            f"scale is so short that a cell is {widest:.3g} scales of fluctuation wide, and its "
            "average hardly varies. Check the units of the scale, or use smaller cells."
        )


def _check_truncation(
    method: str, terms: int | None, variance_kept: float | None, size: int
) -> None:
    if method not in ("auto", "kl"):
        name = "variance_kept" if terms is None else "terms"
        raise ValueError(f'{name} would be ignored by the method "{method}". Omit it, or use "kl".')
    if terms is not None and variance_kept is not None:
        raise ValueError("terms and variance_kept both truncate the expansion: give only one.")
    if terms is not None and not (is_count(terms) and terms <= size):
        raise ValueError(
            f"terms must be a whole number from 1 to the number of values, {size}, not {terms!r}."
        )
    if variance_kept is not None and not (
        isinstance(variance_kept, Real) and 0 < float(variance_kept) <= 1
    ):
        raise ValueError(f"variance_kept must be above 0 and at most 1, not {variance_kept!r}.")


def _automatic(correlation: Correlation, support: Support, average: bool) -> Generator:
    size = support.size
    if correlation.floor == 1 or not correlation._rates(support.dim).any():
        require_memory(2 * size, f"A field of {size} values", "Use fewer cells.")
        description = f"One random value for all {size} places, as they are perfectly correlated."
        return Generator(Dense(np.ones((size, 1))), np.ones(size), "kl", description)
    fits = size <= _DENSE_SIZE and 8 * _DENSE_COPIES * size**2 < available_memory()
    mesh = average and isinstance(support, Cells)
    grid = isinstance(support, Grid)
    if not fits or (grid and size > _DENSE_GRID_SIZE) or (mesh and size > _DENSE_MESH_SIZE):
        generator = _on_grid(correlation, support, "fft", average)
        if not fits or not generator.warnings:
            return generator
    covariance = covariance_matrix(correlation, support, average=average)
    # What is dropped is no more than the error that quadrature has left in the matrix.
    tolerance = 3e-4 if mesh else 1e-6
    return low_rank(covariance, support.weights, tolerance) or decompose(covariance)
