"""Subset simulation on the cheap bound, thinned to the samples that are worth solving."""

from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from numpy.random import Generator

from ..checks import Array, Indices
from ..limit_state import LimitState
from ..samples import evenly
from ..sampling.subset import Subset
from .gaps import Gaps


@dataclass(frozen=True, eq=False)
class Draw:
    """Weighted samples of the whole normal law, dense where the bound is low.

    The weights of the samples in any event add up to an unbiased estimate of its probability
    (Horvitz and Thompson). `family` is each one's ancestor among the `founders` of the first level.
    """

    u: Array
    bound: Array
    weights: Array
    family: Indices
    founders: int

    def contributions(self, g: Array, threshold: float = 0.0) -> Array:
        """Each family's contribution to P(g ≤ threshold), with the error of both stages in it."""
        sums = np.bincount(self.family, self.weights * (g <= threshold), self.founders)
        return sums.astype(float) * self.founders


def draw(
    cheap: LimitState, gaps: Gaps, size: int, solves: float, guards: float, rng: Generator
) -> Draw:
    """About `solves` samples within the margin, and `guards` for each factor e of probability.

    The guards give every sample a chance, so the margin steers the work but biases nothing.
    """
    descent = Subset().descend(cheap, size, rng, goal=gaps.typical)
    parts, floors = [], []
    for (level, u), deeper in pairwise(chain(descent, [None])):  # type: ignore[misc]
        # Each level speaks for the slice of the bound's values that the next one leaves out.
        own = level.values >= (deeper[0].threshold if deeper else -np.inf)
        rank = np.searchsorted(np.sort(level.values), level.values, side="right")
        floor = np.minimum(guards / np.maximum(rank, size / 10), 1.0)
        # Thinning the guards at once keeps only the deepest levels in memory.
        chance = np.where(own, np.where(level.values <= gaps.margin, 1.0, floor), 0.0)
        kept = _evenly(level.values, chance, rng)
        weights = level.probability / len(u) / chance[kept]
        parts.append((u[kept], level.values[kept], weights, level.family[kept]))
        floors.append(floor[kept] / chance[kept])
    u, bound, weights, family = (np.concatenate(column) for column in zip(*parts, strict=True))
    worth = weights * np.sqrt(gaps.chance(bound))
    chance = np.clip(solves * worth / (worth.sum() or 1.0), np.concatenate(floors), 1.0)
    kept = _evenly(bound, chance, rng)
    return Draw(u[kept], bound[kept], weights[kept] / chance[kept], family[kept], size)


def _evenly(values: Array, chance: Array, rng: Generator) -> Indices:
    """Take each sample with its chance, at even steps in the order of the values."""
    order = np.argsort(values, kind="stable")
    return order[evenly(chance[order], rng)]
