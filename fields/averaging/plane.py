"""Covariances of local averages over segments, triangles and quadrilaterals.

Each is a four-dimensional integral over a pair of cells. A product Gauss rule converges slowly
across the kink of ρ at zero lag, because its points line up with the kink. So pairs that are close
get a lattice rule, whose points line up with nothing, and only distant pairs get Gauss rules.
"""

import numpy as np
from numba import njit

from .._arrays import Array
from ..correlation import Correlation
from ..support import Cells
from .compiling import kernel

# The largest cell diameter, in scales of fluctuation, for which each Korobov rule (points,
# multiplier) is used. The multipliers are among the best by the P₂ criterion in four dimensions,
# and do well on kinks in random directions.
_LATTICES = ((0.25, 509, 193), (1.5, 2039, 196), (8.0, 8191, 2805), (np.inf, 32749, 13171))
_TABLE_SIZE = 16384
_NEGLIGIBLE = 1e-8


def cell_covariance(correlation: Correlation, cells: Cells) -> Array:
    """The (m, m) covariance matrix of the averages."""
    metric = correlation._metric(cells.dim)
    maps = cells._maps()
    maps[:, : cells.dim] = metric @ maps[:, : cells.dim]
    corners = maps[:, :2] @ [[1, 1, 1, 1], [-1, 1, 1, -1], [-1, -1, 1, 1], [1, -1, 1, -1]]
    low, high = corners.min(axis=2), corners.max(axis=2)

    table, step = profile_table(correlation, (high.max(axis=0) - low.min(axis=0)).sum())

    rules = [_gauss_rule(2, cells.dim), _gauss_rule(4, cells.dim)]
    rules += [_lattice_rule(points, multiplier) for _, points, multiplier in _LATTICES]
    diameters = np.hypot(*(high - low).T)
    # A long, thin cell has many close neighbours, but its integrals are nearly two-dimensional.
    thin = (diameters > 1) & ((high - low).min(axis=1) < 0.25)
    difficulty = np.where(thin, np.maximum(diameters / 5, 1), diameters)
    lattices = 2 + np.searchsorted([limit for limit, _, _ in _LATTICES], difficulty)
    maps[:, :2] /= step
    covariance = np.empty((cells.size, cells.size))
    _fill(
        covariance,
        maps,
        low,
        high,
        diameters,
        lattices,
        tuple(rules),
        table,
        step,
        correlation._separable,
    )
    # In strips, since writing a column at a time misses the cache.
    for start in range(0, cells.size, 64):
        strip = slice(start, start + 64)
        covariance[:start, strip] = covariance[strip, :start].T
        corner = np.tril(covariance[strip, strip])
        covariance[strip, strip] = corner + np.tril(corner, -1).T
    return covariance


def profile_table(correlation: Correlation, span: float) -> tuple[Array, float]:
    """ρ at equal steps, which makes every model, also a Bessel function, as cheap as any."""
    step = max(min(correlation._reach(_NEGLIGIBLE), span), 1e-12) / (_TABLE_SIZE - 2)
    return correlation._profile(step * np.arange(_TABLE_SIZE, dtype=np.float64)), step


def _gauss_rule(order: int, dim: int) -> Array:
    """Rows s, t of the first cell, s, t of the second, and the weight."""
    along = np.polynomial.legendre.leggauss(order)
    across = along if dim == 2 else (np.zeros(1), np.ones(1))
    nodes, weights = (
        np.reshape(np.meshgrid(a, b, a, b), (4, -1)) for a, b in zip(along, across, strict=True)
    )
    return np.vstack([nodes, weights.prod(axis=0)])


def _lattice_rule(points: int, multiplier: int) -> Array:
    """The same rows for a lattice, folded by the tent map so that the integrand is periodic."""
    direction = [pow(multiplier, power, points) for power in range(4)]
    # Shifted, so that no point of a cell is paired with itself.
    shift = np.sqrt([[2], [3], [5], [7]])
    lattice = (np.outer(direction, np.arange(points)) / points + shift) % 1
    return np.vstack([1 - 4 * np.abs(lattice - 0.5), np.ones(points)])


@kernel
def _fill(
    covariance: Array,
    maps: Array,
    low: Array,
    high: Array,
    diameters: Array,
    lattices: np.ndarray,
    rules: tuple[Array, ...],
    table: Array,
    step: float,
    separable: bool,
) -> None:
    """The lower triangle, with for each pair the cheapest rule that its gap allows."""
    distances, masses = np.empty(rules[-1].shape[1]), np.empty(rules[-1].shape[1])
    last = len(table) - 2
    for i in range(len(maps)):
        for j in range(i + 1):
            gap_x = max(low[i, 0] - high[j, 0], low[j, 0] - high[i, 0])
            gap_y = max(low[i, 1] - high[j, 1], low[j, 1] - high[i, 1])
            x, y = max(gap_x, 0.0), max(gap_y, 0.0)
            gap = x + y if separable else np.sqrt(x * x + y * y)
            if gap >= last * step:
                covariance[i, j] = table[last]
                continue
            diameter = max(diameters[i], diameters[j])
            close = gap < 0.25 * diameter
            if separable:
                # This model has a kink all along both axes, which matters until ρ is small.
                overlap = max(-gap_x, -gap_y)
                close |= overlap * (table[int(gap / step)] - table[last]) > 5e-4
            rule = rules[max(lattices[i], lattices[j]) if close else int(gap < 2 * diameter)]
            _distances(maps[i], maps[j], rule, separable, last, distances, masses)
            total = mass = 0.0
            for k in range(rule.shape[1]):
                index = np.uint64(distances[k])
                below, above = table[index], table[index + np.uint64(1)]
                total += masses[k] * (below + (distances[k] - index) * (above - below))
                mass += masses[k]
            covariance[i, j] = total / mass


@njit(nogil=True, fastmath=True, error_model="numpy", inline="always")
def _distances(
    a: Array, b: Array, rule: Array, separable: bool, limit: int, distances: Array, masses: Array
) -> None:
    """The distance between the rule's points in cells a and b, and each pair's weight."""
    x0, y0 = a[0, 0] - b[0, 0], a[1, 0] - b[1, 0]
    ax1, ax2, ax3, ay1, ay2, ay3 = a[0, 1], a[0, 2], a[0, 3], a[1, 1], a[1, 2], a[1, 3]
    bx1, bx2, bx3, by1, by2, by3 = b[0, 1], b[0, 2], b[0, 3], b[1, 1], b[1, 2], b[1, 3]
    aj0, aj1, aj2, bj0, bj1, bj2 = a[2, 0], a[2, 1], a[2, 2], b[2, 0], b[2, 1], b[2, 2]
    for k in range(rule.shape[1]):
        s, t, p, q = rule[0, k], rule[1, k], rule[2, k], rule[3, k]
        x = x0 + ax1 * s + (ax2 + ax3 * s) * t - bx1 * p - (bx2 + bx3 * p) * q
        y = y0 + ay1 * s + (ay2 + ay3 * s) * t - by1 * p - (by2 + by3 * p) * q
        distances[k] = min(abs(x) + abs(y) if separable else np.sqrt(x * x + y * y), limit)
        masses[k] = rule[4, k] * (aj0 + aj1 * s + aj2 * t) * (bj0 + bj1 * p + bj2 * q)
