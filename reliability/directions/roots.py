"""Where rays cross g = 0. All rays advance together, so that each step is one batch for g.

`scan` and `walk` find brackets, and `narrow` closes them. Only the sign of g decides what a
bracket holds, so steps, plateaus and infinite values cost time but not accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, Indices

GRAIN = 2.0**-26  # trial points lie on this grid, so that rounding in g cannot move them
INTERPOLATIONS = 8  # after so many steps only bisection is left, which bounds the work
POINT_NUMBERS = 2**21


@dataclass(frozen=True, eq=False)
class Rays:
    """g at origins + t × directions. Each is of shape (n, d), or (d,) if all rays share it."""

    g: Callable[[Array], Array]
    origins: Array
    directions: Array

    def points(self, rows: Indices, t: Array) -> Array:
        origins, directions = np.broadcast_arrays(*np.atleast_2d(self.origins, self.directions))
        return origins[rows] + t[:, None] * directions[rows]

    def __call__(self, rows: Indices, t: Array) -> Array:
        size = max(POINT_NUMBERS // self.directions.shape[-1], 256)
        parts = [slice(start, start + size) for start in range(0, len(rows), size)]
        return np.concatenate([np.empty(0), *(self.g(self.points(rows[s], t[s])) for s in parts)])


@dataclass(frozen=True, eq=False)
class Brackets:
    """On ray `rows[i]`, g fails at just one of `near[i]` < `far[i]`. In order along each ray."""

    rows: Indices
    near: Array
    far: Array
    g_near: Array
    g_far: Array

    @property
    def enters(self) -> np.ndarray:
        """Whether the ray passes into the failure domain, and not out of it."""
        return self.g_far <= 0

    @property
    def roots(self) -> Array:
        share = _secant(self.g_near, self.g_far)
        return on_grain(self.near + share * (self.far - self.near))

    @property
    def failed_ends(self) -> Array:
        return np.where(self.enters, self.far, self.near)


def scan(rays: Rays, knots: Array, first: ArrayLike | None = None) -> tuple[Brackets, Array]:
    """Every change of sign between rising knots (n, k), and g at each ray's first knot.

    `first` is that value where it is known already, as at an origin that all rays share.
    """
    values, known = np.empty(knots.shape), int(first is not None)
    values[:, :known] = np.reshape(np.asarray(first, dtype=float), (-1, 1))
    rows = np.repeat(np.arange(len(knots)), knots.shape[1] - known)
    values[:, known:] = rays(rows, knots[:, known:].ravel()).reshape(len(knots), -1)
    i, k = np.nonzero(np.diff(values <= 0, axis=1))
    return Brackets(i, knots[i, k], knots[i, k + 1], values[i, k], values[i, k + 1]), values[:, 0]


def walk(
    rays: Rays, start: Array, slope: ArrayLike, low: float, high: ArrayLike, margin: float
) -> tuple[Brackets, Array]:
    """A bracket near `start` on each ray that has one in [low, high], and the last g of each ray.

    It takes g to fall along the rays, by about `slope` < 0. Each step aims `margin` beyond the
    root that it expects, so a good guess is bracketed in two evaluations.
    """
    n = len(start)
    top = np.broadcast_to(np.asarray(high, dtype=float), n)
    slopes = np.array(np.broadcast_to(slope, n), dtype=float)
    t = np.clip(on_grain(start), low, top)
    value = rays(np.arange(n), t)
    before, g_before = t.copy(), value.copy()
    way, end = np.where(value > 0, 1.0, -1.0), np.where(value > 0, top, low)
    least = 0.0
    while len(rows := np.flatnonzero(((value > 0) == (way > 0)) & (t != end))):
        with np.errstate(all="ignore"):
            newton = np.where(slopes[rows] < 0, np.abs(value[rows] / slopes[rows]), np.inf)
        step = np.clip(np.nan_to_num(1.1 * newton, nan=np.inf) + margin, least, 2 + least)
        before[rows], g_before[rows] = t[rows], value[rows]
        t[rows] = np.clip(on_grain(t[rows] + way[rows] * step), low, top[rows])
        value[rows] = rays(rows, t[rows])
        with np.errstate(all="ignore"):
            slopes[rows] = (value[rows] - g_before[rows]) / (t[rows] - before[rows])
        least = max(3 * least, 2 * margin)
    rows = np.flatnonzero((value > 0) != (way > 0))
    return _ordered(rows, before[rows], t[rows], g_before[rows], value[rows]), value


def narrow(rays: Rays, brackets: Brackets, tolerance: ArrayLike) -> Brackets:
    """The brackets, closed to a width of `tolerance` by Chandrupatla's method."""
    a, b = brackets.near.copy(), brackets.far.copy()
    fa, fb = brackets.g_near.copy(), brackets.g_far.copy()
    width = np.broadcast_to(np.maximum(tolerance, 8 * GRAIN), a.shape)
    share, steps = _secant(fa, fb), 0
    while len(i := np.flatnonzero(np.abs(b - a) > width)):
        # Half a tolerance from either end, so that an end at the root closes the bracket next.
        edge = width[i] / np.abs(b[i] - a[i]) / 2
        t = on_grain(a[i] + np.clip(share[i], edge, 1 - edge) * (b[i] - a[i]))
        value = rays(brackets.rows[i], t)
        same = (value <= 0) == (fa[i] <= 0)
        c, fc = np.where(same, a[i], b[i]), np.where(same, fa[i], fb[i])
        b[i], fb[i] = np.where(same, b[i], a[i]), np.where(same, fb[i], fa[i])
        a[i], fa[i] = t, value
        steps += 1
        share[i] = _parabola(t, b[i], c, value, fb[i], fc) if steps < INTERPOLATIONS else 0.5
    return _ordered(brackets.rows, a, b, fa, fb)


def _parabola(a: Array, b: Array, c: Array, fa: Array, fb: Array, fc: Array) -> Array:
    """The root's share of the way from a to b by inverse interpolation; ½ where that is unsafe."""
    with np.errstate(all="ignore"):
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        from_b = fa / (fb - fa) * (fc / (fb - fc))
        from_c = (c - a) / (b - a) * (fa / (fc - fa)) * (fb / (fc - fb))
        return np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), from_b + from_c, 0.5)


def _secant(fa: Array, fb: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.where(np.isfinite(fa - fb), fa / (fa - fb), 0.5)


def _ordered(rows: Indices, a: Array, b: Array, fa: Array, fb: Array) -> Brackets:
    values = np.where(a < b, [fa, fb], [fb, fa])
    return Brackets(rows, np.minimum(a, b), np.maximum(a, b), *values)


def on_grain(t: Array) -> Array:
    return np.round(t / GRAIN) * GRAIN
