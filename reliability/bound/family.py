"""Limit states of one u and one model, such as a dike at several levels, that share a bound."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..estimate import FAILURES_KEPT
from ..intervals import binomial_interval
from ..limit_state import CheapBound, LimitState
from ..rounds import DEFAULT_TARGET, Sampler
from ..samples import Samples, join
from ..sampling.descent import LEVEL_NUMBERS
from ..sampling.subset import Subset
from ..systems.bounded import Bounded
from ..tally import Tally
from .draw import Draw, draw
from .gaps import HEADROOM, Gaps
from .learning import (
    GOOD,
    GUARDS,
    MOST_PASSES,
    NEAR,
    PILOT,
    PLAIN,
    USELESS,
    WIDE,
    Lesson,
    PoorBound,
    cheap_limit_state,
)
from .method import CHAIN_STEPS, CHAINS, GUARD_SHARE, _failures, _leak

FEW = 24  # samples of a kind, once the bound knows the model
FIRST_ROUND = 128
CHEAP = 20  # samples in a level, for each that is solved
NONE_SEEN = 3.7  # the mean of a count that is 0 one time in 40
RAREST_EVIDENCE = 0.02
EXACT = Gaps(np.zeros(1))


class Found(NamedTuple):
    """P(g ≤ 0 and all survived), as `each`, and that no earlier limit state fails too, `first`."""

    each: Bounded
    first: Bounded
    no_value: int
    failures: Array
    samples: Samples | None


class Family:
    """The `previous` bound that one of the limit states is given may come from any other.

    One without a bound is taken to be cheap itself. `evaluations` are those of the others.
    """

    def __init__(self, method: Sampler, rng: Generator, known: CheapBound | None = None) -> None:
        self._method, self._rng, self._known = method, rng, known
        self._gaps: Gaps | None = None
        self._evidence: dict[tuple[LimitState, ...], Bounded] = {}
        self.evaluations, self.limit = 0, math.inf

    def evidence(self, survived: Sequence[LimitState]) -> Bounded:
        """The probability that none of them fails, by counting."""
        if (key := tuple(survived)) and key not in self._evidence:
            goal, passed, unknown, n = (self._method.target or DEFAULT_TARGET) / 2, 0, 0, 0
            while not passed or (1 - passed / n) / passed > goal**2:
                if n > 500 and passed < RAREST_EVIDENCE * n:
                    raise PoorBound("what was observed is too unlikely to be counted")
                u = self._rng.standard_normal((PLAIN, survived[0].dimension))
                least = self._least(survived, u)
                passed += int(np.sum(least > 0))
                unknown, n = unknown + int(np.isnan(least).sum()), n + PLAIN
            lower, upper = binomial_interval([passed, passed + unknown], n)
            error = math.sqrt(passed * (1 - passed / n)) / n
            self._evidence[key] = Bounded(passed / n, float(lower[0]), float(upper[1]), error)
        return self._evidence.get(key, Bounded.exact(1.0))

    def find(
        self,
        g: LimitState,
        survived: Sequence[LimitState],
        earlier: Sequence[LimitState],
        target: float | None,
        *,
        traced: bool = False,
    ) -> Found:
        """Sample near failure on the bound, and keep the failures that pass the other tests.

        `traced` also follows failures on g itself, to see whether they leave the bound's margin.
        """
        own, steer, gaps = self._teach(g, survived)
        # Failed; and survived; and first; and the last two with no value counted against safety.
        tallies, lowest = [Tally()] * 5, Tally()
        failures, no_value, rows = np.empty((0, g.dimension)), 0, []
        size, drawn, leak = self._method.samples or FIRST_ROUND, 0, 0.0
        while size:
            level = min(CHEAP * size, max(LEVEL_NUMBERS // g.dimension, PILOT))
            chosen = draw(steer, gaps, level, size, max(GUARD_SHARE * size, 2), self._rng)
            if drawn and self.evaluations + (1 + len(survived)) * len(chosen.u) > self.limit:
                break
            self._spend(g, len(chosen.u))
            solved = g.evaluate(chosen.u)
            # Each of these is 0 or less in its event, and NaN where that is not known.
            events = [solved.g]
            for others in (survived, earlier):
                events.append(events[-1].copy())
                if len(open_ := np.flatnonzero(~(events[-1] > 0))):
                    least = self._least(others, chosen.u[open_])
                    events[-1][open_] += np.where(least > 0, 0, np.nan)
                    events[-1][open_[least <= 0]] = np.inf
            no_value += int(np.isnan(events[1:]).any(axis=0).sum())
            events += [np.nan_to_num(x) for x in events[1:]]
            tallies = [t + _tally(chosen, x) for t, x in zip(tallies, events, strict=True)]
            lowest += _tally(chosen, chosen.bound - np.quantile(chosen.bound, 0.1))
            if traced and g.has_bound and not drawn and (solved.g <= 0).any():
                self._spend(g, CHAINS * CHAIN_STEPS)
                lesson = Lesson(own, gaps, np.empty(0), 0, 0)
                leak = _leak(g, lesson, _failures(chosen, solved.g, self._rng), self._rng)
            more = _failures(chosen, events[2], self._rng)
            failures = np.vstack([failures, more])[:FAILURES_KEPT]
            if g.keep:
                weights = chosen.weights * chosen.founders
                all_rows = Samples(chosen.u, solved.g, weights, weights > 0, solved.outputs)
                rows.append(all_rows[events[2] <= 0])
            drawn += size
            size = self._next_size(tallies[1], drawn, target, traced)
        failed, each, first, each_worst, first_worst = tallies
        kept = join(*rows) if rows and first.pf else None
        return Found(
            _bounded(each, each_worst, failed, lowest, leak),
            _bounded(first, first_worst, each if each.cov else failed, lowest, leak),
            no_value,
            failures,
            kept and replace(kept, weight=kept.weight / first.count).thinned(g.keep),
        )

    def _next_size(self, tally: Tally, drawn: int, target: float | None, persists: bool) -> int:
        if target is None or (tally.cov is not None and tally.cov <= target):
            return 0
        if tally.cov is None:
            return drawn if persists and drawn < 4 * FIRST_ROUND else 0
        most = (400 if persists else 30) / target**2
        wanted = min(1.1 * drawn * ((tally.cov / target) ** 2 - 1), 2 * drawn, 8 * FIRST_ROUND)
        return 0 if drawn > most else self._method.samples or int(max(wanted, FIRST_ROUND / 2))

    def _teach(
        self, g: LimitState, survived: Sequence[LimitState]
    ) -> tuple[LimitState, LimitState, Gaps]:
        """The bound on g; one that is low only where the survivals are possible too; its gaps."""
        rng, count = self._rng, FEW if self._known else PLAIN

        def normal(n: int) -> Array:
            return rng.standard_normal((n, g.dimension))

        # A mode that scatters more than the others is the weakest only far from the median.
        seen = [self._learn(x.sided(), WIDE * normal(FEW // 3))[1] for x in survived]
        own, before = self._learn(g.sided(), WIDE * normal(count // 2))[1], math.inf
        gaps, lows = self._gaps if g.has_bound else EXACT, [0.0] * len(seen)
        settled = gaps is not None
        if gaps is None:
            values, better = self._learn(g, u := normal(count), plain=True)
            gaps, own = _gaps(own(u), values), better
        for passes in range(1, MOST_PASSES + 1):
            near = draw(self._steer(own, seen, lows, gaps), gaps, PILOT, NEAR, GUARDS, rng)
            some = near.u[np.argsort(near.bound)[: 2 * FEW : 2]]
            for i, other in enumerate(survived):
                values, better = self._learn(other, some)
                apart = _gaps(seen[i](some), values).values
                seen[i], lows[i] = (
                    better,
                    min(apart[0] + HEADROOM * (apart[0] - np.median(apart)), 0),
                )
            if not g.has_bound:
                break
            u = normal(count)
            bound = np.r_[own(u), own(near.u)]
            plain = self._learn(g, u, plain=True)[0]
            values, own = self._learn(g, near.u)
            values = np.r_[plain, values]
            gaps = _gaps(bound, values, gaps.margin)
            cost = gaps.solves_per_failure(
                bound[count:], near.weights * (near.bound <= gaps.margin)
            )
            flat = passes > 1 and (cost >= 0.8 * before or passes == MOST_PASSES)
            # Without a sample near failure there is no cost to tell, and nothing more to learn.
            usable = not (gaps.surprises(bound, values) or USELESS < cost < math.inf)
            if usable and (flat or (settled and cost <= GOOD)):
                self._gaps = gaps
                break
            settled, before = True, cost
        else:
            raise PoorBound("it stayed too far above g")
        return own, self._steer(own, seen, lows, gaps), gaps

    def _steer(
        self, own: LimitState, seen: Sequence[LimitState], lows: Sequence[float], gaps: Gaps
    ) -> LimitState:
        """`lows` are how far each survival's bound may lie under its g."""

        def joint(shifts: Sequence[float]) -> LimitState:
            def function(u: Array) -> Array:
                mirrored = (shift - other(u) for other, shift in zip(seen, shifts, strict=True))
                return np.max([own(u), *mirrored], axis=0)  # type: ignore[no-any-return]

            return cheap_limit_state(function, own)

        # Below a level that was survived, the joint event may be empty, and cannot be sought.
        probe = Subset(samples=200, max_levels=14)
        if not seen or not probe.sample(joint([1e-30] * len(seen)), self._rng).pf:
            return own
        return joint([gaps.typical + low for low in lows])

    def _learn(self, g: LimitState, u: Array, plain: bool = False) -> tuple[Array, LimitState]:
        if not g.has_bound:
            return g(u), cheap_limit_state(g, g)
        self._spend(g, len(u))
        values, self._known = g.bound(u, self._known, unconditioned=plain)
        return values, cheap_limit_state(self._known, g)

    def _least(self, states: Sequence[LimitState], u: Array) -> Array:
        """Of their values, with the right sign. NaN only where a missing value decides."""
        least = np.full(len(u), np.inf)
        for g in sorted(states, key=lambda g: g.has_bound):
            rows = np.flatnonzero(~(least <= 0))
            self._spend(g, len(rows))
            values = g.sided()(u[rows])
            least[rows] = np.where(values <= 0, values, np.minimum(least[rows], values))
        return least

    def _spend(self, g: LimitState, count: int) -> None:
        if g.has_bound and self.evaluations + count > self.limit:
            raise PoorBound("max_evaluations leaves too little to learn it and use it")
        self.evaluations += count * g.has_bound


def _gaps(bound: Array, g: Array, margin: float = math.inf) -> Gaps:
    known = ~np.isnan(g)
    if not (gaps := Gaps.near_failure(bound[known], g[known], margin)).finite:
        raise PoorBound("it or g is not finite near failure")
    return gaps


def _tally(chosen: Draw, values: Array) -> Tally:
    return Tally.of(chosen.contributions(values))


def _bounded(tally: Tally, worst: Tally, among: Tally, lowest: Tally, leak: float) -> Bounded:
    """An event that was not met is a small part of one that was, or of the lowest samples."""
    if tally.cov is not None:
        lower, upper = min(tally.interval[0], tally.pf), max(tally.interval[1], worst.interval[1])
        return Bounded(tally.pf, lower, max(upper / (1 - 2 * leak), tally.pf), tally.pf * tally.cov)
    upper = lowest.interval[1]
    if among.cov is not None:
        upper = among.interval[1] * min(NONE_SEEN / among.effective, 1)
    return Bounded(0.0, 0.0, upper + (worst.interval[1] if worst.cov is not None else 0))
