"""The levels of a sequential method, and what their families say about its error.

All samples that descend from one sample of the first level are a family. Families are nearly
independent, however strongly chains and levels are correlated within one, so each is a single
contribution to pf.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from ..checks import Array, Indices
from ..curve import candidate_thresholds, points_to_show
from ..estimate import FAILURES_KEPT, Curve
from ..intervals import binomial_interval
from ..tally import POWERS, Tally, interval_of_sums

FEW_FAMILIES = 5


@dataclass(frozen=True, eq=False)
class Level:
    """Samples of g given g < `threshold`, an event of this `probability`.

    `family` is each sample's ancestor among the `founders` of the first level. Samples of another
    law carry `ratios`, which turn their mean into P(g ≤ t) / `probability` for t < `threshold`.
    """

    threshold: float
    probability: float
    values: Array
    family: Indices
    founders: int
    acceptance: float | None = None
    ratios: Array | None = None

    @property
    def weight(self) -> float:
        """What one sample adds to its family's contribution."""
        return self.probability * self.founders / len(self.values)

    def weights(self, floor: float = -math.inf) -> Array:
        """Each sample's weight, if this level speaks for g from `floor` up to its threshold."""
        below = (self.values < self.threshold) | (self.threshold == math.inf)
        ratios = 1.0 if self.ratios is None else self.ratios
        return np.where(below & (self.values >= floor), ratios, 0.0) * self.weight

    def tally(self, threshold: float = 0.0) -> Tally:
        """The families' contributions to P(g ≤ threshold)."""
        inside = self.values <= threshold
        ratios = None if self.ratios is None else self.ratios[inside]
        members = np.bincount(self.family[inside], ratios, minlength=self.founders)
        return Tally.of(members.astype(float) * self.weight)

    def sums(self, thresholds: Array) -> Array:
        """The sums of `tally` at many thresholds, of shape (3, thresholds)."""
        order = np.argsort(self.values, kind="stable")
        ratios = np.ones(len(order)) if self.ratios is None else self.ratios[order]
        before = _earlier_in_family(self.family[order], ratios)
        powers = POWERS[:, None]
        steps = ((before + ratios) ** powers - before**powers) * self.weight**powers
        totals = np.hstack([np.zeros((len(POWERS), 1)), steps.cumsum(axis=1)])
        return totals[:, np.searchsorted(self.values[order], thresholds, side="right")]

    def distinct_failures(self, u: Array, rng: Generator) -> Array:
        """Failed rows of u, from as many families as there are, larger families more likely."""
        failed = rng.permutation(np.flatnonzero(self.values <= 0))
        rank = _earlier_in_family(self.family[failed], np.ones(len(failed)))
        failed = failed[np.argsort(rank, kind="stable")]
        # A chain that stays put repeats its state, and so the sum of its coordinates.
        first = np.sort(np.unique(u.sum(axis=1)[failed], return_index=True)[1])
        return u[failed[first[:FAILURES_KEPT]]]


def _earlier_in_family(family: Indices, amounts: Array) -> Array:
    """For each sample, the summed amounts of the earlier ones of its family."""
    order = np.argsort(family, kind="stable")
    running = np.concatenate([[0.0], amounts[order].cumsum()])
    earlier = np.empty(len(order))
    earlier[order] = running[:-1] - running[np.searchsorted(family[order], family[order])]
    return earlier


def pooled_interval(
    tally: Tally, rounds: Sequence[Sequence[Level]], chains: int
) -> tuple[float, float]:
    """The interval of pf, also where no round left its first level or none found a failure."""
    if tally.cov is not None and any(len(levels) > 1 for levels in rounds):
        return tally.interval
    lower, upper = map(float, binomial_interval(tally.pf * tally.count, tally.count))
    for level in rounds[-1][1:]:
        if level.values.min() > 0:
            # No failure in this level, whose chains count as one sample each.
            inside = min(chains, int(np.count_nonzero(level.values <= level.threshold)))
            share = float(binomial_interval(0, inside)[1])
            upper = min(upper, level.tally(level.threshold).interval[1] * share)
    return lower, upper


def doubts(tally: Tally, levels: Sequence[Level]) -> Iterator[str]:
    """Reasons not to trust a run, whose last round had these levels."""
    values = levels[-1].values
    if tally.cov is None and len(values) > 1 and np.all(values == values[0]):
        yield (
            f"g is {values[0]:.4g} at every sample of level {len(levels)}, so it shows "
            "no way towards failure. Use a g that falls gradually, or Monte Carlo."
        )
    if tally.cov is not None and tally.effective < FEW_FAMILIES:
        yield (
            f"The failures descend from about {tally.effective:.0f} of the first samples, too "
            "few to judge the error well. Raise samples, or set a target_cov of 0.3 or less."
        )


def level_rows(levels: Sequence[Level]) -> list[dict[str, Any]]:
    """The levels of a round, for `details`."""
    return [
        {
            "threshold": level.threshold if math.isfinite(level.threshold) else None,
            "probability": level.probability,
            "samples": len(level.values),
            "acceptance": level.acceptance,
        }
        for level in levels
    ]


def pooled_curve(rounds: Sequence[Sequence[Level]]) -> Curve | None:
    """P(g ≤ threshold) from the deepest level of each round that holds the threshold."""
    thresholds = np.unique(np.concatenate([candidate_thresholds(x.values) for x in rounds[0]]))
    sums = np.zeros((len(POWERS), len(thresholds)))
    for levels in rounds:
        depth = np.searchsorted([-level.threshold for level in levels[1:]], -thresholds)
        for i, level in enumerate(levels):
            sums[:, depth == i] += level.sums(thresholds[depth == i])
    count = sum(levels[0].founders for levels in rounds)
    shown = points_to_show(thresholds, sums[0] / count)
    if not len(shown):
        return None
    thresholds, sums = thresholds[shown], sums[:, shown]
    probability = np.minimum(sums[0] / count, 1.0)
    lower, upper = interval_of_sums(count, sums)
    # Above every second level the samples are independent, and the exact interval applies.
    plain = thresholds >= max((r[1].threshold for r in rounds if len(r) > 1), default=-np.inf)
    lower[plain], upper[plain] = binomial_interval(probability[plain] * count, count)
    # Weighted levels need not agree exactly where one takes over from another.
    probability = np.maximum.accumulate(probability)
    return Curve(thresholds, probability, lower, np.maximum(upper, probability))
