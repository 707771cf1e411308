"""The directions that DARS and ADIS have searched with the true model, and their surface."""

import math
from dataclasses import dataclass

import numpy as np

from ..checks import Array, Indices
from ..estimate import FAILURES_KEPT
from ..limit_state import LimitState
from .integral import RAREST, radius_of
from .quadratic import Quadratic
from .roots import Brackets, Rays, narrow, walk

AXIS_RADIUS = 3.0
SMOOTH_WIDTH = 0.2  # of a bracket across which g falls as the surface expects
FOLDS = 5
LOOKS_BEYOND = 3


class Unsuitable(Exception):
    """g is of a kind that a surface with one root on each ray cannot stand for."""


class Checked:
    """Each direction has its true first root, or inf if g stayed safe as far as its limit."""

    def __init__(self, g: LimitState, at_origin: float, tolerance: float) -> None:
        d = g.dimension
        self._g, self._at_origin, self._tolerance = g, at_origin, tolerance
        self.reach = float(radius_of(RAREST, d))
        self.directions, self.failures = np.empty((0, d)), np.empty((0, d))
        self.roots, self.limits = np.empty(0), np.empty(0)
        self._points, self._values = np.empty((0, d)), np.empty(0)
        self._owners: Indices = np.empty(0, dtype=np.intp)
        self._surveyed = 0  # points off the axes that belong to no direction
        self._doubt = self._held = 0.0

    @property
    def doubt(self) -> float:
        """The share of pf by which roots that were not bracketed may be out."""
        return self._doubt / self._held if self._held else 0.0

    @property
    def nearest(self) -> float:
        return float(self.roots.min(initial=math.inf))

    def search_axes(self) -> None:
        """One point on each half axis, then the roots of those that the surface finds near."""
        d = self._g.dimension
        axes = np.vstack([np.eye(d), -np.eye(d)])
        values = self._relative(AXIS_RADIUS * axes)
        self._remember(AXIS_RADIUS * axes, values, np.full(2 * d, -1))
        surface = self.surface()
        roots = surface.crossing(axes)[0]
        # With no root in sight, every axis is followed to its end.
        chosen = (roots <= roots.min() + 1) | (roots.min() >= self.reach) | (values <= 0)
        self.search(axes[chosen], np.where(values <= 0, AXIS_RADIUS, self.reach)[chosen], surface)

    def search(self, directions: Array, limits: Array, surface: Quadratic) -> None:
        """Find the true roots, starting from those of the surface."""
        rays = Recorded(self._relative, np.zeros(directions.shape[1]), directions, [])
        start, slope = surface.crossing(directions)
        found = walk(rays, np.minimum(start, limits), slope, 0.0, limits, self._tolerance)[0]
        with np.errstate(all="ignore"):
            ratio = (found.g_far - found.g_near) / (found.far - found.near) / slope[found.rows]
        smooth = (ratio > 2 / 3) & (ratio < 3 / 2)
        width = np.where(smooth, SMOOTH_WIDTH * self._tolerance / 0.02, self._tolerance)
        found = narrow(rays, found, width)
        self._look_beyond(rays, found)
        roots = np.full(len(directions), np.inf)
        roots[found.rows] = found.roots
        self._add(rays, roots, limits, found.rows, rays.points(found.rows, found.failed_ends))

    def _add(
        self, rays: "Recorded", roots: Array, limits: Array, sure: Indices, failed: Array
    ) -> None:
        """The surface learns from all that was tried on the rays, and from the `sure` roots."""
        for rows, t, values in [*rays.calls, (sure, roots[sure], np.zeros(len(sure)))]:
            self._remember(rays.points(rows, t), values, len(self.roots) + rows)
        self.failures = np.vstack([self.failures, failed])[:FAILURES_KEPT]
        self.directions = np.vstack([self.directions, rays.directions])
        self.roots, self.limits = np.r_[self.roots, roots], np.r_[self.limits, limits]

    def _look_beyond(self, rays: Rays, found: Brackets) -> None:
        """The first few rays that fail must still do so a little further out."""
        few = slice(max(LOOKS_BEYOND - int(np.isfinite(self.roots).sum()), 0))
        if np.any(rays(found.rows[few], found.roots[few] + 1) > 0):
            raise Unsuitable("A ray left the failure domain again")

    def surface(self, without: np.ndarray | None = None) -> Quadratic:
        """The fit to all true evaluations, or to all but those of some directions."""
        kept = np.isfinite(self._values)
        if without is not None:
            kept &= ~np.isin(self._owners, without)
        u, values = self._points[kept], self._values[kept]
        # What matters is the fit where g is near 0 and the probability is.
        further = np.maximum(np.linalg.norm(u, axis=1) - self.nearest, 0)
        weights = 1 / (0.1 + np.abs(values)) / (1 + further) ** 2
        d = u.shape[1]
        return Quadratic.fit(u, values, weights, len(self.roots) + self._surveyed > d * (d - 1) / 2)

    def folds(self, last: int) -> list[tuple[Indices, Quadratic]]:
        """The last directions in groups, each with a surface that was fitted without it."""
        rows = np.arange(len(self.roots) - last, len(self.roots))
        groups = [rows[fold::FOLDS] for fold in range(min(FOLDS, last))]
        return [(group, self.surface(without=group)) for group in groups]

    def _relative(self, u: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._g(u) / self._at_origin

    def _remember(self, points: Array, values: Array, owners: Indices) -> None:
        self._points = np.vstack([self._points, points])
        self._values, self._owners = np.r_[self._values, values], np.r_[self._owners, owners]


@dataclass(frozen=True, eq=False)
class Recorded(Rays):
    calls: list[tuple[Indices, Array, Array]]

    def __call__(self, rows: Indices, t: Array) -> Array:
        values = super().__call__(rows, t)
        self.calls.append((rows, t.copy(), values.copy()))
        return values
