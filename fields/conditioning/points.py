"""Covariances of the field at measured points: among them, and with the values on a support."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from .._arrays import Array
from ..averaging.lattices import scattered
from ..correlation import Correlation
from ..generator import Target
from ..support import Cells, Points, part_of

_CHUNK = 1 << 18
# The largest cell diameter, in scales of fluctuation, for each level of lattice but the last.
_WIDEST = (0.15, 1.5, 6.0)


@dataclass(frozen=True, eq=False)
class Sites:
    """Where the field was measured. `offsets` are distances from the plane of a 2-D field."""

    points: Array
    offsets: Array

    def __getitem__(self, chosen: np.ndarray) -> "Sites":
        return Sites(self.points[chosen], self.offsets[chosen])

    def correlation_with(self, correlation: Correlation, other: "Sites") -> Array:
        lags = [a[:, None] - b for a, b in zip(other.points.T, self.points.T, strict=True)]
        if self.offsets.any() or other.offsets.any():
            # Out of the plane, the field varies as it does along the first axis.
            along, across = np.broadcast_to(correlation.scale, 2)
            correlation = replace(correlation, scale=(along, across, along))
            lags.append(other.offsets[:, None] - self.offsets)
        return correlation._at(lags)


def covariance_with_support(target: Target, sites: Sites) -> Array:
    """(size, measurements). A cell has one rule for all the measurements, so that its row is the
    exact covariance of something, and kriging cannot magnify the rule's error."""
    correlation, support, average = target
    matrix = np.empty((support.size, len(sites.points)))
    metric = correlation._metric(support.dim)
    tree = scipy.spatial.KDTree(sites.points @ metric.T)
    order = 2 if support.dim == 3 else 3

    def fill(rows: np.ndarray, points: Array, weights: Array) -> None:
        step = max(1, _CHUNK // (weights.shape[1] * matrix.shape[1]))
        for start in range(0, len(rows), step):
            some = slice(start, start + step)
            flat = points[some].reshape(-1, support.dim)
            rho = sites.correlation_with(correlation, Sites(flat, np.zeros(len(flat))))
            matrix[rows[some]] = (weights[some, None] @ rho.reshape(*weights[some].shape, -1))[:, 0]

    for rows in np.array_split(np.arange(support.size), 1 + support.size // 2000):
        part = part_of(support, rows, average)
        if isinstance(part, Points):
            fill(rows, part.coordinates[:, None], np.ones((len(rows), 1)))
            continue
        diameters = np.linalg.norm(np.ptp(part.corners @ metric.T, axis=1), axis=1)
        gaps = tree.query(part.centres @ metric.T)[0]
        close = gaps < 1.5 * diameters
        # The separable model has a kink all along the axes, and a long cell is curved in any.
        close |= (correlation._separable | (diameters > 1)) & (gaps < diameters + 3)
        levels = np.where(close, np.searchsorted(_WIDEST, diameters), -1)
        for level in np.unique(levels).tolist():
            cells = Cells(part.corners[levels == level])
            fill(
                rows[levels == level],
                *(scattered(cells, level) if level >= 0 else cells._quadrature(order=order)),
            )
    return matrix


def nearest_values(target: Target, sites: Sites, most: int) -> np.ndarray:
    """The values that say most about the measured points: all, or the nearest to each."""
    correlation, support, _ = target
    if support.size <= most:
        return np.arange(support.size)
    # An infinite scale would make a whole row of cells equally near.
    metric = correlation._metric(support.dim)
    metric = metric + 1e-6 * np.abs(metric).max() * np.eye(support.dim)
    count = min(max(64, 2 * most // len(sites.points)), most)
    by_rank = (
        scipy.spatial.KDTree(support.centres @ metric.T)
        .query(sites.points @ metric.T, count)[1]
        .T.ravel()
    )
    _, first = np.unique(by_rank, return_index=True)
    return np.sort(by_rank[np.sort(first)[:most]])
