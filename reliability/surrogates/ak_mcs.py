"""AK-MCS (Echard et al. 2011): Kriging that learns where the sign of g is in doubt."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from ..checks import Array, fraction, one_of, whole
from ..estimate import FAILURES_KEPT, Estimate
from ..limit_state import LimitState
from ..reservoir import Reservoir
from ..rounds import ROUGH_COV, Sampler
from ..samples import Samples
from ..tally import Tally
from .learning import LEARNING, Learner, remoteness, wide_design
from .population import Population, spread_best

CANDIDATES = 5000
MOST_DRAWS = 400  # of the candidates, for the final estimate
MOST_DIMENSIONS = 100
EQUIVALENT_FAILURES = 400  # those of a Monte Carlo population with a CoV of 5 %
FEWEST_FAILURES = 10  # effective ones among the candidates, for their bounds to mean anything
TOLERANCES = {"pf": 0.3, "beta": 0.02}
CONFIRMATIONS = 8  # runs through which the stopping rule must go on holding
FRUITLESS = 40  # runs after the first design, while no failure is in sight


@dataclass(frozen=True)
class Bounds:
    """Estimates of P(μ + 2σ ≤ 0), P(μ ≤ 0) and P(μ − 2σ ≤ 0). They add."""

    lower: Tally
    middle: Tally
    upper: Tally

    @classmethod
    def of(cls, mean: Array, std: Array, weights: Array) -> "Bounds":
        return cls(*(Tally.of(weights * (mean + k * std <= 0)) for k in (2, 0, -2)))

    def __add__(self, other: "Bounds") -> "Bounds":
        return Bounds(
            self.lower + other.lower, self.middle + other.middle, self.upper + other.upper
        )

    @property
    def values(self) -> list[float]:
        return [min(tally.pf, 1.0) for tally in (self.lower, self.middle, self.upper)]

    @property
    def cov(self) -> float | None:
        """The sampling error, with a quarter of the bounds' width for that of the surrogate."""
        if self.middle.cov is None:
            return None
        return math.hypot(self.middle.cov, (self.upper.pf - self.lower.pf) / self.middle.pf / 4)

    @property
    def interval(self) -> tuple[float, float]:
        lower, pf, _ = self.values
        return min(self.lower.interval[0], lower), max(self.upper.interval[1], pf)


