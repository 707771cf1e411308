"""A field's realisations beside the field that was asked for, at a sample of its places.

What is wanted comes from the correlation model and kriging, and not from the generator.
Standard errors come from the scatter between realisations, which are independent.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from ...base.operations import Array
from ...fields import Grid
from ...fields.covariance import covariance_among
from ...fields.generator import NOTABLE_ERROR, Target
from ...fields.support import Support, bounds, part_of
from ...inputs.domain import AXES
from ...problem.variables import Variables, moments_of

_LAGS = np.array([0.125, 0.25, 0.5, 1.0, 1.5])  # in scales of fluctuation
_ANCHORS = {1: 150, 2: 90, 3: 40}
_FALSE_ALARM = 1e-4  # for each statistic


@dataclass(frozen=True)
class Statistic:
    name: str
    wanted: float
    found: float
    error: float  # the standard error of what was found
    agrees: bool | None  # None for those of the values, whose tails may be too heavy to judge
    direction: str | None = None
    lag: float | None = None

    @property
    def label(self) -> str:
        return self.name + (f" at {self.lag:.3g} along {self.direction}" if self.direction else "")

    def __str__(self) -> str:
        return f"{self.label} {self.found:.4g} ± {self.error:.2g} for {self.wanted:.4g}"


@dataclass(frozen=True, eq=False)
class Pairs:
    direction: str
    lag: float
    ends: np.ndarray  # (2, pairs)


class Probe:
    """The `chosen` places of one field, with the `mean` and `covariance` of its normal there."""

    def __init__(self, variables: Variables, name: str) -> None:
        target = variables.generators[name]._target
        assert target is not None
        self._law = variables.laws[name]
        size, most = target.support.size, _ANCHORS[target.support.dim]
        anchors = np.random.default_rng(0).choice(size, min(size, most), replace=False)
        self._pairs = _pairs(target, anchors)
        self.chosen = np.unique(np.concatenate([anchors, *(p.ends[1] for p in self._pairs)]))
        prior = covariance_among(target.correlation, target.support, self.chosen, target.average)
        self.mean = variables.normal_mean(name)[self.chosen]
        self.covariance = prior - variables.explained_among(name, self.chosen)
        self._unit = float(prior.diagonal().mean())

    def statistics(self, normals: Array) -> list[Statistic]:
        """From the normal field at the chosen places, (realisations, places)."""
        z, variance = normals - self.mean, self.covariance.diagonal()
        found = [
            self._centred("mean of the normal", self.mean.mean(), normals.mean(axis=1)),
            self._squared("variance of the normal", variance.mean(), np.square(z).mean(axis=1)),
        ]
        for pairs in self._pairs:
            a, b = np.searchsorted(self.chosen, pairs.ends)
            wanted = ((variance[a] + variance[b]) / 2 - self.covariance[a, b]).mean()
            each = np.square(z[:, a] - z[:, b]).mean(axis=1) / 2
            found.append(self._squared("semivariance", wanted, each, pairs))
        law = self._law.at_means
        if self._law.names or not np.isfinite([law.mean, law.std]).all():
            return found
        values, (means, stds) = law.from_normal(normals), moments_of(law, self.mean, variance)
        mean = float(means.mean() if abs(means.mean()) > 1e-12 * law.std else 0)
        square, error = _estimate(np.square(values - means).mean(axis=1))
        std = square**0.5, error / (2 * square**0.5) if square else 0.0
        return [
            Statistic("mean", mean, *_estimate(values.mean(axis=1)), None),
            Statistic("standard deviation", float(np.mean(stds**2) ** 0.5), *std, None),
            *found,
        ]

    def _centred(self, name: str, wanted: float, each: Array) -> Statistic:
        found, error = _estimate(each)
        allowed = _most_errors(each) * error + 1e-6
        return Statistic(name, float(wanted), found, error, bool(abs(found - wanted) <= allowed))

    def _squared(
        self, name: str, wanted: float, each: Array, pairs: Pairs | None = None
    ) -> Statistic:
        found, error = _estimate(each)
        # A mean of squares is skewed, and its logarithm is nearly normal.
        factor = np.exp(_most_errors(each) * error / found) if found else 1.0
        slack = NOTABLE_ERROR * self._unit
        agrees = bool(found / factor - slack <= wanted <= found * factor + slack)
        where = (pairs.direction, pairs.lag) if pairs else (None, None)
        return Statistic(name, max(float(wanted), 0.0), found, error, agrees, *where)


def _estimate(each: Array) -> tuple[float, float]:
    return float(each.mean()), float(each.std(ddof=1) / len(each) ** 0.5)


def _most_errors(each: Array) -> float:
    return -float(stdtrit(len(each) - 1, _FALSE_ALARM / 2))


def _pairs(target: Target, anchors: np.ndarray) -> list[Pairs]:
    """Each anchor with the place nearest to a lag from it, along each principal axis."""
    correlation, support, _ = target
    low, high = bounds(support)
    tree = None if isinstance(support, Grid) else KDTree(support.centres)
    starts, found = _centres(support, anchors), list[Pairs]()
    scales = np.broadcast_to(correlation.scale, support.dim)
    for axis, unit in enumerate(correlation._rotation(support.dim)):
        turned = correlation.angle and axis < 2
        direction = f"{correlation.angle + 90 * axis:g}°" if turned else AXES[axis]
        inwards = np.where(((low + high) / 2 - starts) @ unit < 0, -1, 1)
        reach, last = min(scales[axis], np.abs(unit) @ (high - low) / 3), 0.0
        for lag in _LAGS * reach:
            aims = starts + np.outer(lag * inwards, unit)
            others = tree.query(aims)[1] if tree else _holding(support, aims)
            # A mesh need not fill its box, and the nearest place may be in another direction.
            lags = _centres(support, others) - starts
            kept = np.linalg.norm(lags + starts - aims, axis=1) <= 0.5 * lag
            if kept.any() and (mean := float(np.abs(lags[kept] @ unit).mean())) > 1.1 * last:
                found.append(Pairs(direction, last := mean, np.array([anchors, others])[:, kept]))
    return found


def _centres(support: Support, chosen: np.ndarray) -> Array:
    return part_of(support, chosen, average=False).centres


def _holding(grid: Support, points: Array) -> np.ndarray:
    assert isinstance(grid, Grid)
    index = np.floor((points - grid.origin) / grid.spacing).astype(int)
    return np.ravel_multi_index(tuple(index.T), grid.shape, mode="clip")
