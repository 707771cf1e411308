"""Kriging as a correction to a generator's values, which takes no further normals.

Whitened, the measurements are independent standard normals y, and U is the covariance of the values
Z with them. The conditional mean is U y, and the conditional covariance C − U Uᵀ. A realisation's
own prediction of y is P = Gᵀ Z, with G = C⁻¹ U. Then Z − U T P has that covariance for
T = (I + √(I − Σ))⁻¹, where Σ is the covariance of P. This is the update of a square-root filter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from .._arrays import Array, require_memory
from ..covariance import covariance_among
from ..generator import Target
from ..support import Points
from .points import Sites, covariance_with_support, nearest_values

# P is taken from this many values at most, since the nearest ones screen the rest.
_MOST_PREDICTORS = 2500
# Noise on the predictors, as a share of their variance. It keeps G from magnifying the
# generator's own error, and the least that does so is found by trial.
_RIDGES = (1e-11, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2)
_GOOD_ENOUGH = 2e-4
_PROBES = 8
# Eigenvalues of the measurements' covariance below this share of the largest are rounding.
_SINGULAR = 1e-11
_HONOURED = 1e-3


class Conflict(ValueError):
    """Exact measurements that no realisation can pass through. `pair` are the worst two."""

    def __init__(self, first: int, second: int) -> None:
        self.pair = (first, second)
        super().__init__(
            f"values {first} and {second} conflict: both are exact, and they differ although the "
            "field is the same, or all but the same, at their points. Remove one, or give noise."
        )


@dataclass(frozen=True, eq=False)
class Update:
    """Of a group of correlated fields. Arrays have an axis for its `members`, then for places."""

    members: list[int]
    mean: Array
    gain: Array  # U
    near: np.ndarray
    reading: Array  # G T, at the places `near`

    @property
    def rows(self) -> np.ndarray:
        """The members, as an index that goes with `near`."""
        return np.array(self.members)[:, None]

    def subtract(self, values: Array) -> None:
        """From values (n, fields, size), in place."""
        predicted = np.tensordot(values[:, self.rows, self.near], self.reading, 2)
        for member, gain in zip(self.members, self.gain, strict=True):
            values[:, member] -= predicted @ gain.T

    def subtract_adjoint(self, v: Array) -> None:
        weights = np.tensordot(v[:, self.members], self.gain, 2)
        v[:, self.rows, self.near] -= np.tensordot(weights, self.reading, (1, 2))


@dataclass(frozen=True, eq=False)
class Kriged:
    update: Update
    error: float  # the largest of the sampled covariances, as a share of the variance
    misfit: float  # yᵀy, which is χ² if the measurements come from the field
    rank: int


def krige(
    target: Target,
    members: list[int],
    cross: Array,
    sites: Sites,
    which: np.ndarray,
    values: Array,
    noise: Array,
    covariance_row: Callable[[Update, int, int], Array],
) -> Kriged:
    """`which` are positions among the members, whose correlations are `cross`.

    `covariance_row` gives what an update really makes of one member's covariance at one place.
    """
    correlation, support, average = target
    count = len(values)
    require_memory(
        4 * count**2 + (2 + 2 * len(members)) * support.size * count,
        f"Conditioning {support.size} values on {count} measurements",
        "Use fewer measurements, or fewer cells.",
    )
    among = sites.correlation_with(correlation, sites) * cross[np.ix_(which, which)]
    whitening = _whitening(among + np.diag(noise), values)
    white = values @ whitening
    with_support = covariance_with_support(target, sites)
    own = np.stack([with_support[:, which == i] @ whitening[which == i] for i in range(len(cross))])
    del with_support
    mean = cross @ (own @ white)

    # Cells average over many readings, so that fewer combinations of those matter.
    averaged = average and not isinstance(support, Points)
    shares, turn = scipy.linalg.eigh(np.tensordot(own, own, ((0, 1), (0, 1))))
    own = own @ turn[:, shares >= min(1e-5 if averaged else 1e-14, shares[-1])]
    gain = np.tensordot(cross, own, 1)

    near = nearest_values(target, sites, _MOST_PREDICTORS)
    probes = _probes(gain[which[0]])
    sample = np.union1d(near, probes)
    prior = covariance_among(correlation, support, sample, average)
    wanted = (
        prior[np.searchsorted(sample, probes)] - gain[which[0], probes] @ gain[which[0], sample].T
    )
    at_near = np.searchsorted(sample, near)
    prior = prior[np.ix_(at_near, at_near)]
    # A value that is itself measured needs no ridge, and so is met exactly by any generator.
    ridged = np.square(gain[:, near]).sum(axis=2).max(axis=0) < 1 - 1e-9

    best: tuple[float, Update] | None = None
    for ridge in _RIDGES[2 * averaged :]:
        reading = _reading(prior, np.where(ridged, ridge, _RIDGES[0]), own[:, near], cross)
        if reading is None:
            continue
        update = Update(members, mean, gain, near, reading)
        made = np.array([covariance_row(update, members[which[0]], i)[sample] for i in probes])
        error = float(np.abs(made - wanted).max() / prior.max())
        if best is None or error < best[0]:
            best = error, update
        if error < _GOOD_ENOUGH or error > 1.05 * best[0]:
            break
    if best is None:
        raise ValueError(
            "no normal field has this correlation, so it cannot be conditioned. Give the "
            "correlation of the underlying normal field, and not that of the values."
        )
    return Kriged(best[1], best[0], float(white @ white), len(white))


def _whitening(covariance: Array, values: Array) -> Array:
    """W, with Wᵀ S W = I. The values must have no part in what S leaves no room for."""
    shares, vectors = scipy.linalg.eigh(covariance)
    kept = shares > _SINGULAR * shares[-1]
    unmet = vectors[:, ~kept] @ (values @ vectors[:, ~kept])
    if np.abs(unmet).max() > _HONOURED:
        first = int(np.abs(unmet).argmax())
        alike = np.abs(covariance[first]) * (np.abs(values - values[first]) > _HONOURED)
        alike[first] = -1
        raise Conflict(*sorted((first, int(alike.argmax()))))
    return vectors[:, kept] / np.sqrt(shares[kept])


def _probes(gain: Array) -> np.ndarray:
    """Places from the best known to the least, and most of them near the measurements."""
    order = np.argsort(-np.square(gain).sum(axis=1))
    return np.unique(order[np.geomspace(1, len(order), 2 * _PROBES).astype(int) - 1])


def _reading(prior: Array, ridge: Array, own: Array, cross: Array) -> Array | None:
    """G T, or None if the ridge is too small to make the covariance positive definite."""
    try:
        factor = scipy.linalg.cho_factor(
            prior + np.diag(ridge * prior.diagonal()), overwrite_a=True
        )
    except scipy.linalg.LinAlgError:
        return None
    weights = np.stack([scipy.linalg.cho_solve(factor, part) for part in own])
    spread = np.tensordot(np.tensordot(cross, weights, 1), prior @ weights, ((0, 1), (0, 1)))
    shares, vectors = scipy.linalg.eigh(spread)
    return weights @ (vectors / (1 + np.sqrt(np.maximum(1 - shares, 0))) @ vectors.T)