@dataclass(frozen=True, kw_only=True)
class AkMcs(Sampler):
    """Learn a surrogate from few runs of the model, `batch` at a time, and sample that.

    `learning` ranks the `samples` candidates of each step. `stop` ends the learning when no
    candidate has U < 2 ("u"), or when the bounds on "pf" or on "beta" are within `tolerance` of
    it. `initial` is the size of the first design.
    """

    surrogate: Literal["kriging", "pc_kriging"] = "pc_kriging"
    learning: Literal["u", "eff"] = "u"
    stop: Literal["pf", "beta", "u"] = "pf"
    tolerance: float | None = None
    batch: int = 4
    initial: int | None = None

    name = "ak_mcs"
    fewest_samples = 1000
    default_limit = 500
    notes = (
        "AK-MCS assumes that g is smooth between the points that it ran. It can miss a failure "
        "mode of which they give no hint, and its interval does not allow for that.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("surrogate", self.surrogate, ["kriging", "pc_kriging"])
        one_of("learning", self.learning, LEARNING)
        one_of("stop", self.stop, ["pf", "beta", "u"])
        object.__setattr__(self, "batch", whole("batch", self.batch))
        if self.initial is not None:
            object.__setattr__(self, "initial", whole("initial", self.initial, 4))
        if self.tolerance is not None:
            fraction("tolerance", self.tolerance)
            if self.stop == "u":
                raise ValueError('tolerance would be ignored with stop="u". Leave it out.')

    @property
    def limit(self) -> int:
        return self.max_evaluations or self.default_limit + (self.initial or 0)

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        d = g.dimension
        if d > MOST_DIMENSIONS:
            raise ValueError(
                f"ak_mcs takes at most {MOST_DIMENSIONS} variables, not {d}. Use subset."
            )
        learner, first = Learner(g, self.surrogate == "pc_kriging"), self.initial or max(16, 2 * d)
        kept = Reservoir(g, recalls=False)
        g.expect(None)
        design = np.vstack([np.zeros(d), wide_design(first - 1, d, rng)])
        learner.add(design[: int(min(first, g.remaining))])
        while (
            learner.kriging is None
            and (room := min(first + FRUITLESS - g.evaluations, g.remaining)) > 0
        ):
            learner.add(wide_design(int(min(room, first)), d, rng))
        history: list[dict[str, Any]] = []
        if learner.kriging is None:
            return self._estimate(g, learner, None, False, history, kept.samples())
        population, since = Population.wide(d), math.inf
        settled = False
        while True:
            if not settled:
                candidates, weights = population.sample(self.samples or CANDIDATES, rng)
                luck = rng.random(len(weights))
            u = candidates
            mean, std = learner.predict(u)
            bounds = Bounds.of(mean, std, weights)
            lower, pf, upper = bounds.values
            history.append(
                {
                    "evaluations": g.evaluations,
                    "pf": pf,
                    "cov": bounds.cov,
                    "bounds": [lower, upper],
                }
            )
            # Half for the failures and half for the doubt, however much larger one of them is.
            parts = [weights * (mean <= 0), weights * ndtr(-mean / std)]
            population = Population.about(
                u, np.sum([x / (x.sum() or 1) for x in parts], axis=0), rng
            )
            # The candidates that a plain population of this size would hold too.
            size = EQUIVALENT_FAILURES / pf if pf else math.inf
            held = weights >= luck * len(u) / size
            u, mean, std = u[held], mean[held], std[held]
            # Among ever new candidates, one would always lie too near the limit state for U ≥ 2.
            settled = self.stop == "u" and 0 < upper <= 1.1 * lower
            failed = bool((learner.values <= 0).any())
            holds = failed and self._learnt(bounds, abs(mean) / std)
            since = min(since, g.evaluations) if holds else math.inf
            learnt = g.evaluations - since >= CONFIRMATIONS
            hopeless = not (failed or upper) and g.evaluations >= first + FRUITLESS
            if learnt or hopeless or g.remaining < 1:
                break
            if holds and g.evaluations - since < CONFIRMATIONS / 2:
                merit = remoteness(u, learner.u)
            elif failed:
                merit = LEARNING[self.learning](mean, std)
            else:
                merit = ndtr(-np.minimum(mean / std, 30))
            learner.add(u[spread_best(u, merit, int(min(self.batch, g.remaining)), rng)])
        bounds = self._final(learner, population, kept, rng)
        return self._estimate(g, learner, bounds, learnt, history, kept.samples())

    def _learnt(self, bounds: Bounds, margins: Array) -> bool:
        lower, pf, upper = bounds.values
        if not lower or bounds.middle.effective < FEWEST_FAILURES:
            return False
        if upper - lower > 3 * (self.target_cov or math.inf) * pf:
            return False
        if self.stop == "u":
            return bool(margins.min() >= 2)
        tolerance = self.tolerance or TOLERANCES[self.stop]
        if self.stop == "pf":
            return upper - lower <= tolerance * pf
        low, middle, high = ndtri(np.minimum([lower, pf, upper], 1 - 1e-9))
        return bool(high - low <= tolerance * max(abs(middle), 1))

    def _final(
        self, learner: Learner, population: Population, kept: Reservoir, rng: Generator
    ) -> Bounds:
        """New samples of the finished surrogate, until their error is a tenth of the target."""
        total = Bounds(Tally(), Tally(), Tally())
        for draw in range(MOST_DRAWS):
            u, weights = population.sample(self.samples or CANDIDATES, rng)
            mean, std = learner.predict(u)
            total += Bounds.of(mean, std, weights)
            if kept.keep:
                kept.offer(Samples.unsolved(u, weights * (mean <= 0)))
            cov = total.middle.cov
            # Below a third of the whole error, more samples of a poor surrogate gain nothing.
            if self.target is None or cov is None or total.cov is None:
                break
            if draw and cov <= max(self.target / 10, total.cov / 3):
                break
        return total

    def _estimate(
        self,
        g: LimitState,
        learner: Learner,
        bounds: Bounds | None,
        learnt: bool,
        history: list[dict[str, Any]],
        samples: Samples | None,
    ) -> Estimate:
        failed, spent = learner.values <= 0, g.evaluations
        pf, interval, cov, warnings = float(failed.all()), (0.0, 1.0), None, []
        if failed.all():
            learnt = False
            warnings.append("Every run of the model failed. Check the sign of g: failure is g ≤ 0.")
        elif bounds is None or bounds.cov is None or not failed.any():
            learnt = False
            warnings.append(
                f"No failure was confirmed in {spent} evaluations, which are too few to bound pf. "
                "Allow more, check that g can fall to 0, or use a sampling method."
            )
        else:
            pf, interval, cov = bounds.values[1], bounds.interval, bounds.cov
            if not learnt:
                warnings.append(
                    f"The surrogate is still uncertain after {spent} evaluations, and its bounds "
                    "may be too narrow. Raise max_evaluations or, if g has steps, noise or many "
                    "variables, use a sampling method."
                )
            elif cov > (self.target_cov or ROUGH_COV):
                learnt = False
                warnings.append(f"The CoV is {cov:.2g}, which is too high. Raise samples.")
        g.expect(0)
        return Estimate(
            method=self.name,
            pf=pf,
            interval=interval,
            cov=cov,
            evaluations=spent,
            converged=learnt,
            warnings=tuple(warnings),
            notes=self.notes,
            no_value=g.no_value,
            failures=learner.u[failed][::-1][:FAILURES_KEPT],
            samples=samples and samples.scaled(pf),
            details={
                "bounds": None if bounds is None else bounds.values[::2],
                "inflation": learner.inflation,
                "design": {"u": learner.u, "g": learner.values},
                "history": history,
            },
        )
