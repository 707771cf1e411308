"""Each cut set's probability and its overlap with the others, by whatever the method allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..checks import Array
from ..estimate import FAILURES_KEPT, Estimate
from ..intervals import binomial_interval, student
from ..rounds import DEFAULT_TARGET
from ..samples import Samples, join
from ..sampling.monte_carlo import MonteCarlo
from .bounded import Bounded, product, total
from .events import JUST_SAFE, Cut, Events, label
from .planes import Planes
from .runs import Runs

NEGLIGIBLE = 0.02  # of the sum of all cut sets
CHAINS, MOST_CHAINS, STEPS, ACCEPTANCE = 16, 2048, 32, 0.4
STEPS_TO_FORGET = 8


@dataclass(frozen=True, eq=False)
class Parts:
    """`pf` is that of any cut set failing, and `each` that of each one.

    `overlap[i, j]` is P(j fails | i fails) where j is the likelier, and NaN where it is unknown.
    """

    pf: Bounded
    failures: Array
    each: Sequence[Bounded] = ()
    overlap: Array = field(default_factory=lambda: np.empty((0, 0)))
    details: dict[str, Any] = field(default_factory=dict)
    samples: Samples | None = None


def planned_runs(method: Any, cuts: Sequence[Cut], by_mode: bool = True) -> int:
    """Among how many parts `analyse` shares the budget."""
    if Runs(method, 0, 0).linearises:
        return len({mode.name for cut in cuts for mode in cut})
    return len(cuts) + (len(cuts) > 1) if by_mode and not isinstance(method, MonteCarlo) else 1


def analyse(
    events: Events, cuts: Sequence[Cut], by_mode: bool = True, target: float | None = None
) -> Parts:
    """The probability that any of the cut sets fails."""
    if events.runs.linearises:
        return _linearised(events, cuts)
    if isinstance(events.runs.method, MonteCarlo):
        return _counted(events, cuts, target)
    if by_mode and len(cuts) > 1:
        return _one_by_one(events, cuts, target)
    estimate = events.run(cuts, target)
    pf = _heeded(events, cuts, estimate)
    each = [pf] if len(cuts) == 1 else []
    return Parts(pf, estimate.failures, each, np.ones((1, 1)), _history(estimate), estimate.samples)


def _heeded(events: Events, cuts: Sequence[Cut], estimate: Estimate) -> Bounded:
    events.runs.heed(label(cuts[0]) if len(cuts) == 1 else "system", estimate)
    return Bounded.of(estimate)


def _history(estimate: Estimate) -> dict[str, Any]:
    return {key: value for key, value in estimate.details.items() if key == "history"}


def _counted(events: Events, cuts: Sequence[Cut], target: float | None) -> Parts:
    """Monte Carlo's samples serve every cut set at once."""
    both = np.zeros((len(cuts), len(cuts)))

    def watch(failed: np.ndarray) -> None:
        some = failed[:, failed.any(axis=0)].astype(float)
        both[:] += some @ some.T

    estimate = events.run(cuts, target, watch)
    n, counts = estimate.evaluations, both.diagonal()
    lower, upper = binomial_interval(counts, n)
    each = [Bounded(*map(float, row)) for row in zip(counts / n, lower, upper, strict=True)]
    overlap = both / np.maximum(counts, 1)[:, None]
    pf = _heeded(events, cuts, estimate)
    return Parts(pf, estimate.failures, each, overlap, _history(estimate), estimate.samples)


def _linearised(events: Events, cuts: Sequence[Cut]) -> Parts:
    planes = Planes(events, cuts)
    found = [planes.given(cut) for cut in cuts]
    each = np.array([pf for pf, _, _ in found])
    order = np.argsort(-each, kind="stable")
    pf, overlap = 0.0, np.empty((len(cuts), len(cuts)))
    for rank, i in enumerate(order):
        _, weights, failed = found[i]
        overlap[i] = failed @ weights
        pf += each[i] * float(~failed[order[:rank]].any(axis=0) @ weights)
    return Parts(
        Bounded.exact(float(pf)),
        np.empty((0, events.dimension)),
        [Bounded.exact(float(p)) for p in each],
        overlap,
        {"design_points": planes.design_points},
    )


