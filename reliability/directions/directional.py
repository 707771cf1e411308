"""Directional sampling: along each ray from the origin, the chi law gives pf exactly."""

import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..estimate import Estimate
from ..limit_state import LimitState, OutOfBudget
from ..reservoir import Reservoir
from ..rounds import Rounds, Sampler
from .integral import (
    RAREST,
    Integral,
    affordable_batches,
    integrate,
    keep_along,
    outside,
    radius_of,
    root_tolerance,
    shifted_knots,
    stretches,
    unit_vectors,
)
from .roots import Rays, narrow, scan

STAR_DIMENSIONS = 5  # with more variables, an even spread is no better than a random one
FIRST_STARS, FIRST_RAYS = 16, 128
COST = 12  # evaluations on a ray, at the most as a rule


@dataclass(frozen=True, kw_only=True)
class Directional(Sampler):
    """Directional sampling, for up to about ten variables and any number of failure modes.

    `samples` counts directions. They are drawn as evenly spread stars, each turned at random, so
    a round is rounded up to whole stars.
    """

    name = "directional"
    fewest_samples = 4

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        arms = len(_star(g.dimension)) if g.dimension <= STAR_DIMENSIONS else 2
        rounds = Rounds(self, g, first=max(FIRST_STARS * arms, FIRST_RAYS), cost=COST / 2)
        total, cut_short = Integral(np.empty((0, g.dimension))), False
        kept = Reservoir(g, recalls=False)
        try:
            at_origin = float(g(np.zeros((1, g.dimension)))[0])
            while size := rounds.next_size(total):
                stars = max(math.ceil(size / arms), 2 - total.tally.count)
                if not total.tally.count and stars > 4:
                    # A rough pf tells how far the other rays need to reach.
                    total, stars = self._add(total, g, at_origin, 2, kept, rng), stars - 2
                for batch in affordable_batches(stars, g, COST * arms, max(g.batch // arms, 1)):
                    total = self._add(total, g, at_origin, batch, kept, rng)
        except OutOfBudget:
            cut_short = True
        return rounds.estimate(
            total,
            cut_short=cut_short,
            doubts=few_rays(total),
            failures=total.failures,
            samples=kept.samples(),
            details={"directions": total.tally.count * arms},
        )

    def _add(
        self,
        total: Integral,
        g: LimitState,
        at_origin: float,
        stars: int,
        kept: Reservoir,
        rng: Generator,
    ) -> Integral:
        d, tolerance = g.dimension, root_tolerance(self)
        rays = Rays(g, np.zeros(d), _turned_stars(stars, d, rng))
        n = len(rays.directions)
        neglected = min(total.pf, 1) * tolerance / 10 or RAREST
        # With many variables, next to no probability lies near the origin.
        low, high = radius_of([1 - 1e-15, neglected], d)
        knots = np.hstack([np.zeros((n, 1)), shifted_knots(n, low, high, rng)])
        found = narrow(rays, scan(rays, knots, at_origin)[0], tolerance)
        failed, beyond = np.full(n, at_origin <= 0), partial(outside, dimension=d)
        shares, doubt = integrate(found, failed, beyond)
        if g.keep:
            place = partial(radius_of, dimension=d)
            keep_along(kept, rays, place, stretches(found, failed, beyond, shares))
        doubt += outside(knots[:, -1], d)
        return total.add(shares.reshape(stars, -1).mean(axis=1), doubt * stars / n, rays, found)


def few_rays(total: Integral) -> list[str]:
    """A warning where so few rays carry pf that their scatter says little."""
    if total.cov is None or total.tally.effective >= min(5, total.tally.count / 2):
        return []
    return [
        f"pf rests on about {total.tally.effective:.0f} of the samples, too few to judge the error "
        "well. Raise samples or set target_cov; with many variables, use subset simulation."
    ]


@cache
def _star(dimension: int) -> Array:
    """2 d² directions: the axes, and the diagonals between each two of them."""
    axes = np.eye(dimension)
    diagonals = [(a + s * b) / math.sqrt(2) for a, b in combinations(axes, 2) for s in (1, -1)]
    half = np.array([*axes, *diagonals])
    return np.vstack([half, -half])


def _turned_stars(stars: int, dimension: int, rng: Generator) -> Array:
    if dimension > STAR_DIMENSIONS:
        half = unit_vectors(stars, dimension, rng)
        return np.stack([half, -half], axis=1).reshape(-1, dimension)
    q, r = np.linalg.qr(rng.standard_normal((stars, dimension, dimension)))
    turns = q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]  # uniform (Mezzadri 2007)
    return np.asarray(_star(dimension) @ turns).reshape(-1, dimension)
