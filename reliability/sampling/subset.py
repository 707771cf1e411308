"""Subset simulation (Au and Beck 2001): a small probability as a product of larger ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ..checks import Array, Indices, fraction
from ..limit_state import LimitState
from .descent import Descent
from .kernels import grow, named_kernel
from .levels import Level


@dataclass(frozen=True, kw_only=True)
class Subset(Descent):
    """Subset simulation, with `samples` in each level and all its chains moved as one batch.

    Each level keeps the share `level_probability` of the one before, and `kernel` moves the
    chains, in steps of the size `spread`. It gives up after `max_levels`.
    """

    level_probability: float = 0.1
    kernel: Literal["adaptive", "conditional", "componentwise", "metropolis", "gibbs"] = "adaptive"
    spread: float | None = None

    name = "subset"
    notes = (
        "Subset simulation follows the way in which g first falls. It can miss a failure mode "
        "that lies elsewhere, and its interval does not allow for that.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if fraction("level_probability", self.level_probability) > 0.5:
            raise ValueError(f"level_probability must be at most 0.5: {self.level_probability}.")
        if (self.samples or self.first_round) * self.level_probability < 2:
            raise ValueError("samples × level_probability must be 2 or more. Raise one of them.")
        named_kernel(self.kernel, self.spread)

    def chains(self, size: int) -> int:
        return max(round(size * self.level_probability), 1)

    def arrived(self, level: Level, goal: float = 0.0) -> bool:
        return bool(np.count_nonzero(level.values <= goal) >= self.chains(len(level.values)))

    def descend(
        self,
        g: LimitState,
        size: int,
        rng: Generator,
        *,
        foresee: bool = False,
        goal: float = 0.0,
        outputs: bool = True,
    ) -> Iterator[tuple[Level, Array]]:
        """Each level of one round with its points, until g ≤ goal is common or it is stuck.

        `outputs` says that the first level counts towards the moments of the model's outputs.
        """
        u = rng.standard_normal((size, g.dimension))
        level = Level(math.inf, 1.0, g(u, unconditioned=outputs), np.arange(size), size)
        yield level, u
        below = self.onward(g, level, u, rng, foresee, goal)
        del u  # a level of a field takes tens of MB
        yield from below

    def onward(
        self,
        g: LimitState,
        level: Level,
        u: Array,
        rng: Generator,
        foresee: bool = False,
        goal: float = 0.0,
    ) -> Iterator[tuple[Level, Array]]:
        """The levels below this one."""
        size = level.founders
        kernel, chains = named_kernel(self.kernel, self.spread), self.chains(size)
        for _ in range(self.max_levels - 1):
            threshold = _next_threshold(level.values, self.chains(len(level.values)))
            if self.arrived(level, goal) or threshold is None or g.remaining < chains:
                return
            if foresee:
                g.expect(self._work_ahead(level, threshold, size, g.evaluations))
            inside = np.flatnonzero(level.values < threshold)
            # Ties leave more or fewer seeds than chains; each is still used equally often.
            seeds = np.resize(rng.permutation(inside), chains)
            length = int(min(size, chains + g.remaining))
            u, values, kernel, acceptance = grow(
                g, u[seeds], level.values[seeds], partial(_below, threshold), length, kernel, rng
            )
            probability = level.probability * len(inside) / len(level.values)
            family: Indices = np.resize(level.family[seeds], length)
            level = Level(threshold, probability, values, family, size, acceptance)
            yield level, u

    def _work_ahead(self, level: Level, threshold: float, size: int, spent: int) -> float:
        """Evaluations still to come, if g goes on falling as it does within this level."""
        share = self.level_probability
        drop = threshold - float(np.sort(level.values)[int(len(level.values) * share / 4)])
        steps = threshold / drop * math.log(4) / -math.log(share) if 0 < drop < math.inf else 2
        ahead = min(max(math.ceil(steps - 0.3), 1), self.max_levels)
        work = ahead * size * (1 - share)
        if self.target is None:
            return work
        # Each level adds about 2.5 times the variance that independent samples would.
        depth = ahead + 1 + math.log(level.probability) / math.log(share)
        variance = (2.5 * depth - 1.5) * (1 - share) / (share * size)
        return (spent + work) * max(variance / self.target**2, 1) - spent


def _next_threshold(values: Array, keep: int) -> float | None:
    """A value with about `keep` samples strictly below it; None if all samples tie.

    The next value up, with a strict inequality, is unbiased for independent samples.
    """
    if len(values) <= keep:
        return None
    threshold = float(np.partition(values, keep)[keep])
    if threshold > values.min():
        return threshold
    # The lowest samples lie on a plateau, which becomes the next level as a whole.
    higher = values[values > threshold]
    return float(higher.min()) if len(higher) else None


def _below(threshold: float, trial: Array, before: Array) -> NDArray[np.bool_]:
    return trial < threshold
