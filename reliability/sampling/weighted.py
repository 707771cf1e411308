"""Weighted samples: their pf, their curve, and failures drawn in proportion to weight."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..curve import candidate_thresholds, points_to_show
from ..estimate import FAILURES_KEPT, Curve, Estimate
from ..intervals import binomial_interval
from ..limit_state import BATCH_NUMBERS, FEWEST_POINTS, MOST_POINTS, LimitState
from ..mixtures import Mixture
from ..reservoir import Reservoir
from ..rounds import Rounds, Sampler
from ..tally import POWERS, Tally, interval_of_sums

DEFENSIVE = 0.1  # the share drawn from the law itself, which keeps every weight below 10
FIRST_ROUND = 500  # fewer samples say too little about the variance of their weights
FEWEST_EFFECTIVE = 5
UNSEEN = 3  # a weight that has not turned up yet, over the heaviest that has
HEAVY = 0.25  # one sample's share of pf that casts doubt on the variance


def batch_sizes(n: int, dimension: int) -> Iterator[int]:
    """n in nearly equal parts, that memory holds and the model's `batch` cannot change."""
    count = math.ceil(n / min(max(BATCH_NUMBERS // dimension, FEWEST_POINTS), MOST_POINTS))
    return ((n + i) // count for i in range(count))


class Weighted:
    """The samples of an importance sampler so far, in constant memory."""

    def __init__(self, g: LimitState) -> None:
        self.tally, self.kept = Tally(), Reservoir(g)
        self.failures = np.empty((0, g.dimension))
        self.heaviest = 0.0
        self._keys = np.empty(0)
        self._thresholds = np.zeros(1)
        self._sums = np.zeros((len(POWERS), 2))  # up to each threshold, and in all

    def add(self, u: Array, values: Array, weights: Array, rng: Generator) -> None:
        if not self.tally.count:
            self._thresholds = candidate_thresholds(values)
            self._sums = np.zeros((len(POWERS), len(self._thresholds) + 1))
        self.kept.add(u, weights)
        bins = np.searchsorted(self._thresholds, values)
        for sums, power in zip(self._sums, POWERS, strict=True):
            sums += np.bincount(bins, weights**power, len(sums)).cumsum()
        contributions = np.where(values <= 0, weights, 0.0)
        self.tally += Tally.of(contributions)
        self.heaviest = max(self.heaviest, float(contributions.max()))
        # The least of exponential / weight are a weighted sample without replacement.
        failed = np.flatnonzero(contributions)
        keys = np.log(rng.exponential(size=len(failed))) - np.log(weights[failed])
        best = np.argsort(keys)[:FAILURES_KEPT]
        keys = np.concatenate([self._keys, keys[best]])
        kept = np.argsort(keys)[:FAILURES_KEPT]
        self._keys, self.failures = keys[kept], np.vstack([self.failures, u[failed[best]]])[kept]

    @property
    def interval(self) -> tuple[float, float]:
        """The tally's interval, with room above for one sample heavier than any so far.

        Weights have a long upper tail, and a run that has not met it is both low and sure.
        """
        lower, upper = self.tally.interval
        unseen = UNSEEN * self.heaviest / max(self.tally.count, 1)
        return min(lower, self.tally.pf, 1.0), min(max(upper, self.tally.pf) + unseen, 1.0)

    def curve(self, *, reaches_bulk: bool) -> Curve | None:
        """P(g ≤ threshold) where enough samples bear on it.

        If the samples reach the bulk of g, the safe ones are scaled so that the curve ends at 1.
        """
        count, sums, pf = self.tally.count, self._sums[:, :-1], self.tally.pf
        if self.tally.cov is None:
            return None
        probability = sums[0] / count
        safe = self._sums[0, -1] / count - pf
        if reaches_bulk and safe > 1e-9 * pf and pf < 1:
            scaled = pf + (probability - pf) * (1 - pf) / safe
            probability = np.where(self._thresholds > 0, scaled, probability)
        enough = (sums[0] ** 2 > FEWEST_EFFECTIVE * sums[1]) | (self._thresholds == 0)
        known = np.flatnonzero(enough)
        shown = known[points_to_show(self._thresholds[known], probability[known])]
        lower, upper = interval_of_sums(count, sums[:, shown])
        probability = probability[shown].clip(max=1)
        band = np.minimum(lower, probability), np.maximum(upper, probability)
        return Curve(self._thresholds[shown], probability, *band)

    def warnings(self) -> list[str]:
        share = self.heaviest / max(self.tally.sums[0], 1e-300)
        if share < HEAVY:
            return []
        return [
            f"One sample carries {share:.0%} of pf, so the proposal fits the failure domain "
            "badly and pf may be too low. Use auto or subset simulation."
        ]


def sample_mixture(
    method: Sampler,
    g: LimitState,
    proposal: Mixture | None,
    rng: Generator,
    *,
    doubts: Sequence[str] = (),
    details: Mapping[str, Any] | None = None,
) -> Estimate:
    """Rounds of importance sampling from the proposal, defended by samples of the law itself.

    Without a proposal, every sample is of the law itself. Any of the `doubts` about the proposal
    makes the result not converged.
    """
    rounds, samples = Rounds(method, g, first=FIRST_ROUND), Weighted(g)
    plain = plain_failures = 0
    while size := rounds.next_size(samples.tally):
        for n in batch_sizes(size, g.dimension):
            own = int(rng.binomial(n, DEFENSIVE)) if proposal else n
            u = rng.standard_normal((own, g.dimension))
            values, weights = g(u, unconditioned=True), np.ones(n)
            plain, plain_failures = plain + own, plain_failures + int(np.sum(values <= 0))
            if proposal:
                u = np.vstack([u, proposal.sample(n - own, rng)])
                values = np.concatenate([values, g(u[own:])])
                ratio = np.exp(proposal.log_ratio(u).clip(max=700))
                weights = 1 / (DEFENSIVE + (1 - DEFENSIVE) * ratio)
            samples.add(u, values, weights, rng)
    tally = samples.tally
    lower, upper = samples.interval
    if proposal is None or tally.cov is None:
        lower, upper = map(float, binomial_interval(plain_failures, plain))
    estimate = rounds.estimate(
        tally,
        interval=(lower, upper),
        warnings=(*doubts, *(samples.warnings() if proposal else ())),
        curve=samples.curve(reaches_bulk=True),
        failures=samples.failures,
        samples=samples.kept.samples(),
        details={**(details or {}), "effective_failures": tally.effective},
    )
    return replace(estimate, converged=estimate.converged and not doubts)
