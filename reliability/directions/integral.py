"""From the roots on rays to a probability, and what the methods that do so share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chdtri

from ..checks import Array, Indices
from ..estimate import FAILURES_KEPT
from ..intervals import binomial_interval
from ..limit_state import LimitState
from ..reservoir import Reservoir
from ..rounds import Sampler
from ..samples import Samples
from ..tally import Tally
from .roots import Brackets, Rays

STEP = 1.5  # between the knots of a scan, in standard deviations
RAREST = 1e-16  # the probability beyond the end of a ray, while nothing is known of pf
DRAWS = 8  # kept points on each failing stretch of a ray


def outside(radius: ArrayLike, dimension: int) -> Array:
    """The probability outside a sphere, 1 − χ²(radius²)."""
    return np.asarray(chdtrc(dimension, np.square(radius)))


def radius_of(probability: ArrayLike, dimension: int) -> Array:
    """The radius of the sphere with this probability outside it."""
    return np.asarray(np.sqrt(chdtri(dimension, probability)))


def unit_vectors(n: int, dimension: int, rng: Generator) -> Array:
    """Independent directions, uniform on the sphere."""
    z = rng.standard_normal((n, dimension))
    return np.asarray(z / np.linalg.norm(z, axis=1, keepdims=True))


def shifted_knots(n: int, low: float, high: float, rng: Generator) -> Array:
    """For each of n rays, knots `STEP` apart from a random start just above low, to beyond high."""
    return low + STEP * (rng.random((n, 1)) + np.arange(math.ceil((high - low) / STEP) + 1))


def root_tolerance(method: Sampler) -> float:
    """A width of bracket whose effect on pf is small beside the sampling error."""
    return min(0.02, 0.2 * (method.target or 1), 1 / math.sqrt(method.samples or 1))


def integrate(
    brackets: Brackets, failed_at_start: np.ndarray, beyond: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Each ray's probability of failure, and by how much its brackets leave that in doubt.

    `beyond(t)` is the probability of the part of a ray past t. Shifted knots hit a stretch of
    length w < `STEP` only w / `STEP` of the time, so one that was hit also stands for those that
    were missed (Horvitz and Thompson).
    """
    n, rows, roots = len(failed_at_start), brackets.rows, brackets.roots
    sign, past = np.where(brackets.enters, 1.0, -1.0), beyond(roots)
    probability = failed_at_start + np.bincount(rows, sign * past, n)
    i = np.flatnonzero(rows[1:] == rows[:-1])
    missed = np.maximum(STEP / np.maximum(roots[i + 1] - roots[i], 1e-6) - 1, 0)
    probability += np.bincount(rows[i], sign[i] * missed * (past[i] - past[i + 1]), n)
    doubt = np.maximum(beyond(brackets.near) - past, past - beyond(brackets.far))
    return np.maximum(probability, 0), np.bincount(rows, doubt, n).astype(float)


def stretches(
    brackets: Brackets, failed_at_start: np.ndarray, beyond: Callable[[Array], Array], shares: Array
) -> tuple[Indices, Array, Array, Array]:
    """Each failing stretch's ray, `beyond` at its start and end, and part of the ray's share."""
    first = np.flatnonzero(failed_at_start)
    order = np.argsort(np.r_[first, brackets.rows], kind="stable")
    rows, enters = np.r_[first, brackets.rows][order], np.r_[first >= 0, brackets.enters][order]
    t = np.r_[np.full(len(first), -1e9), brackets.roots][order]
    start = np.r_[np.ones(len(first)), beyond(brackets.roots)][order]
    ends = np.diff(rows, append=-1) == 0
    end, width = ends * np.roll(start, -1), np.where(ends, np.roll(t, -1) - t, STEP)
    mass = enters * (start - end) * STEP / np.clip(width, 1e-6, STEP)
    return rows, start, end, shares[rows] * mass / np.bincount(rows, mass)[rows].clip(1e-300)


def keep_along(
    kept: Reservoir,
    rays: Rays,
    place: Callable[[Array], Array],
    found: tuple[Indices, Array, Array, Array],
) -> None:
    """Draw points from the law on the `stretches` found. `place` is the inverse of `beyond`."""
    failing = found[-1] > 0
    rows, (start, end, weights) = found[0][failing], np.array(found[1:])[:, failing]
    for stratum in range(DRAWS):
        past = start - (start - end) * (stratum + kept.rng.random(len(rows))) / DRAWS
        kept.offer(Samples.unsolved(rays.points(rows, place(past)), weights))


@dataclass(frozen=True, eq=False)
class Integral:
    """The rays so far. `doubt` sums what their brackets and their ends leave open."""

    failures: Array
    tally: Tally = Tally()  # noqa: RUF009 (frozen)
    doubt: float = 0.0

    def add(self, contributions: Array, doubt: Array, rays: Rays, found: Brackets) -> "Integral":
        room = slice(FAILURES_KEPT - len(self.failures))
        failed = rays.points(found.rows[room], found.failed_ends[room])
        return Integral(
            np.vstack([self.failures, failed]),
            self.tally + Tally.of(contributions),
            self.doubt + float(doubt.sum()),
        )

    @property
    def pf(self) -> float:
        return self.tally.pf

    @property
    def cov(self) -> float | None:
        return self.tally.cov

    @property
    def interval(self) -> tuple[float, float]:
        count = self.tally.count
        if self.cov is None and self.pf > 0:
            return 0.0, 1.0
        if self.pf in (0, 1):
            lower, upper = map(float, binomial_interval(self.pf * count, count))
            return lower, upper
        (lower, upper), doubt = self.tally.interval, self.doubt / count
        return max(min(lower, self.pf) - doubt, 0.0), min(max(upper, self.pf) + doubt, 1.0)


def affordable_batches(size: int, g: LimitState, cost: float, most: int) -> Iterator[int]:
    """Split a round so that a batch which the budget cuts short, and which is lost, is small."""
    while size > 0:
        batch = int(min(size, most, max(g.remaining / cost, 1)))
        size -= batch
        yield batch
