"""Adaptive radial-based importance sampling (Grooteman 2008): skip the sphere that is safe."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..estimate import FAILURES_KEPT, Estimate
from ..intervals import binomial_interval
from ..limit_state import LimitState, OutOfBudget
from ..reservoir import Reservoir
from ..rounds import Rounds, Sampler
from ..tally import POWERS, Tally
from .integral import RAREST, outside, radius_of, unit_vectors
from .roots import Rays, narrow, scan

FIRST_ROUND, FIRST_BATCH = 256, 32
INSIDE = 0.8  # the nearest root's sphere has this share of the sampled probability outside it
SPHERES_TO_TRY = (1e-8, 1e-4, RAREST, 1e-2, 1.0)  # by their outside probability
RAYS_SEARCHED = 8  # in each batch
TOLERANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Arbis(Sampler):
    """Monte Carlo outside a sphere that shrinks to just within the nearest failure found.

    For up to about five variables. With many, the sphere holds no probability, and it is
    Monte Carlo.
    """

    name = "arbis"
    notes = (
        "ARBIS takes the sphere within the nearest failure that it found as safe. It can miss a "
        "failure region that lies wholly inside that sphere, and its interval does not allow "
        "for that.",
    )

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        d = g.dimension
        rounds, shells = Rounds(self, g, first=FIRST_ROUND), Shells()
        failures, kept = np.empty((0, d)), Reservoir(g)
        at_origin = float(g(np.zeros((1, d)))[0])
        nearest, batches = (math.inf if at_origin > 0 else 0.0), 0
        while size := int(min(rounds.next_size(shells), g.remaining)):
            while batch := int(min(size, g.remaining, g.batch, max(shells.count, FIRST_BATCH))):
                if math.isfinite(nearest):
                    sampled = min(max(float(outside(nearest, d)), RAREST) / INSIDE, 1.0)
                else:
                    sampled = SPHERES_TO_TRY[batches % len(SPHERES_TO_TRY)]
                    batch = min(batch, max(shells.count // 10, FIRST_BATCH))
                tails = sampled * (1 - rng.random(batch))
                u = radius_of(tails, d)[:, None] * unit_vectors(batch, d, rng)
                failed = g(u, unconditioned=sampled == 1) <= 0
                shells.add(sampled, batch, tails[failed])
                kept.add(u, failed)
                failures = np.vstack([failures, u[failed][: FAILURES_KEPT - len(failures)]])
                if failed.any() and (sampled < 1 or math.isinf(nearest)):
                    nearest = _nearest_root(g, u[failed], at_origin, nearest)
                size, batches = size - batch, batches + 1
                if self.target and outside(nearest, d) > shells.sampled:
                    # The CoV knows nothing of a shell that has just opened, so it is sampled now.
                    size = max(size, shells.count // 2)
        radius = float(radius_of(shells.sampled, d))
        # A run that was cut short may end before it samples as far in as the nearest failure.
        gap = max(float(outside(nearest, d)) - shells.sampled, 0.0)
        lower, upper = shells.interval
        if (samples := kept.samples()) and shells.count:
            # A point's weight is known only once all the spheres are.
            tails = outside(np.linalg.norm(samples.u, axis=1), d).clip(max=shells.sampled)
            samples = replace(samples, weight=samples.weight * shells.weights(tails))
        return rounds.estimate(
            shells,
            interval=(lower, min(upper + gap, 1.0)),
            cut_short=shells.count < (self.samples or 0) or gap > shells.pf,
            failures=failures,
            samples=samples,
            details={"radius": radius, "nearest_failure": nearest},
        )


class Shells:
    """Batches from outside several spheres, weighted by the density that they have together."""

    def __init__(self) -> None:
        self.count = 0
        self._drawn: dict[float, int] = {}
        self._failed: list[Array] = []

    def add(self, sampled: float, count: int, failed: Array) -> None:
        """`sampled` is the probability outside the sphere; `failed`, that outside each failure."""
        self.count += count
        self._drawn[sampled] = self._drawn.get(sampled, 0) + count
        self._failed.append(failed)

    @property
    def sampled(self) -> float:
        return max(self._drawn, default=0.0)

    def weights(self, tails: Array) -> Array:
        """Of the points that have these probabilities outside them."""
        spheres = np.array(sorted(self._drawn))
        density = np.cumsum([self._drawn[p] / p for p in spheres[::-1]])[::-1]
        return self.count / density[np.searchsorted(spheres, tails)]

    @property
    def tally(self) -> Tally:
        if not self.count:
            return Tally()
        weights = self.weights(np.concatenate(self._failed))
        return Tally(self.count, (weights ** POWERS[:, None]).sum(axis=1))

    @property
    def pf(self) -> float:
        return self.tally.pf

    @property
    def cov(self) -> float | None:
        return self.tally.cov

    @property
    def interval(self) -> tuple[float, float]:
        tally = self.tally
        if tally.pf == 0 or set(self._drawn) == {1.0}:
            whole = self._drawn.get(1.0, 0)
            lower, upper = map(float, binomial_interval(round(tally.pf * whole), whole))
            return lower, upper
        return tally.interval


def _nearest_root(g: LimitState, failed: Array, at_origin: float, nearest: float) -> float:
    """The least radius at which the rays through the innermost failures fail, if below nearest."""
    radii = np.linalg.norm(failed, axis=1)
    chosen = np.argsort(radii)[:RAYS_SEARCHED]
    nearest = min(nearest, float(radii[chosen[0]]))
    rays = Rays(g, np.zeros(g.dimension), failed[chosen] / radii[chosen, None])
    try:
        found = scan(rays, np.tile([0, nearest], (len(chosen), 1)), at_origin)[0]
        return float(narrow(rays, found, TOLERANCE).near.min(initial=nearest))
    except OutOfBudget:
        return nearest
