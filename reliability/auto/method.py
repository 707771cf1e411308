"""Probe the problem, choose a method, run it, and check it with one of another family."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ..bound.learning import Lesson, PoorBound, begin
from ..bound.method import Bound
from ..checks import Seed
from ..estimate import FAILURES_KEPT, Estimate
from ..limit_state import LimitState
from ..no_value import bound_both_sides
from ..rounds import DEFAULT_TARGET, Rounds, Sampler
from ..samples import join
from ..sampling.importance import Importance
from ..sampling.monte_carlo import MonteCarlo
from ..sampling.subset import Subset
from ..sampling.weighted import FIRST_ROUND, Weighted
from .bounded import probe_bound, survey
from .plain import Lowest, count_free, free_samples, unseen
from .proposal import Learner
from .survey import FEW_VARIABLES, learn, probe, probe_size, subset_variance
from .verdict import above, beside_free, bounds, joined, reconciled, widened, with_variance

LEAST_BUDGET = 150  # with less, nothing can be learnt and then used
BLIND_SAMPLES = 20_000
CHECK_SAMPLES, BOUND_CHECK_SAMPLES = 600, 256
BOUND_SOLVES = 1500
COMMON = "failures are common enough to count, which assumes nothing about g"
BLIND = "Neither following g down nor looking far out met a failure, so it counted."
WHY = {
    Bound.name: "the model offers a cheap bound, so that only samples near failure need solving",
    Subset.name: "the failure domain has more modes or directions than a mixture could cover",
}


@dataclass(frozen=True, kw_only=True)
class Auto(Sampler):
    """Choose a method for the problem, run it to `target_cov`, and cross-check it.

    `details` says what was `chosen`, the `reason`, and what the `check` gave. `samples` is the
    size of a round of the chosen method; the probe and the check come on top.
    """

    name = "auto"
    fewest_samples = 20

    def run(self, g: LimitState, rng: Seed = None) -> Estimate:
        """Estimate P(g ≤ 0). `rng` is a NumPy generator or a seed."""
        # Free evaluations come on top of a limit that the user did not set, in either pass.
        limit = self.max_evaluations or (self.limit or math.inf) + 2 * g.free
        return bound_both_sides(self.sample, g.limited(limit), np.random.default_rng(rng))

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        return _Run(self, g, rng).estimate()


class _Run:
    """One run of `Auto`."""

    def __init__(self, method: Auto, g: LimitState, rng: Generator) -> None:
        self.method, self.g, self.rng = method, g, rng
        self.free: Estimate | None = None  # the probe, if it went on from free samples
        self.doubts: tuple[str, ...] = ()
        self.capped = g.remaining / 2 < free_samples(g)
        self.settings: dict[str, Any] = {
            "samples": method.samples,
            "target_cov": method.target,
            "max_evaluations": method.max_evaluations,
        }

    def estimate(self) -> Estimate:
        g, target = self.g, self.method.target or DEFAULT_TARGET
        counting = MonteCarlo(**self.settings)
        if g.remaining < LEAST_BUDGET:
            reason = "max_evaluations leaves no room to probe the problem, so it counted failures."
            return self.report(self.run(counting), None, reason)
        if g.has_bound and (self.method.samples or math.inf) >= Bound.fewest_samples:
            try:
                return self.on_the_bound(target)
            except PoorBound as poor:
                self.doubts = (f"The bound was not used, since {poor}.",)
        lowest = Lowest(probe_size(g), g.dimension)
        count = count_free(g, lowest, target, self.rng)
        if count and self.suffices(count):
            reason = "Evaluations are cheap, so it counted failures, which assumes nothing about g."
            g.expect(0)
            # It aimed at a tighter target than the user's, and may have fallen short of that.
            count = count if count.converged else replace(count, converged=True, warnings=())
            return self.report(count, None, reason)
        if count and lowest.threshold <= 0:
            rough = replace(count, details={**count.details, "families": len(count.failures)})
        else:
            rough = probe(g, self.rng, lowest=lowest if count and len(lowest.u) else None)
        self.free = rough if count else None
        if _common(rough.pf, target, 1500 if g.dimension <= FEW_VARIABLES else 3000):
            return self.report(self.run(counting), rough, _because(rough, COMMON))
        learner = learn(g, rough, target, self.rng)
        if learner is None and count and count.evaluations >= BLIND_SAMPLES and not count.pf:
            return self.report(count, rough, BLIND)
        if learner is None:
            chosen = self.run(counting, None if self.method.max_evaluations else BLIND_SAMPLES)
            if chosen.pf and not chosen.converged and not self.method.max_evaluations:
                chosen = self.run(counting)
            return self.report(chosen, rough, BLIND)
        descent = self.descent(learner, rough)
        if descent is None:
            return self.from_mixture(learner, rough, may_probe=not count)
        check = self.importance(learner, samples=CHECK_SAMPLES, target_cov=None)
        chosen = rough if count and rough.converged and self.suffices(rough) else self.run(descent)
        return self.checked(chosen, check, learner, _because(rough, WHY[descent.name]))

    def on_the_bound(self, target: float) -> Estimate:
        """Only the answer and its check solve g, and what teaches the bound."""
        g, rng = self.g, self.rng
        start = begin(g, rng)
        rough = probe_bound(g, start, rng)
        # The first gaps are from far above failure, and can make it seem ten times as common.
        if _common(rough.pf, target, BOUND_SOLVES) and _common(
            probe_bound(g, start, rng, gap=0).pf, target, 2 * BOUND_SOLVES
        ):
            return self.report(self.run(MonteCarlo(**self.settings)), None, _because(rough, COMMON))
        lesson, rough, learner = survey(g, start, rough.pf, rng)
        missed = learner.adopted and learner.pf > bounds(rough)[1]
        # A small probe is often low by chance, and a larger one costs no solves.
        missed = missed and learner.pf > bounds(probe_bound(g, lesson, rng, scale=5))[1]
        learner.forget_samples(learner.pf)
        if missed:
            learner.refine(g.sided(), BOUND_SOLVES)
            return self.from_mixture(learner, probe(g, rng), may_probe=False)
        check = self.importance(learner, samples=BOUND_CHECK_SAMPLES, target_cov=None)
        chosen = self.run(Bound(**self.settings), lesson=lesson)
        return self.checked(chosen, check, learner, _because(rough, WHY[Bound.name]))

    def checked(self, chosen: Estimate, check: Estimate, learner: Learner, why: str) -> Estimate:
        """A descent as the answer, unless the mixture has found more."""
        if above(check, chosen) and self.g.remaining >= FIRST_ROUND:
            return self.from_mixture(learner, chosen, may_probe=False)
        check = with_variance(check, learner.variance_on(chosen.failures))
        return self.report(chosen, check, why, learner)

    def suffices(self, estimate: Estimate) -> bool:
        """Whether what the free samples gave is as precise as was asked for."""
        target = self.method.target
        return target is not None and estimate.cov is not None and estimate.cov <= target

    def explains(self, chosen: Estimate, learner: Learner, free: Estimate) -> bool:
        """Whether the mixture samples where the free samples failed, so that any gap is chance."""
        u = free.failures[-FAILURES_KEPT:]
        if chosen.method != Importance.name or not 0 < len(u) <= self.g.remaining:
            return False
        # A region much thinner than the mixture is covered by it, and yet never hit.
        thick = np.mean(self.g(u + 0.1 * self.rng.standard_normal(u.shape)) <= 0) > 0.4
        return bool(thick) and learner.variance_on(u) < subset_variance(free.pf)

    def descent(self, learner: Learner, rough: Estimate) -> Sampler | None:
        """A method that follows g down, if it would see every mode and beat the mixture."""
        g = self.g
        missed = not rough.pf or (learner.adopted and learner.pf > bounds(rough)[1])
        if missed or g.remaining < 2 * rough.evaluations + CHECK_SAMPLES:
            return None
        variance = max(learner.variance, learner.variance_on(rough.failures))
        # An estimate of the variance of weights is itself likely to be low.
        fits = learner.complete and 2 * variance < subset_variance(rough.pf)
        return None if fits else Subset(**self.settings)

    def from_mixture(self, learner: Learner, check: Estimate, may_probe: bool) -> Estimate:
        """Importance sampling as the answer. Where the check disagrees it looks further."""
        g, chosen = self.g, self.importance(learner)
        if check.pf and not chosen.pf:
            reason = "The evaluations ran out before a method could improve on the probe."
            short = replace(check, converged=False, warnings=(f"{reason} Raise max_evaluations.",))
            return self.report(short, None, reason)
        # A probe that is low because of a mode that only the look outward saw needs no second try.
        in_doubt = above(check, chosen) or (above(chosen, check) and not learner.adopted)
        if in_doubt and may_probe and g.remaining > 10 * check.evaluations:
            check = probe(g, self.rng, scale=4)
        if above(check, chosen) and g.remaining > 4 * chosen.evaluations:
            learner.cover(learner.space.project(check.failures))
            learner.refine(g, chosen.evaluations)
            again = self.importance(learner)
            chosen = again if again.pf else chosen
        if not learner.complete:
            chosen = widened(chosen)
        modes, rank = len(learner.modes), learner.space.rank
        within = f" in {rank} of {g.dimension} directions" if rank < g.dimension else ""
        reason = (
            f"Failures are too rare to count cheaply, and a mixture of {modes} normal "
            f"law{'s' * (modes > 1)}{within} covers those that were found."
        )
        if not check.pf:
            reason += " Subset simulation met no failure, so the check is only an upper bound."
        chosen = replace(chosen, curve=joined(chosen.curve, check.curve, chosen.pf))
        if (tail := chosen.samples) and (bulk := check.samples):
            # The mixture's safe samples seldom reach the bulk of the law.
            rows = join(tail[tail.failed], bulk[~bulk.failed])
            chosen = replace(chosen, samples=rows.scaled(chosen.pf))
        return self.report(chosen, check, reason, learner)

    def run(
        self, method: Sampler, limit: float | None = None, lesson: Lesson | None = None
    ) -> Estimate:
        """Run a method, with a history that counts what was spent before it."""
        before, g = self.g.evaluations, self.g.limited(limit)
        if lesson and isinstance(method, Bound):
            estimate = method.on_the_bound(g, lesson, self.rng)
        else:
            estimate = method.sample(g, self.rng)
        rows = estimate.details["history"]
        history = [{**row, "evaluations": row["evaluations"] + before} for row in rows]
        return replace(estimate, details={**estimate.details, "history": history})

    def importance(self, learner: Learner, **settings: Any) -> Estimate:
        """Fresh rounds from the learner. Each is unbiased, whatever the earlier ones taught it."""
        g, before = self.g.preliminary().sided() if settings else self.g, self.g.evaluations
        rounds = Rounds(replace(self.method, **settings), g, first=FIRST_ROUND)
        samples = Weighted(g)
        while size := rounds.next_size(samples.tally):
            learner.draw(g, size, samples)
        estimate = rounds.estimate(
            samples.tally,
            interval=samples.interval,
            curve=samples.curve(reaches_bulk=False),
            failures=samples.failures,
            samples=samples.kept.samples(),
        )
        return replace(estimate, method=Importance.name, evaluations=self.g.evaluations - before)

    def report(
        self, chosen: Estimate, check: Estimate | None, reason: str, learner: Learner | None = None
    ) -> Estimate:
        if learner and self.free and not self.explains(chosen, learner, self.free):
            chosen, check = beside_free(chosen, check, self.free)
        g, estimate = self.g, reconciled(chosen, check)
        # What became of the points without a value is said once, for the whole run.
        warnings = [x for x in estimate.warnings if not x.startswith("The model gave no value")]
        details = {**estimate.details, "chosen": chosen.method, "reason": reason}
        size, note = unseen(g.plain)
        details |= {"unseen": size, "plain_samples": g.plain}
        if self.capped and learner and estimate.converged and size > estimate.pf:
            warnings.append(
                "max_evaluations left too few plain samples to rule out a failure region likelier "
                "than pf. Evaluations are cheap here, so raise it or remove it."
            )
        if learner:
            details |= {"components": len(learner.modes), "directions": learner.space.rank}
        if cut_short := bool(learner and learner.cut_short):
            warnings.append("The search for failure modes was cut short. Raise max_evaluations.")
        return replace(
            estimate,
            method=Auto.name,
            evaluations=g.evaluations,
            converged=estimate.converged and not cut_short,
            warnings=tuple(warnings),
            notes=(*self.doubts, note),
            no_value=g.no_value,
            failures=estimate.failures[:FAILURES_KEPT],
            outputs=g.outputs,
            details=details,
        )


def _common(pf: float, target: float, learning: int) -> bool:
    """Counting takes (1 − pf)/pf evaluations for each 1/CoV², and a good mixture about 3."""
    return 1 - pf <= pf * (learning * target**2 + 3)


def _because(rough: Estimate, reason: str) -> str:
    return f"The probe put pf near {rough.pf:.1g}, and {reason}."
