"""Covariances of local averages over solid cells, each a six-dimensional integral.

Every cell has a set of points, and a covariance is the mean of ρ over all pairs from two sets.
That is the covariance of something, so the matrix stays close to positive definite, which it
would not with a rule of its own for each pair. Distant pairs take a few Gauss points instead.
"""

import numpy as np

from .._arrays import Array
from ..correlation import Correlation
from ..support import Cells
from .compiling import kernel
from .lattices import LEVELS, lattice_size, scattered
from .plane import profile_table

# The largest cell, in scales of fluctuation, for each level of points but the last. Its size is
# the root of its widest section, as a needle needs no more points than a line does.
_WIDEST = (0.6, 2.0, 6.0)
_LONGEST = (2.5, 10.0, 40.0)


def solid_covariance(correlation: Correlation, cells: Cells) -> Array:
    """The (m, m) covariance matrix of the averages."""
    metric = correlation._metric(3)
    corners = cells.corners @ metric.T
    low, high = corners.min(axis=1), corners.max(axis=1)
    table, step = profile_table(correlation, (high.max(axis=0) - low.min(axis=0)).sum())
    sides = np.sort(high - low, axis=1)
    diameters = np.linalg.norm(sides, axis=1)
    levels = np.maximum(
        np.searchsorted(_WIDEST, np.sqrt(sides[:, 1] * sides[:, 2])),
        np.searchsorted(_LONGEST, diameters),
    )

    def rows(points: Array, weights: Array) -> Array:
        return np.vstack([(points @ (metric.T / step)).reshape(-1, 3).T, weights.ravel()])

    def close_rule(seed: int, finer: int) -> tuple[Array, np.ndarray]:
        """Rows x, y, z and the weight, and where each cell's columns start and stop."""
        parts, spans, filled = [], np.empty((cells.size, 2), np.int64), 0
        for level in np.unique(levels).tolist():
            alike = np.flatnonzero(levels == level)
            level = min(level + finer, LEVELS - 1)
            count = lattice_size(3, level)
            for some in np.array_split(alike, 1 + len(alike) * count // 100_000):
                parts.append(rows(*scattered(Cells(cells.corners[some]), level, seed + filled)))
                spans[some] = filled + count * (np.arange(len(some))[:, None] + [0, 1])
                filled += count * len(some)
        return np.ascontiguousarray(np.hstack(parts)), spans

    covariance = np.empty((cells.size, cells.size))
    _fill(
        covariance,
        low / step,
        high / step,
        diameters / step,
        np.ascontiguousarray(rows(*cells._quadrature())),
        *close_rule(1, 0),
        # A second set for each cell's own variance, so that no point is paired with itself.
        *close_rule(2, 1),
        table,
        step,
        correlation._separable,
    )
    return covariance


@kernel
def _fill(
    covariance: Array,
    low: Array,
    high: Array,
    diameters: Array,
    distant: Array,
    close: Array,
    spans: np.ndarray,
    twins: Array,
    twin_spans: np.ndarray,
    table: Array,
    step: float,
    separable: bool,
) -> None:
    """Lengths are in steps of the table."""
    last, few = len(table) - 2, distant.shape[1] // len(low)
    work = np.empty((twin_spans[:, 1] - twin_spans[:, 0]).max())
    for i in range(len(low)):
        for j in range(i + 1):
            gap = overlap = 0.0
            for axis in range(3):
                apart = max(low[i, axis] - high[j, axis], low[j, axis] - high[i, axis])
                gap += max(apart, 0.0) if separable else max(apart, 0.0) ** 2
                overlap = max(overlap, -apart)
            gap = gap if separable else np.sqrt(gap)
            if gap >= last:
                covariance[i, j] = covariance[j, i] = table[last]
                continue
            left = table[int(gap)] - table[last]
            # The separable model has a kink all along the axes, which matters until ρ is small.
            kinked = separable and overlap * step * left > 2e-3
            a, b = distant, distant
            a0, a1, b0, b1 = few * i, few * (i + 1), few * j, few * (j + 1)
            if kinked or (gap < 0.4 * max(diameters[i], diameters[j]) and left > 1e-3):
                a, a0, a1 = close, spans[i, 0], spans[i, 1]
                b, b0, b1 = close, spans[j, 0], spans[j, 1]
                if i == j:
                    b, b0, b1 = twins, twin_spans[j, 0], twin_spans[j, 1]
            x, y, z, weights = b[0, b0:b1], b[1, b0:b1], b[2, b0:b1], b[3, b0:b1]
            total = 0.0
            for p in range(a0, a1):
                x0, y0, z0 = a[0, p], a[1, p], a[2, p]
                for k in range(len(x)):
                    dx, dy, dz = x[k] - x0, y[k] - y0, z[k] - z0
                    straight = np.sqrt(dx * dx + dy * dy + dz * dz)
                    work[k] = min(abs(dx) + abs(dy) + abs(dz) if separable else straight, last)
                mean = 0.0
                for k in range(len(x)):
                    index = np.uint64(work[k])
                    below, above = table[index], table[index + np.uint64(1)]
                    mean += weights[k] * (below + (work[k] - index) * (above - below))
                total += a[3, p] * mean
            covariance[i, j] = covariance[j, i] = total
