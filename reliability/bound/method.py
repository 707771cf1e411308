"""Sample the tail on a model's cheap bound, and solve only the samples that matter."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ..checks import Array, Seed, fraction
from ..curve import candidate_thresholds, points_to_show
from ..estimate import FAILURES_KEPT, Curve, Estimate
from ..intervals import binomial_interval
from ..limit_state import LimitState
from ..reservoir import Reservoir
from ..rounds import Rounds, Sampler
from ..sampling.descent import LEVEL_NUMBERS
from ..sampling.kernels import AdaptiveConditional, grow
from ..sampling.subset import Subset
from ..tally import Tally, interval_of_sums
from .draw import Draw, draw
from .learning import Lesson, PoorBound, begin, learn

FIRST_ROUND = 200
GUARD_SHARE = 0.04  # guards for each factor e of probability, over the samples of a round
CHAINS, CHAIN_STEPS = 64, 5
MOST_LEAK = 0.05
BULK = 0.25


@dataclass(frozen=True, kw_only=True)
class Bound(Sampler):
    """Subset simulation on the bound that the model learns, corrected by true solves.

    A round solves about `samples` points near failure, which are `solve_share` of the cheap
    samples in one level. If the bound proves poor, subset simulation on g takes over.
    """

    solve_share: float = 0.1

    name = "bound"
    fewest_samples = 20
    notes = (
        "The bound method follows the way in which g first falls. It can miss a failure mode that "
        "is the weakest in almost none of its samples, and its interval does not allow for that.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if fraction("solve_share", self.solve_share) < 0.001:
            raise ValueError(f"solve_share must be 0.001 or more, not {self.solve_share!r}.")

    def run(self, g: LimitState, rng: Seed = None) -> Estimate:
        """Estimate P(g ≤ 0). `rng` is a NumPy generator or a seed."""
        if not g.has_bound:
            raise ValueError(
                'name "bound" needs a model that offers a cheap bound on g, and this one has none. '
                'Use "subset" or "auto", or give LimitState one as bound=.'
            )
        return super().run(g, rng)

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        try:
            return self.on_the_bound(g, learn(g, begin(g, rng), rng), rng)
        except PoorBound as reason:
            subset = Subset(
                samples=self.samples and self._level(self.samples),
                target_cov=self.target_cov,
                max_evaluations=self.max_evaluations,
            )
            estimate = subset.sample(g, rng)
            warning = f"The bound was not used, since {reason}. This is subset simulation on g."
            return replace(
                estimate,
                method=self.name,
                warnings=(*estimate.warnings, warning),
                details={**estimate.details, "used_bound": False},
            )

    def _level(self, samples: int) -> int:
        return round(samples / self.solve_share)

    def on_the_bound(self, g: LimitState, lesson: Lesson, rng: Generator) -> Estimate:
        """The rounds, once the bound has been learnt."""
        looseness = max(math.sqrt(lesson.solves_per_failure) / 2, 1)
        largest = min(LEVEL_NUMBERS // g.dimension, 10**5) * self.solve_share
        rounds = Rounds(self, g, first=FIRST_ROUND, largest=largest, cost=looseness + 1)
        tally, failures = Tally(), np.empty((0, g.dimension))
        solved: list[tuple[Draw, Array]] = []
        leak, kept = 0.0, Reservoir(g)
        while size := rounds.next_size(tally):
            if size < self.fewest_samples:
                break
            guards = max(GUARD_SHARE * size, 2)
            chosen = draw(
                lesson.cheap, lesson.gaps, self._level(size), looseness * size, guards, rng
            )
            if len(chosen.u) > g.remaining - (0 if solved else CHAINS * CHAIN_STEPS):
                break
            values = g(chosen.u)
            kept.add(chosen.u, chosen.weights * chosen.founders)
            tally += Tally.of(chosen.contributions(values))
            if len(failures) < FAILURES_KEPT:
                failures = np.vstack([failures, _failures(chosen, values, rng)])[:FAILURES_KEPT]
            if not solved:
                leak = _leak(g, lesson, failures, rng)
            solved.append((replace(chosen, u=np.empty((0, 0))), values))
        if not solved:
            raise PoorBound("max_evaluations leaves too little to solve its samples")
        lower, upper = tally.interval
        bound, values = np.concatenate([(d.bound, v) for d, v in solved], axis=1)
        within = bound <= lesson.gaps.margin
        return rounds.estimate(
            tally,
            interval=(min(lower, tally.pf, 1.0), min(upper / (1 - 2 * leak), 1.0)),
            curve=_curve(solved, lesson.plain),
            failures=failures,
            samples=kept.samples(),
            details={
                "used_bound": True,
                "learning_passes": lesson.passes,
                "margin": lesson.gaps.margin,
                "typical_gap": lesson.gaps.typical,
                "solved_within_margin": int(within.sum()),
                "failed_within_margin": int(np.count_nonzero(values[within] <= 0)),
                "failed_beyond_margin": int(np.count_nonzero(values[~within] <= 0)),
                "leak": leak,
                "bound_evaluations": lesson.cheap.evaluations,
                "rounds": len(solved),
                "families": tally.effective,
            },
        )


def _failures(chosen: Draw, values: Array, rng: Generator) -> Array:
    """Distinct failed samples, the heavier ones likelier to come first."""
    failed = np.flatnonzero(values <= 0)
    failed = failed[np.unique(chosen.u[failed].sum(axis=1), return_index=True)[1]]
    race = rng.standard_exponential(len(failed)) / chosen.weights[failed]
    return chosen.u[failed[np.argsort(race)]]


def _leak(g: LimitState, lesson: Lesson, failures: Array, rng: Generator) -> float:
    """The share of failures beyond the margin, by chains that move on g and ignore the bound."""
    if not len(failures):
        raise PoorBound("none of the samples that it chose failed")
    u, *_ = grow(
        g.sided(),
        np.resize(failures, (CHAINS, g.dimension)),
        np.zeros(CHAINS),
        lambda trial, before: trial <= 0,
        CHAINS * (CHAIN_STEPS + 1),
        AdaptiveConditional(spread=0.4),
        rng,
    )
    # The early states are still close to their seeds, which the bound chose.
    leak = float(np.mean(lesson.cheap(u[len(u) // 2 :]) > lesson.gaps.margin))
    if leak > MOST_LEAK:
        raise PoorBound(f"{leak:.0%} of the failures that were traced lay beyond its margin")
    return leak


def _curve(solved: list[tuple[Draw, Array]], plain: Array) -> Curve | None:
    """P(g ≤ threshold) from the solved samples, and in the bulk from the plain ones."""
    thresholds = candidate_thresholds(np.concatenate([plain, solved[0][1]]))
    tallies = [
        sum((Tally.of(d.contributions(values, t)) for d, values in solved), Tally())
        for t in thresholds
    ]
    sums, count = np.array([tally.sums for tally in tallies]).T, tallies[0].count
    below = np.searchsorted(np.sort(plain), thresholds, side="right")
    bulk = (below >= BULK * len(plain)) & (thresholds > 0)
    probability = np.where(bulk, below / len(plain), np.minimum(sums[0] / count, 1.0))
    shown = points_to_show(thresholds, probability)
    if not len(shown):
        return None
    lower, upper = binomial_interval(below[shown], len(plain))
    tail = ~bulk[shown]
    lower[tail], upper[tail] = interval_of_sums(count, sums[:, shown[tail]])
    probability = np.maximum.accumulate(probability[shown])
    return Curve(
        thresholds[shown],
        probability,
        np.minimum(lower, probability),
        np.maximum(upper, probability),
    )
