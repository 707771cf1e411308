"""Teach the bound until new samples show that it is good enough, or that it will not be."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..limit_state import CheapBound, LimitState
from .draw import draw
from .gaps import Gaps

PLAIN = 128  # unconditioned samples in a pass
NEAR = 96  # samples within the margin in a pass
WIDE = 2.0
GUARDS = 3
PILOT = 400
MOST_PASSES = 8
GOOD, USELESS = 6.0, 50.0  # solves for each failure; subset simulation takes some hundreds
LEAST_BUDGET = 1500


class PoorBound(Exception):
    """The bound cannot be relied on. The message completes "The bound was not used, since"."""


@dataclass(frozen=True, eq=False)
class Lesson:
    """The bound, its gaps on samples that it had not seen, and g at the plain samples."""

    cheap: LimitState
    gaps: Gaps
    plain: Array
    solves_per_failure: float
    passes: int


class Start(NamedTuple):
    """A bound that has learnt its first samples, and g at the plain ones."""

    function: CheapBound
    gaps: Gaps
    plain: Array


def begin(g: LimitState, rng: Generator) -> Start:
    if g.remaining < LEAST_BUDGET:
        raise PoorBound(f"it needs max_evaluations of {LEAST_BUDGET} or more")
    # A mode that scatters more than the others is the weakest only far from the median.
    _, function = g.sided().bound(WIDE * rng.standard_normal((PLAIN // 2, g.dimension)))
    u, before = rng.standard_normal((PLAIN // 2, g.dimension)), cheap_limit_state(function, g)
    plain, function = g.bound(u, function, unconditioned=True)
    return Start(function, Gaps.near_failure(before(u), plain), plain)


def learn(g: LimitState, start: Start, rng: Generator) -> Lesson:
    """Each pass measures the bound on new samples, plain and near failure, and then learns them."""
    (function, gaps, plain), before = start, math.inf
    for passes in range(1, MOST_PASSES + 1):
        if not gaps.finite:
            break
        cheap = cheap_limit_state(function, g)
        near = draw(cheap, gaps, PILOT, NEAR, GUARDS, rng)
        if len(near.u) + PLAIN > g.remaining / 2:
            raise PoorBound("max_evaluations leaves too little to learn it and test it")
        g.expect(2 * (len(near.u) + PLAIN))
        u = rng.standard_normal((PLAIN, g.dimension))
        values, function = g.bound(u, function, unconditioned=True)
        near_values, function = g.bound(near.u, function)
        plain = np.concatenate([plain, values])
        bound, values = np.r_[cheap(u), near.bound], np.r_[values, near_values]
        gaps = Gaps.near_failure(bound, values, gaps.margin)
        if not gaps.finite:
            break
        cost = gaps.solves_per_failure(near.bound, near.weights)
        surprises = gaps.surprises(bound, values)
        # The first pass took its margin from samples that were far from failure.
        settled = passes > 1 and (cost <= GOOD or cost > 0.8 * before or passes == MOST_PASSES)
        if settled and not surprises and cost <= USELESS:
            return Lesson(cheap_limit_state(function, g), gaps, plain, cost, passes)
        if passes > 2 and cost == before == math.inf:
            raise PoorBound("it never came near 0")
        before = cost
    if not gaps.finite:
        raise PoorBound("it or g is not finite near failure")
    if surprises:
        raise PoorBound(f"g still lay far below it at {surprises} of {len(values)} new samples")
    raise PoorBound(f"it is too loose: g lay up to {gaps.values[-1]:.3g} below it near failure")


def cheap_limit_state(function: CheapBound, g: LimitState, gap: float = 0.0) -> LimitState:
    """The bound less `gap`, with counts of its own. Where it has no value it knows nothing."""
    lowered = (lambda u: np.subtract(function(u), gap)) if gap else function
    return LimitState(lowered, g.dimension, batch=g.batch).limited(no_value_as=math.inf)
