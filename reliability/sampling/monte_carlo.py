"""Monte Carlo: count the failures among samples of the law itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from ..checks import Array, Seed, one_of
from ..curve import candidate_thresholds, points_to_show
from ..estimate import FAILURES_KEPT, Curve, Estimate
from ..intervals import binomial_interval, student
from ..limit_state import LimitState
from ..no_value import with_no_value
from ..reservoir import Reservoir
from ..rounds import Rounds, Sampler
from .designs import DESIGNS

REPLICATES = 16
FIRST_ROUND = 1024


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Sampler):
    """Count failures. It assumes nothing about g, and needs 1 / (pf × CoV²) evaluations.

    `design` is "random", "latin_hypercube" or "sobol". The last two are drawn as 16 independent
    replicates, whose scatter gives the interval.
    """

    design: Literal["random", "latin_hypercube", "sobol"] = "random"

    name = "monte_carlo"
    fewest_samples = 1
    default_limit = 10**7

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("design", self.design, DESIGNS)

    def run(self, g: LimitState, rng: Seed = None) -> Estimate:
        """Estimate P(g ≤ 0). `rng` is a NumPy generator or a seed."""
        # One pass is enough: the points without a value are simply counted.
        return self.sample(g.limited(self.limit), np.random.default_rng(rng))

    def sample(
        self, g: LimitState, rng: Generator, watch: Callable[[Array, Array], None] | None = None
    ) -> Estimate:
        replicates = 1 if self.design == "random" else REPLICATES
        streams = [DESIGNS[self.design](g.dimension, rng) for _ in range(replicates)]
        rounds, counts = Rounds(self, g, first=FIRST_ROUND), Counts(replicates)
        failures, kept = np.empty((0, g.dimension)), Reservoir(g)
        while size := rounds.next_size(counts):
            batches = math.ceil(size / g.batch)
            for i in range(batches):
                shares = counts.share_out((size + i) // batches)
                parts = [draw(int(n)) for draw, n in zip(streams, shares, strict=True) if n]
                u = parts[0] if len(parts) == 1 else np.vstack(parts)
                values = g(u, unconditioned=True)
                counts.add(values, shares)
                kept.add(u, 1.0)
                if watch is not None:
                    watch(u, values)
                if room := FAILURES_KEPT - len(failures):
                    failures = np.vstack([failures, u[np.flatnonzero(values <= 0)[:room]]])
        details = {"design": self.design}
        estimate = rounds.estimate(
            counts, curve=counts.curve(), failures=failures, samples=kept.samples(), details=details
        )
        return with_no_value(estimate, g, counts.worst() if math.isnan(g.no_value_as) else None)


class Counts:
    """How many samples of each replicate lay at or below each threshold of g."""

    def __init__(self, replicates: int) -> None:
        self.samples = np.zeros(replicates, dtype=np.int64)
        self.missing = np.zeros(replicates, dtype=np.int64)
        self.failed = np.zeros(replicates, dtype=np.int64)
        self.thresholds = np.zeros(1)
        self.below = np.zeros((1, replicates), dtype=np.int64)

    def share_out(self, n: int) -> np.ndarray:
        """Divide n more samples so that the replicates stay equal, to within one."""
        replicates = len(self.samples)
        return (self.samples.sum() + n + np.arange(replicates)) // replicates - self.samples

    def add(self, values: Array, shares: np.ndarray) -> None:
        if not self.samples.any():
            self.thresholds = candidate_thresholds(values)
            self.below = np.zeros((len(self.thresholds), len(shares)), dtype=np.int64)
        for i, part in enumerate(np.split(values, np.cumsum(shares)[:-1])):
            self.below[:, i] += np.searchsorted(np.sort(part), self.thresholds, side="right")
            self.failed[i] += np.count_nonzero(part <= 0)
            self.missing[i] += np.count_nonzero(np.isnan(part))
        self.samples += shares

    @property
    def pf(self) -> float:
        return float(self._share(self.failed))

    @property
    def cov(self) -> float | None:
        if not self.failed.any():
            return None
        return math.sqrt((1 - self.pf) / (self.pf * self._effective(self.failed)))

    @property
    def interval(self) -> tuple[float, float]:
        lower, upper = self._interval(self.failed)
        return float(lower), float(upper)

    def worst(self) -> tuple[float, float]:
        """pf and its upper bound if the samples without a value are failures."""
        either = self.failed + self.missing
        return float(self._share(either)), float(self._interval(either)[1])

    def curve(self) -> Curve | None:
        shown = points_to_show(self.thresholds, self._share(self.below))
        if not len(shown):
            return None
        below = self.below[shown]
        return Curve(self.thresholds[shown], self._share(below), *self._interval(below))

    def _share(self, counts: np.ndarray) -> Array:
        return counts.sum(axis=-1) / max(self.samples.sum(), 1)

    def _interval(self, counts: np.ndarray) -> tuple[Array, Array]:
        effective = self._effective(counts)
        return binomial_interval(self._share(counts) * effective, effective)

    def _effective(self, counts: np.ndarray) -> Array:
        """The number of independent samples that would be as precise (Korn and Graubard)."""
        total, replicates, p = self.samples.sum(), len(self.samples), self._share(counts)
        if replicates == 1:
            return np.full_like(p, total)
        scatter = np.square(counts - p[..., None] * self.samples).sum(axis=-1) / (replicates - 1)
        # Stratified counts can all agree by chance, while one stratum straddles the threshold.
        variance = np.maximum(scatter, 0.25) * replicates / total**2
        measured = p * (1 - p) / variance * (student(np.inf) / student(replicates - 1)) ** 2
        # A few failures say little of their scatter, and these designs are no worse than random.
        enough = np.minimum(p, 1 - p) * total >= 2 * replicates
        return np.where(enough, np.maximum(measured, total), total)
