"""Roots in few steps: the rays that are still open share a whole batch, several points to each.

This is `walk` and `narrow` in one, for a method with a `batch`. Here too only the sign of g
decides what a bracket holds.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..batch import filled
from ..checks import Array
from ..limit_state import LimitState
from .roots import GRAIN, Brackets, Rays, narrow, on_grain

FIRST_ERROR = 0.3  # of a guess, so that two trials lie 0.15 to either side of it
LONGEST_STEP = 4.0
LEAST_BEND = 0.05  # g″ / 2g′ that a ray is taken to have, however straight it looks
INTERPOLATIONS = 6  # after so many steps the bracket is divided evenly, which bounds the work


class Search:
    """For the first failure on one ray, between `low` and `high`. g falls by about `slope` < 0.

    It lies between `near` and `far`, which are infinite until they are known, and is expected
    within `error` of `root`. `smooth` says that g falls there much as it was expected to.
    """

    def __init__(
        self, guess: float, slope: float, low: float, high: float, tolerance: float
    ) -> None:
        self.low, self.high = on_grain(np.array([low, high])).tolist()
        self.slope, self.tolerance = float(slope), max(tolerance, 8 * GRAIN)
        self.tried: dict[float, float] = {}
        self.near, self.far = -math.inf, math.inf
        self.root, self.error, self.smooth = float(guess), FIRST_ERROR, False
        self._steps = 0

    @property
    def closed(self) -> bool:
        beyond = self.near >= self.high or self.far <= self.low
        return beyond or self.far - self.near <= self.tolerance

    def trials(self, count: int) -> Array:
        """Up to so many places about the root, no closer together than closes the bracket."""
        gap = 0.9 * self.tolerance
        half = max(3 * self.error / (count + 1), gap) * (count - 1) / 2
        first, last = self.near + gap, self.far - gap
        ends = np.clip([self.root - half, self.root + half], min(first, last), last)
        ends = np.clip(ends, self.low, self.high)
        count = min(count, math.ceil(0.999 * (ends[1] - ends[0]) / gap) + 1)
        return np.unique(on_grain(np.linspace(ends[0], ends[1], count)))

    def take(self, t: ArrayLike, values: ArrayLike) -> None:
        """Learn g at these places."""
        self.tried |= zip(np.ravel(t).tolist(), np.ravel(values).tolist(), strict=True)
        self.far = min((t for t, g in self.tried.items() if g <= 0), default=math.inf)
        self.near = max((t for t in self.tried if t < self.far), default=-math.inf)
        self._steps += 1
        first = self.near if math.isfinite(self.near) else self.far - LONGEST_STEP
        last = self.far if math.isfinite(self.far) else self.near + LONGEST_STEP
        root, error, chord = self._interpolated()
        if first < root < last and self._steps <= INTERPOLATIONS:
            self.root, self.error = root, min(error, (last - first) / 3)
            self.smooth = error == self.error and 3 / 2 * self.slope < chord < 2 / 3 * self.slope
        else:
            self.root, self.error, self.smooth = (first + last) / 2, (last - first) / 3, False

    def _interpolated(self) -> tuple[float, float, float]:
        """The root by the three places nearest to it, its error, and the slope; or NaN."""
        g = self.tried
        a = min(g.keys() & {self.near, self.far}, key=lambda t: abs(g[t]))
        b, c, *_ = [*sorted(g.keys() - {a}, key=lambda t: abs(t - a)), None, None]
        chord = self.slope if b is None else (g[b] - g[a]) / (b - a)
        # A g of exactly 0 is more likely a plateau than the root.
        if not -math.inf < chord < 0 or not g[a]:
            return math.nan, math.nan, math.nan
        secant = a - g[a] / chord
        if b is None:
            return secant, abs(secant - a) / 5, chord
        # The parabola is g(a) + chord (t − a) (1 + bend (t − b)), and one Newton step solves it.
        bend = 0.0 if c is None else ((g[c] - g[a]) / (c - a) / chord - 1) / (c - b)
        lever, slope = (secant - a) * (secant - b), 1 + bend * (2 * secant - a - b)
        shift = bend * lever / slope if slope > 0.5 else 0.0
        return secant - shift, max(abs(bend), LEAST_BEND) * abs(lever), chord


def searches_from(
    guesses: Array, slopes: ArrayLike, low: float, high: ArrayLike, tolerance: float
) -> list[Search]:
    """One for each ray."""
    rays = np.broadcast(guesses, slopes, high)
    return [Search(guess, slope, low, end, tolerance) for guess, slope, end in rays]


def step(
    g: LimitState,
    rays: Rays,
    searches: Sequence[Search],
    rows: Sequence[int],
    also: Sequence[tuple[int, float]] = (),
) -> None:
    """One batch on these rays, of which the first get what is left over, and `also` (ray, t)."""
    room, places = filled(g, len(rows) + len(also)) - len(also), {}
    # From the last, so that what one ray cannot use goes to those before it.
    for left, row in reversed(list(enumerate(rows, 1))):
        places[row] = searches[row].trials(room // left)
        room -= len(places[row])
    for row, t in also:
        places[row] = np.union1d(places[row], on_grain(np.array(t)))
    counts = [len(t) for t in places.values()]
    values = rays(np.repeat(list(places), counts), np.concatenate(list(places.values())))
    for row, part in zip(places, np.split(values, np.cumsum(counts)), strict=False):
        searches[row].take(places[row], part)


def close(g: LimitState, rays: Rays, searches: Sequence[Search]) -> tuple[Brackets, np.ndarray]:
    """The closed brackets, and which rays fail from their start."""
    while rows := [row for row, search in enumerate(searches) if not search.closed]:
        step(g, rays, searches, rows)
    rows = [row for row, s in enumerate(searches) if math.isfinite(s.far - s.near)]
    ends = [(s.near, s.far, s.tried[s.near], s.tried[s.far]) for s in (searches[i] for i in rows)]
    found = Brackets(np.array(rows, dtype=np.intp), *np.reshape(ends, (-1, 4)).T)
    return found, np.array([math.isinf(search.near) for search in searches])


def narrow_abreast(g: LimitState, rays: Rays, brackets: Brackets, tolerance: float) -> Brackets:
    """As `narrow`, for parallel lines. That serves if the batch is full, or a line leaves again."""
    if g.abreast < 2 * len(brackets.rows) or not brackets.enters.all():
        return narrow(rays, brackets, tolerance)
    searches = searches_from(brackets.roots, math.nan, -math.inf, math.inf, tolerance)
    for i, search in enumerate(searches):
        search.take([brackets.near[i], brackets.far[i]], [brackets.g_near[i], brackets.g_far[i]])
    own = Rays(rays.g, rays.points(brackets.rows, 0 * brackets.near), rays.directions)
    return replace(close(g, own, searches)[0], rows=brackets.rows)