def _one_by_one(events: Events, cuts: Sequence[Cut], target: float | None) -> Parts:
    """pf = Σ P(cut set fails) P(no likelier one does | it does), so that none can be missed."""
    runs = events.runs
    estimates = [events.run([cut], target) for cut in cuts]
    each = [Bounded.of(estimate) for estimate in estimates]
    order = np.argsort([-pf.value for pf in each], kind="stable")
    small = NEGLIGIBLE * sum(pf.value for pf in each)
    overlap, terms = np.full((len(cuts), len(cuts)), np.nan), []
    matter = [i for i in order if each[i].upper > small]
    goal = target or runs.target or DEFAULT_TARGET
    chains = int(np.clip(CHAINS * (DEFAULT_TARGET / goal) ** 2, CHAINS, MOST_CHAINS))
    samples = [estimate.samples for estimate in estimates]
    for rank, i in enumerate(order):
        alone = Bounded(1.0, 0.0, 1.0) if rank else Bounded.exact(1.0)
        if i in matter:
            runs.heed(label(cuts[i]), estimates[i])
        if i in matter and rank and each[i].value:
            runs.planned = len(matter) - matter.index(i)
            walked = _wander(events, cuts, i, estimates[i].failures, chains)
            if walked is None:
                runs.doubt(
                    f"{label(cuts[i])}: its overlap with the other modes could not be measured. "
                    "pf takes it as none, and the interval allows for any. Raise max_evaluations."
                )
            else:
                failed, u = walked
                overlap[i] = failed.mean(axis=(1, 2))
                alone = _share(first := failed[order[:rank]].sum(axis=0) == 0)
                if (own := samples[i]) and not own.solved.any():
                    # Only the chains can tell where a likelier cut set fails too.
                    rows = first[len(first) - len(u) :]
                    samples[i] = Samples.unsolved(u[rows], each[i].value / rows.size)
        terms.append(product(each[i], alone))
    runs.planned = 0
    weights = np.array([term.value for term in terms])
    counts = np.ceil(FAILURES_KEPT * weights / (weights.sum() or 1)).astype(int)
    failures = [estimates[i].failures[:count] for i, count in zip(order, counts, strict=True)]
    kept = np.vstack([u.reshape(-1, events.dimension) for u in failures])[:FAILURES_KEPT]
    whole = _shared_out(events, [cuts[i] for i in order], [samples[i] for i in order])
    return Parts(total(terms, runs.has_gaps), kept, each, overlap, samples=whole)


def _shared_out(events: Events, cuts: list[Cut], runs: list[Samples | None]) -> Samples | None:
    """Each cut set's run speaks for where it is the first to fail or, if none does, the weakest."""
    parts = [rows for rows in runs if rows]
    if len(parts) < len(runs):
        return None
    with_safe = not any(rows.failed.all() for rows in parts)
    for i, rows in enumerate(parts):
        if rows.solved.any():
            margins = np.nan_to_num(events.margins_at(rows, cuts), nan=JUST_SAFE)
            owner = margins.clip(min=0).argmin(axis=0)
            parts[i] = rows[(owner == i) & (rows.failed | with_safe)]
    return join(*parts).thinned(events.states.keep)


def _wander(
    events: Events, cuts: Sequence[Cut], i: int, seeds: Array, chains: int
) -> tuple[np.ndarray, Array] | None:
    """Which cut sets fail along Markov chains within cut set i: (cut sets, steps, chains).

    The first half of each chain is dropped, since a method's failures need not follow the law.
    Also the points of as many last steps as the samples to be kept call for.
    """
    rng = events.runs.rng
    chains = int(min(chains, events.runs.allowance / (2 * STEPS + 1)))
    if chains < 4 or not len(seeds):
        return None
    u = seeds[np.resize(rng.permutation(len(seeds)), chains)]
    failed = events.margins(events.values(u), cuts) <= 0
    # A surrogate's failures may be false.
    if not len(true := np.resize(np.flatnonzero(failed[i]), chains if failed[i].any() else 0)):
        return None
    u, failed, spread, seen = u[true], failed[:, true], 0.6, []
    points = np.empty((min(math.ceil(events.states.keep / chains), STEPS), *u.shape))
    for step in range(2 * STEPS):
        trial = math.sqrt(1 - spread**2) * u + spread * rng.standard_normal(u.shape)
        there = events.margins(events.values(trial), cuts) <= 0
        u, failed = np.where(there[i][:, None], trial, u), np.where(there[i], there, failed)
        if step < STEPS:
            spread = min(spread * math.exp((there[i].mean() - ACCEPTANCE) / math.sqrt(step + 1)), 1)
        else:
            seen.append(failed)
        if 2 * STEPS - step <= len(points):
            points[step - 2 * STEPS] = u
    return np.stack(seen, axis=1), points


def _share(hits: np.ndarray) -> Bounded:
    """The mean of (steps, chains) outcomes, with an interval from the scatter of the chains."""
    share, chains = float(hits.mean()), hits.shape[1]
    variance = float(hits.mean(axis=0).var(ddof=1)) / chains
    effective = hits.size / STEPS_TO_FORGET
    if variance:
        sure = float(student(np.inf) / student(chains - 1)) ** 2
        effective = min(share * (1 - share) / variance * sure, 2 * effective)
    lower, upper = binomial_interval(share * effective, effective)
    return Bounded(share, float(lower), float(upper), math.sqrt(variance))
