"""Setting an estimate beside its check: whether they agree, and the curve that both give."""

import math
from dataclasses import replace

import numpy as np

from ..curve import points_to_show
from ..estimate import Curve, Estimate
from ..intervals import skewed_interval
from ..sampling.monte_carlo import MonteCarlo

NEAR = 5  # weighted samples give the curve up to this many times pf
FAR_ABOVE = 3
NAMES = {
    "monte_carlo": "counting",
    "importance": "importance sampling",
    "subset": "subset simulation",
    "bound": "the bound method",
}


def bounds(estimate: Estimate) -> tuple[float, float]:
    return estimate.interval or (0.0, 1.0)


def above(first: Estimate, second: Estimate) -> bool:
    """Whether the first is higher than chance can explain: their intervals do not meet."""
    return bounds(first)[0] > bounds(second)[1]


def reconciled(chosen: Estimate, check: Estimate | None) -> Estimate:
    """The chosen estimate with its check in `details`, and what follows if they disagree."""
    if check is None:
        return replace(chosen, details={**chosen.details, "check": None})
    higher, lower = above(check, chosen), above(chosen, check)
    summary = {name: getattr(check, name) for name in ("method", "pf", "interval", "evaluations")}
    summary["agrees"] = not (higher or lower)
    chosen = replace(chosen, details={**chosen.details, "check": summary})
    # A count of failures is exact, whatever a rough check says.
    if summary["agrees"] or chosen.method == MonteCarlo.name:
        return chosen
    both = (
        f"The methods disagree: {NAMES[chosen.method]} gave {chosen.pf:.2g}, and "
        f"{NAMES[check.method]} {check.pf:.2g}."
    )
    if lower:
        # By Markov's inequality an unbiased estimate is seldom far too high.
        warning = f"{both} The higher figure stands, since a missed mode makes an estimate low."
        return replace(chosen, warnings=(*chosen.warnings, warning))
    warning = f"{both} The interval covers both. Rely on its upper end, or check with Monte Carlo."
    return replace(
        chosen,
        interval=(bounds(chosen)[0], bounds(check)[1]),
        converged=False,
        warnings=(*chosen.warnings, warning),
    )


def beside_free(
    chosen: Estimate, check: Estimate | None, free: Estimate
) -> tuple[Estimate, Estimate | None]:
    """The answer and its check, where the free samples may have met what the chosen one missed."""
    lower, upper = bounds(chosen)
    # A region that one or two samples met gives an interval too wide to disagree with anything.
    if above(free, chosen) or free.pf > FAR_ABOVE * upper:
        warning = (
            "Plain samples met a small failure region that no method here samples well, so pf is "
            "rough. Use Monte Carlo with more evaluations."
        )
        return replace(free, converged=False, warnings=(warning,)), chosen
    return replace(chosen, interval=(lower, bounds(free)[1] if free.pf > upper else upper)), check


def widened(chosen: Estimate) -> Estimate:
    """An estimate that may lack modes, with an interval that allows for as many again."""
    lower, upper = bounds(chosen)
    warning = (
        "The search for failure modes ended before it had shown that there are no more, so pf may "
        "be too low. The upper end of the interval has been doubled."
    )
    interval = lower, min(2 * upper, 1.0)
    return replace(chosen, interval=interval, warnings=(*chosen.warnings, warning))


def with_variance(check: Estimate, variance: float) -> Estimate:
    """Weighted samples, with an upper bound for weights of this relative variance."""
    cov = math.sqrt(min(variance / max(check.evaluations, 1), 1e6))
    lower, upper = bounds(check)
    return replace(check, interval=(lower, max(upper, float(skewed_interval(check.pf, cov, 9)[1]))))


def joined(tail: Curve | None, bulk: Curve | None, pf: float) -> Curve | None:
    """`tail` up to a threshold t a little above 0, and from there P(g ≤ t) + P(t < g ≤ ·)."""
    if tail is None or bulk is None:
        return tail
    keep = (tail.threshold <= 0) | (tail.probability <= NEAR * pf)
    # Higher thresholds whose probability has stopped rising are beyond the weighted samples.
    keep &= (tail.threshold <= 0) | (tail.probability < 0.9 * tail.probability[-1])
    last = np.flatnonzero(keep)[-1]
    beyond = bulk.threshold > tail.threshold[last]
    shared = np.interp(tail.threshold[last], bulk.threshold, bulk.probability, left=0)
    rest = 1 - shared / bulk.probability[beyond]
    threshold = np.concatenate([tail.threshold[keep], bulk.threshold[beyond]])
    probability, lower, upper = (
        np.concatenate([low[keep], low[last] + rest * high[beyond]]).clip(max=1)
        for low, high in [
            (tail.probability, bulk.probability),
            (tail.lower, bulk.lower),
            (tail.upper, bulk.upper),
        ]
    )
    shown = points_to_show(threshold, probability)
    return Curve(threshold[shown], probability[shown], lower[shown], upper[shown])
