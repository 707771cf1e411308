"""FFT and LAS on any support, with the error of the result measured from its linear map."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Array, require_memory
from ..correlation import Correlation
from ..covariance import covariance_among, lag_table
from ..generator import NOTABLE_ERROR, Generator, LinearMap
from ..resolution import cell_sizes
from ..support import Cells, Grid, Points, Support
from .covering import Mapped, covering_grid, covering_weights, point_noise
from .fft import Embedding, embed
from .las import Subdivision, subdivide

_PROBES = 32
_NEIGHBOURS = 16


def on_grid(correlation: Correlation, support: Support, method: str, average: bool) -> Generator:
    if isinstance(support, Grid) and (average or method == "fft"):
        direct = _direct(correlation, support, method, average)
        if not (direct.warnings and correlation.angle % 90):
            return direct
        # Long streaks that cross the grid at a slant do better on a grid that follows them.
        turned = _covered(correlation, _as_cells(support), method, average)
        return turned if not turned.warnings else direct
    return _covered(correlation, support, method, average)


def _as_cells(grid: Grid) -> Cells:
    require_memory(
        50 * grid.dim**2 * grid.size, f"A turned grid of {grid.size} cells", "Use fewer cells."
    )
    return grid._cells(np.arange(grid.size))


def _covered(correlation: Correlation, given: Support, method: str, average: bool) -> Generator:
    # The covering grid follows the principal axes of the correlation.
    turn = correlation._rotation(given.dim).T
    correlation = replace(correlation, angle=0.0)
    support = (
        Cells(given.corners @ turn)
        if isinstance(given, Cells) and average
        else Points(given.centres @ turn)
    )
    grid = covering_grid(correlation, support)
    # The map has an error of its own, so an exact embedding would buy nothing.
    source: Embedding | Subdivision = (
        embed(correlation, grid, average=True, tolerance=1e-3, budget=1 << 19)
        if method == "fft"
        else subdivide(correlation, grid)
    )
    weights = covering_weights(grid, support)
    variance = source.variance(weights)
    noise = point_noise(support, variance) if isinstance(support, Points) else None
    if noise is not None:
        variance = np.maximum(variance, 1.0)
    mapped = Mapped(source, weights, noise)
    error = _support_error(correlation, support, mapped, variance)
    target = f"{support.size} {'cells' if isinstance(support, Cells) else 'points'}"
    return _measured(
        mapped, variance, method, f"{source.summary}, mapped to {target}", error, source
    )


def _direct(correlation: Correlation, grid: Grid, method: str, average: bool) -> Generator:
    require_memory(4 * grid.size, f"A grid of {grid.size} cells", "Use fewer cells.")
    # Along an axis with an infinite scale, one cell is drawn and repeated.
    shape = np.where(correlation._rates(grid.dim) > 0, grid.shape, 1)
    drawn = Grid(shape.tolist(), grid.spacing)
    source: Embedding | Subdivision = (
        embed(correlation, drawn, average) if method == "fft" else subdivide(correlation, drawn)
    )
    linear: LinearMap = source
    variance: Array | Callable[[], Array] = source.variance
    if drawn.size < grid.size:
        cell = np.broadcast_to(np.arange(drawn.size).reshape(drawn.shape), grid.shape).ravel()
        linear = Mapped(
            source, sparse.csr_array((np.ones(grid.size), (np.arange(grid.size), cell)))
        )
        variance = source.variance()[cell]
    if isinstance(source, Embedding):
        return Generator(linear, variance, method, f"{source.summary}.", source.warnings)
    error = _grid_error(correlation, drawn, source)
    return _measured(linear, variance, method, source.summary, error, source)


def _measured(
    linear: LinearMap,
    variance: Array | Callable[[], Array],
    method: str,
    summary: str,
    error: float,
    source: Embedding | Subdivision,
) -> Generator:
    figure = f"{100 * round(error, 6):.2g}% of the variance" if error < 0.99 else "all the variance"
    warnings = source.warnings
    if error > NOTABLE_ERROR:
        warnings += (
            f'The "{method}" generator has covariance errors of up to {figure} here. '
            'The "cmd" generator has none.',
        )
    description = f"{summary}; the largest covariance error in a sample of rows is {figure}."
    return Generator(linear, variance, method, description, warnings)


def _scatter(size: int) -> np.ndarray:
    """The rows to check, which are always the same."""
    return np.random.default_rng(0).choice(size, min(size, _PROBES), replace=False)


def _covariance_row(linear: LinearMap, row: int) -> Array:
    return linear.apply(np.ascontiguousarray(linear.adjoint(np.eye(1, linear.size, row))))[0]


def _grid_error(correlation: Correlation, grid: Grid, linear: LinearMap) -> float:
    table = lag_table(correlation, grid.spacing, [n - 1 for n in grid.shape], average=True)
    axes = tuple(range(grid.dim))
    targets = np.flip(np.lib.stride_tricks.sliding_window_view(table, grid.shape), axes)
    errors = (
        _covariance_row(linear, row) - targets[np.unravel_index(row, grid.shape)].ravel()
        for row in _scatter(grid.size)
    )
    return float(max(np.abs(error).max() for error in errors) / table.max())


def _support_error(
    correlation: Correlation, support: Cells | Points, linear: LinearMap, variance: Array
) -> float:
    """Each probe is checked against its nearest neighbours, the other probes and theirs."""
    probes = np.unique([variance.argmin(), variance.argmax(), *_scatter(support.size)])
    metric = correlation._metric(support.dim)
    if isinstance(support, Cells):
        # The grid resolves the smallest cells worst, and a scatter would miss them.
        sides = cell_sizes(support, metric)
        probes = np.union1d(probes, np.argsort(sides.sum(axis=1))[: _PROBES // 4])
    centres = support.centres @ metric.T
    nearest = [
        np.argsort(np.square(centres - centres[row]).sum(axis=1))[:_NEIGHBOURS] for row in probes
    ]
    columns = np.unique(np.concatenate([probes, *nearest]))
    among = covariance_among(correlation, support, columns, average=True)
    target = among[np.searchsorted(columns, probes)]
    actual = np.array([_covariance_row(linear, row)[columns] for row in probes])
    return float(np.abs(actual - target).max() / target.max())
