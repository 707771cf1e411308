"""The true searches of DARS and ADIS with a `batch`: one step for a surface, one for its check."""

import math

import numpy as np
from numpy.random import Generator

from ..batch import filled
from ..checks import Array
from ..limit_state import LimitState
from .abreast import Search, searches_from, step
from .checked import AXIS_RADIUS, LOOKS_BEYOND, Checked, Recorded, Unsuitable
from .integral import outside, unit_vectors
from .quadratic import Quadratic

RADII = (3.0, 6.0)  # of the survey's points, which lie about where roots do
BEYOND = 1.0


def survey(g: LimitState, rng: Generator) -> Array:
    """The origin, a point on each half axis, and random ones to fill the batch."""
    d = g.dimension
    more = filled(g, 2 * d + 1) - (2 * d + 1)
    spread = np.linspace(*RADII, more)[:, None] * unit_vectors(more, d, rng)
    return np.vstack([np.zeros(d), AXIS_RADIUS * np.eye(d), -AXIS_RADIUS * np.eye(d), spread])


class Batched(Checked):
    """A root that g's values place well enough is not bracketed, which would take another step."""

    def __init__(self, g: LimitState, u: Array, values: Array, tolerance: float) -> None:
        """`values` are g at the points `u` of the survey."""
        super().__init__(g, float(values[0]), tolerance)
        with np.errstate(over="ignore"):
            self._remember(u[1:], values[1:] / values[0], np.full(len(u) - 1, -1))
        self._surveyed = len(u) - (2 * g.dimension + 1)
        self._looked = 0

    def search_axes(self) -> None:
        """The survey stands for this, unless it shows no root, or failures off the surface."""
        d, surface = self._g.dimension, self.surface()
        radii = np.linalg.norm(self._points, axis=1)
        directions = self._points / radii[:, None]
        roots = surface.crossing(directions)[0]
        if (missed := (self._values <= 0) & (roots > radii + BEYOND)).any():
            self.search(directions[missed], radii[missed], surface)
        elif roots.min() >= self.reach:
            self.search(directions[: 2 * d], np.full(2 * d, self.reach), surface)

    def search(self, directions: Array, limits: Array, surface: Quadratic) -> None:
        rays = Recorded(self._relative, np.zeros(directions.shape[1]), directions, [])
        guesses, slopes = surface.crossing(directions)
        searches = searches_from(guesses, slopes, 0.0, limits, self._tolerance)
        for search in searches:
            search.tried[0.0], search.near = 1.0, 0.0
        rows = np.argsort(guesses, kind="stable").tolist()
        looks = rows[: max(LOOKS_BEYOND - self._looked, 0)]
        also = [(row, guesses[row] + BEYOND) for row in looks if guesses[row] < limits[row]]
        while rows:
            step(self._g, rays, searches, rows, also)
            roots, shares, doubts = self._reading(searches)
            open_doubts = doubts * [not search.closed for search in searches]
            allowed = self._tolerance * shares.sum()
            order = np.argsort(-open_doubts, kind="stable")
            rows, also = [], []
            if open_doubts.sum() > allowed:
                rows = order[open_doubts[order] > allowed / len(searches) / 10].tolist()
        self._look(rays, searches, roots)
        self._doubt += float(doubts.sum())
        self._held += float(shares.sum())
        far = np.array([search.far for search in searches])
        near = np.array([search.near for search in searches])
        sure = np.flatnonzero(np.isfinite(roots) & [s.error <= s.tolerance for s in searches])
        failed = np.flatnonzero(np.isfinite(far))
        limits = np.where(np.isinf(roots), np.minimum(near, limits), limits)
        self._add(rays, roots, limits, sure, rays.points(failed, far[failed]))

    def _reading(self, searches: list[Search]) -> tuple[Array, Array, Array]:
        """Each root, its contribution to pf, and how much more that may be."""
        roots, least = np.transpose([_root(search) for search in searches])
        shares = outside(roots, self._g.dimension)
        return roots, shares, outside(least, self._g.dimension) - shares

    def _look(self, rays: Recorded, searches: list[Search], roots: Array) -> None:
        """As `_look_beyond`, but a point that was tried on the way may serve."""
        rows = np.argsort(roots, kind="stable")[: max(LOOKS_BEYOND - self._looked, 0)]
        rows = rows[np.isfinite(roots[rows])]
        self._looked += len(rows)
        seen = [
            [g for t, g in searches[row].tried.items() if 0.5 < (t - roots[row]) / BEYOND < 1.5]
            for row in rows
        ]
        rest = rows[[not values for values in seen]]
        if np.any(np.concatenate([*seen, rays(rest, roots[rest] + BEYOND)]) > 0):
            raise Unsuitable("A ray left the failure domain again")


def _root(search: Search) -> tuple[float, float]:
    """The root to go by, and the least that it may be. Without one the surface is believed."""
    if search.near >= search.high and math.isinf(search.far):
        return math.inf, math.inf
    if search.smooth:
        return search.root, max(search.root - search.error, search.near)
    return search.root if math.isfinite(search.far) else math.inf, search.near
