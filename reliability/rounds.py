"""What sampling methods share: their settings, when to stop, and what to say about it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.random import Generator

from .checks import Array, Seed, fraction, whole
from .estimate import FAILURES_KEPT, Curve, Estimate
from .limit_state import LimitState
from .no_value import bound_both_sides
from .samples import Samples

DEFAULT_TARGET = 0.1
ROUGH_COV = 0.5


class Method(Protocol):
    """Anything that estimates a failure probability."""

    def run(self, g: LimitState, rng: Seed = None) -> Estimate: ...


class Pooled(Protocol):
    """The rounds so far, taken together. `Tally` is one."""

    @property
    def pf(self) -> float: ...
    @property
    def cov(self) -> float | None: ...
    @property
    def interval(self) -> tuple[float, float]: ...


@dataclass(frozen=True, kw_only=True)
class Sampler(ABC):
    """A method that adds rounds until `target_cov` or `max_evaluations` is reached.

    With `samples` and no `target_cov` it runs one round. With neither, the target is 0.1.
    Without `samples` it sizes the rounds itself. A subclass gives `name` and `sample`.
    """

    samples: int | None = None
    target_cov: float | None = None
    max_evaluations: int | None = None

    name: ClassVar[str]
    notes: ClassVar[tuple[str, ...]] = ()
    fewest_samples: ClassVar[int] = 2
    default_limit: ClassVar[int] = 10**6

    def __post_init__(self) -> None:
        for key, least in [("samples", self.fewest_samples), ("max_evaluations", 1)]:
            if getattr(self, key) is not None:
                object.__setattr__(self, key, whole(key, getattr(self, key), least))
        if self.target_cov is not None:
            fraction("target_cov", self.target_cov)

    @property
    def target(self) -> float | None:
        """The CoV to reach; None for a single round."""
        if self.target_cov is None and self.samples is None:
            return DEFAULT_TARGET
        return self.target_cov

    @property
    def limit(self) -> int | None:
        """The most evaluations. A target always has one, since it may be out of reach."""
        if self.max_evaluations is not None or self.target is None:
            return self.max_evaluations
        return max(self.default_limit, 100 * (self.samples or 0))

    def run(self, g: LimitState, rng: Seed = None) -> Estimate:
        """Estimate P(g ≤ 0). `rng` is a NumPy generator or a seed."""
        return bound_both_sides(self.sample, g.limited(self.limit), np.random.default_rng(rng))

    @abstractmethod
    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        """One run on a g that has fresh counts, a budget, and ±inf in place of NaN."""


class Rounds:
    """The size of each next round of one run, and the run's verdict.

        rounds, tally = Rounds(self, g, first=1000), Tally()
        while size := rounds.next_size(tally):
            tally += Tally.of(contributions(size))
        return rounds.estimate(tally)

    `first` and `largest` bound the rounds that it sizes itself. `cost` is a guess of the
    evaluations for each sample, which the measured cost then replaces.
    """

    def __init__(
        self,
        method: Sampler,
        g: LimitState,
        *,
        first: int,
        largest: float = math.inf,
        cost: float = 1.0,
    ) -> None:
        self._method, self._g = method, g
        self._first, self._largest, self._cost = first, max(largest, first), cost
        self._before = g.evaluations
        self._drawn = 0
        self._history: list[dict[str, Any]] = []
        self._cut_short = False

    def next_size(self, pooled: Pooled) -> int:
        """The samples of the next round, given all rounds so far; 0 to stop."""
        method, g = self._method, self._g
        if not self._drawn:
            size = method.samples or min(self._first, max(g.remaining / self._cost, 100))
            self._cut_short = method.samples is not None and size > g.remaining
            size = min(size, g.remaining)
            g.expect(size * self._cost)
        else:
            self._remember(pooled)
            if method.target is None or self._on_target(pooled):
                return 0
            size = self._later_size(pooled.cov, method.target)
        self._drawn += int(size)
        return int(size)

    def _later_size(self, cov: float | None, target: float) -> float:
        method, g, drawn = self._method, self._g, self._drawn
        cost = max(g.evaluations - self._before, 1) / drawn
        budget = g.remaining
        if g.no_value and g.no_value_as == math.inf:
            # Half is kept for the second pass of `bound_both_sides`.
            budget = (budget - g.evaluations) / 2
        if cov is None and method.max_evaluations is None:
            # With no failure in sight, a limit that the user did not choose is not worth its time.
            budget = min(budget, (method.limit or 0) // 10 - g.evaluations)
        needed = None if cov is None else drawn * ((cov / target) ** 2 - 1)
        # An early CoV is rough, so the total at most triples before it is looked at again.
        wanted = 2 * drawn if needed is None else min(1.05 * needed, 2 * drawn)
        size = method.samples or min(max(wanted, self._first / 2, drawn / 50), self._largest)
        g.expect(None if needed is None else max(needed, size) * cost)
        affordable = budget if cost == 1 else 0.9 * budget / cost
        least = 1 if cost == 1 else max(method.fewest_samples, min(size, self._first) / 4)
        return min(size, affordable) if affordable >= least else 0

    def _on_target(self, pooled: Pooled) -> bool:
        cov, target = pooled.cov, self._method.target
        return cov is not None and (target is None or cov <= target)

    def _remember(self, pooled: Pooled) -> None:
        done = self._g.evaluations
        if len(self._history) > 1 and done < 1.02 * self._history[-2]["evaluations"]:
            self._history.pop()
        if not self._history or done > self._history[-1]["evaluations"]:
            self._history.append({"evaluations": done, "pf": pooled.pf, "cov": pooled.cov})

    def estimate(
        self,
        pooled: Pooled,
        *,
        interval: tuple[float, float] | None = None,
        cut_short: bool = False,
        doubts: Iterable[str] = (),
        warnings: Iterable[str] = (),
        curve: Curve | None = None,
        failures: Array | None = None,
        samples: Samples | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> Estimate:
        """The result. `cut_short` says that the budget ended a round that the result rests on.

        `doubts` are warnings that the interval cannot be trusted, so the run has not converged.
        """
        doubts = tuple(doubts)
        method, g = self._method, self._g
        self._remember(pooled)
        g.expect(0)
        interval = interval or pooled.interval
        cut_short = cut_short or self._cut_short
        finished = self._on_target(pooled) and not (cut_short and method.target is None)
        return Estimate(
            method=method.name,
            pf=min(pooled.pf, 1.0),
            interval=interval,
            cov=pooled.cov,
            evaluations=g.evaluations,
            converged=finished and not doubts,
            warnings=(*self._verdict(pooled, interval[1], finished), *doubts, *warnings),
            notes=method.notes,
            no_value=g.no_value,
            curve=curve,
            failures=np.empty((0, g.dimension)) if failures is None else failures[:FAILURES_KEPT],
            samples=samples and samples.scaled(min(pooled.pf, 1.0)),
            outputs=g.outputs,
            details={**(details or {}), "history": self._history},
        )

    def _verdict(self, pooled: Pooled, upper: float, finished: bool) -> list[str]:
        cov, target, spent = pooled.cov, self._method.target, self._g.evaluations
        if cov is None:
            return [
                f"No failure was found in {spent} evaluations, so only an upper bound is known: "
                f"pf is below {upper:.2g}. Allow more samples or evaluations, use a method for "
                "rare events, or check that g can fall to 0."
            ]
        if not finished and target is not None:
            return [
                f"The CoV is {cov:.2g} after {spent} evaluations, short of the target of "
                f"{target:g}. Raise max_evaluations to about {spent * (cov / target) ** 2:.2g}."
            ]
        if not finished:
            return [f"The run was cut short after {spent} evaluations. Raise max_evaluations."]
        if pooled.pf >= 1:
            return ["Every sample failed. Check the sign of g: failure is g ≤ 0."]
        if cov > ROUGH_COV:
            return [f"The CoV is {cov:.2g}, so pf is rough. Raise samples or set target_cov."]
        return []
