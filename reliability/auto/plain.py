"""Plain samples, which alone can show a failure region that g does not lead to."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..estimate import Estimate
from ..limit_state import LimitState
from ..sampling.levels import Level
from ..sampling.monte_carlo import MonteCarlo
from ..sampling.subset import Subset

COUNTED = 2 / 3  # of the free evaluations; the probe that goes on from them has the rest
SEEDS = 500
UNSEEN = "A failure region that g does not lead to"


class Lowest:
    """Of the samples so far, those with g below `threshold`, which leaves at most `size`."""

    def __init__(self, size: int, dimension: int) -> None:
        self.size, self.count, self.threshold = size, 0, math.inf
        self.u, self._values = np.empty((0, dimension)), np.empty(0)

    def add(self, u: Array, values: Array) -> None:
        self.count += len(u)
        new = np.flatnonzero(values < self.threshold)
        values = np.r_[self._values, values[new]]
        if len(values) > self.size:
            self.threshold = float(np.partition(values, self.size)[self.size])
        kept, old = values < self.threshold, len(self.u)
        self.u, self._values = np.vstack([self.u[kept[:old]], u[new[kept[old:]]]]), values[kept]


@dataclass(frozen=True, kw_only=True)
class Continued(Subset):
    """One round of subset simulation whose second level is the lowest of many plain samples.

    A rare state that weakens g is among them even where none of its samples has failed.
    """

    lowest: Lowest
    failures: list[Array] = field(default_factory=list)

    def descend(
        self, g: LimitState, size: int, rng: Generator, **_: Any
    ) -> Iterator[tuple[Level, Array]]:
        yield next(super().descend(g, size, rng))
        u, share = self.lowest.u, len(self.lowest.u) / self.lowest.count
        level = Level(self.lowest.threshold, share, g(u), np.arange(len(u)), size)
        yield level, u
        deeper = self.onward(g, level, u, rng)
        for level, u in deeper:
            yield level, u
        self.failures.append(rng.permutation(u[level.values <= 0])[:SEEDS])

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        """With more `failures` than usual, since a narrow region takes many to fit."""
        estimate = super().sample(g, rng)
        return replace(estimate, failures=np.vstack([estimate.failures, *self.failures]))


def count_free(g: LimitState, lowest: Lowest, target: float, rng: Generator) -> Estimate | None:
    """Count failures among the free samples, and stop early only well within the target."""
    if (n := int(min(free_samples(g), g.remaining / 2))) < 5 * lowest.size:
        return None
    method = MonteCarlo(target_cov=target / 2, max_evaluations=n)
    return method.sample(g.preliminary(n), rng, watch=lowest.add)


def free_samples(g: LimitState) -> float:
    """None beside a bound, whose purpose is to spare solves."""
    return 0 if g.has_bound else COUNTED * g.free


def unseen(plain: int) -> tuple[float, str]:
    """The probability of a region that so many samples miss one time in twenty, and its note."""
    size = -math.expm1(math.log(0.05) / plain) if plain else 1.0
    return size, (
        f"{UNSEEN} could have gone unseen if its probability is below {size:.2g}. The {plain} "
        "plain samples would have met a larger one, with 95 % confidence. Such regions come "
        "from jumps in g, and seldom from strengths and loads that vary smoothly."
    )
