"""Line sampling: along each line parallel to an important direction, Φ gives pf exactly."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from ..batch import BatchSampler
from ..checks import Array
from ..design.check import checked
from ..design.surface import DesignPoint
from ..estimate import Estimate
from ..limit_state import LimitState, OutOfBudget
from ..reservoir import Reservoir
from ..rounds import Rounds
from .abreast import close, narrow_abreast, searches_from
from .directional import few_rays
from .integral import (
    RAREST,
    STEP,
    Integral,
    affordable_batches,
    integrate,
    keep_along,
    radius_of,
    root_tolerance,
    shifted_knots,
    stretches,
    unit_vectors,
)
from .roots import Brackets, Rays, narrow, scan, walk

FIRST_ROUND = 64
SCANNED_LINES, ENTERED = 12, 6
REMEMBERED_LINES = 256
GRADIENTS, DIFFERENCE = 4, 0.01
PROBES = 64
FARTHEST = -float(ndtri(RAREST))
COST = 20  # evaluations on a line that is scanned


@dataclass(frozen=True, kw_only=True)
class Line(BatchSampler):
    """Line sampling, for one failure mode in any dimension. `samples` counts lines.

    The direction starts from the gradient of g, and turns to each nearer failure that a line finds.
    """

    name = "line"
    notes = (
        "Line sampling looks along one direction. It can miss a failure mode that lies to the "
        "side of it, and its interval does not allow for that.",
    )

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        total, cut_short = Integral(np.empty((0, g.dimension))), False
        lines = Lines(g, root_tolerance(self), rng)
        try:
            lines.aim()
        except OutOfBudget:
            cut_short = True
        rounds = Rounds(self, g, first=FIRST_ROUND, cost=4)
        try:
            while size := rounds.next_size(total):
                while size:
                    done = total.tally.count
                    most = min(max(done, g.abreast if done else 1, SCANNED_LINES), g.batch)
                    batch = next(affordable_batches(size, g, COST, most))
                    total = lines.add(total, batch)
                    size -= batch
        except OutOfBudget:
            cut_short = True
        estimate = rounds.estimate(
            total,
            cut_short=cut_short,
            doubts=few_rays(total),
            failures=total.failures,
            samples=lines.kept.samples(),
            details={
                "lines": total.tally.count,
                "direction": lines.direction,
                "distance": lines.distance,
                "turns": lines.turns,
                "whole_lines": lines.folded,
            },
        )
        if math.isinf(lines.distance):
            return estimate
        point = DesignPoint(lines.distance, lines.direction, slope=lines.gradient)
        return checked(estimate, g, [point], rng)


class Lines:
    """The important direction of one run, and what earlier lines tell about the next.

    `distance` is that of the root on the line through the origin. `folded` says that a line was
    seen to leave the failure domain, after which no search stops at the first root.
    """

    def __init__(self, g: LimitState, tolerance: float, rng: Generator) -> None:
        self.g, self.tolerance, self.rng = g, tolerance, rng
        self.direction = unit_vectors(1, g.dimension, rng)[0]
        self.distance, self.slope = math.inf, math.nan
        self.gradient: Array | None = None
        self.turns, self.folded, self._entered = 0, False, 0
        self.kept = Reservoir(g, recalls=False)
        self._feet, self._roots = np.empty((0, g.dimension)), np.empty(0)

    def aim(self) -> None:
        """Follow the gradient to g = 0, and again from there for as long as g surprises."""
        origin = point = np.zeros(self.g.dimension)
        for _ in range(GRADIENTS):
            value, gradient = _gradient(self.g, point)
            largest = np.abs(gradient).max()
            if not 0 < largest < math.inf:
                break
            norm = largest * np.linalg.norm(gradient / largest)
            rays = Rays(self.g, origin, -gradient / norm)
            expected = np.array([(value - gradient @ point) / norm])
            found = self._walk(rays, expected, -norm, FARTHEST, self.tolerance)[0]
            roots = narrow(rays, found, self.tolerance).roots
            if not len(roots) or abs(roots[0]) >= abs(self.distance):
                break
            self.direction, self.distance, self.slope = rays.directions, float(roots[0]), -norm
            self.gradient = gradient
            if abs(self.distance - expected[0]) < 0.03:
                break
            point = self.distance * self.direction
        if math.isinf(self.distance):
            self._probe()

    def _probe(self) -> None:
        """Where the gradient leads nowhere, take the nearest root on some random rays."""
        d = self.g.dimension
        rays = Rays(self.g, np.zeros(d), unit_vectors(PROBES, d, self.rng))
        knots = np.tile([0, float(radius_of(RAREST, d))], (PROBES, 1))
        found = narrow(rays, scan(rays, knots, self.g(np.zeros((1, d))))[0], self.tolerance)
        # Without a gradient to trust, nothing says that a line has only one root.
        self.folded = True
        if len(found.rows):
            best = np.argmin(found.roots)
            sign = 1 if found.enters[best] else -1
            self.direction = sign * rays.directions[found.rows[best]]
            self.distance = sign * float(found.roots[best])

    def add(self, total: Integral, n: int) -> Integral:
        z = self.rng.standard_normal((n, self.g.dimension))
        rays = Rays(self.g, z - np.outer(z @ self.direction, self.direction), self.direction)
        # What lies beyond the reach is a small share of the central line's probability.
        reach = FARTHEST
        if math.isfinite(self.distance):
            likely = -float(ndtri(max(min(total.pf, 0.5), RAREST))) if total.pf else self.distance
            reach = math.sqrt(max(likely, 0) ** 2 - 2 * math.log(self.tolerance / 20))
        # Lines that met no failure say nothing of whether others leave it again.
        whole = self.folded or total.tally.count < SCANNED_LINES or self._entered < ENTERED
        if not whole:
            start = self._guess(rays.origins)
            found, failed = self._walk(rays, start, self.slope, reach, self.tolerance / 2)
            whole = self.folded = self.turns > 0 and _leave(rays, found, failed)
        if whole:
            found, first = scan(rays, shifted_knots(n, -reach - STEP, reach, self.rng))
            self.folded |= not found.enters.all()
            self._entered += len(found.rows)
            failed = first <= 0
        found = narrow_abreast(self.g, rays, found, self.tolerance)
        shares, doubt = integrate(found, failed, lambda t: ndtr(-t))
        if self.g.keep:
            failing = stretches(found, failed, lambda t: ndtr(-t), shares)
            keep_along(self.kept, rays, lambda past: -ndtri(past), failing)
        self._learn(rays, found)
        return total.add(shares, doubt + 2 * ndtr(-reach), rays, found)

    def _walk(
        self, rays: Rays, start: Array, slope: float, reach: float, margin: float
    ) -> tuple[Brackets, np.ndarray]:
        """A bracket near the start of each line that has one, and the lines that fail all along."""
        if self.g.abreast > 1:
            return close(self.g, rays, searches_from(start, slope, -reach, reach, self.tolerance))
        found, last = walk(rays, start, slope, -reach, reach, margin)
        failed = last <= 0
        failed[found.rows] = False
        return found, failed

    def _guess(self, feet: Array) -> Array:
        """The root of the nearest earlier line."""
        if not len(self._roots):
            return np.full(len(feet), self.distance)
        gaps = np.square(self._feet).sum(axis=1) - 2 * feet @ self._feet.T
        return self._roots[gaps.argmin(axis=1)]

    def _learn(self, rays: Rays, found: Brackets) -> None:
        if not len(found.rows):
            return
        self._feet = np.vstack([self._feet, rays.origins[found.rows]])[-REMEMBERED_LINES:]
        self._roots = np.r_[self._roots, found.roots][-REMEMBERED_LINES:]
        points = rays.points(found.rows, found.roots)
        radii = np.linalg.norm(points, axis=1)
        best = np.argmin(radii)
        if 0 < radii[best] < abs(self.distance) - self.tolerance:
            self.distance = math.copysign(radii[best], self.distance)
            self.direction = points[best] / self.distance
            self._feet, self._roots = self._feet[:0], self._roots[:0]
            self.turns += 1


def _leave(rays: Rays, found: Brackets, failed: np.ndarray) -> bool:
    """Whether a line is safe again within the stretch that would be taken to fail."""
    rows = np.r_[found.rows, np.flatnonzero(failed)]
    t = np.r_[np.maximum(found.far, 0), np.zeros(len(rows) - len(found.rows))]
    return bool(np.any(rays(rows, t + STEP / np.maximum(t, 1)) > 0))


def _gradient(g: LimitState, point: Array) -> tuple[float, Array]:
    """g and its gradient: the model's own, or by forward differences."""
    if g.has_gradient:
        value, slope = g.gradient(point[None])
        return float(value[0]), slope[0]
    d = g.dimension
    if g.remaining <= d:
        raise OutOfBudget(f"A gradient takes {d + 1} evaluations.")
    values = []
    for rows in np.array_split(np.arange(-1, d), math.ceil((d + 1) / g.batch)):
        values.append(g(point + DIFFERENCE * (rows[:, None] == np.arange(d))))
    centre, *moved = np.concatenate(values)
    with np.errstate(invalid="ignore", over="ignore"):
        return float(centre), (np.array(moved) - centre) / DIFFERENCE
