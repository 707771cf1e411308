"""The failure probability given what has been seen: P(F | E) = P(F ∩ E) / P(E)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from ..checks import Array, Seed, number, positive
from ..estimate import Estimate
from ..rounds import Method
from ..samples import join
from .bounded import Bounded, ratio
from .events import ACCEPTED, Cut, Events, Mode
from .parts import Parts, analyse, planned_runs
from .runs import Runs
from .states import LimitStates
from .system import System, breakdown, cuts_of, names_of

UNKNOWN = Bounded(0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Survived:
    """The limit state `name`, such as that under a proof load, was seen not to fail."""

    name: str


@dataclass(frozen=True)
class Measured:
    """The output `name` was measured as `value`, with a normal error of this `std`."""

    name: str
    _: KW_ONLY
    value: float
    std: float

    def __post_init__(self) -> None:
        number("value", self.value)
        positive("std", self.std)

    def log_share(self, output: Array) -> Array:
        """ln(cL): the log-likelihood below its peak."""
        with np.errstate(over="ignore"):
            return -0.5 * np.square((output - self.value) / self.std)


@dataclass(frozen=True)
class Likelihood:
    """The output `name` is the logarithm of a likelihood, and never exceeds `peak`."""

    name: str
    _: KW_ONLY
    peak: float = 0.0

    def __post_init__(self) -> None:
        number("peak", self.peak)

    def log_share(self, output: Array) -> Array:
        """ln(cL): the log-likelihood below its peak."""
        if np.any(output > self.peak + 1e-9):
            raise ValueError(
                f'peak is {self.peak:g}, but the log-likelihood "{self.name}" reached '
                f"{np.nanmax(output):.6g}, so the update would be wrong. Raise peak to its maximum."
            )
        return output - self.peak


Evidence = Survived | Measured | Likelihood


def update(
    states: LimitStates,
    failure: str | System,
    evidence: Evidence | Sequence[Evidence],
    method: Method,
    rng: Seed = None,
) -> Estimate:
    """The probability of `failure`, a limit state's name or a system, given all the `evidence`.

    Measurements become an event by BUS (Straub and Papaioannou 2015), with one more variable.
    """
    seen = list(evidence) if isinstance(evidence, list | tuple) else [evidence]
    if not seen or not all(isinstance(item, Evidence) for item in seen):
        raise ValueError(
            f"evidence must be one or more of Survived, Measured and Likelihood, not {evidence!r}."
        )
    if not isinstance(failure, str | System):
        raise ValueError(f"failure must be a limit state's name or a System, not {failure!r}.")
    system = System.series(failure) if isinstance(failure, str) else failure
    measured = [item for item in seen if isinstance(item, Measured | Likelihood)]
    survived = [item.name for item in seen if isinstance(item, Survived)]
    given: Cut = (*(Mode(name, False) for name in survived), *[ACCEPTED] * bool(measured))

    def likelihood(outputs: Mapping[str, Array]) -> Array:
        return np.sum([item.log_share(outputs[item.name]) for item in measured], axis=0)

    planned = planned_runs(method, [cut + given for cut in cuts_of(system)], system.by_mode)
    runs = Runs(method, rng, planned + 1)
    if measured and runs.linearises:
        raise ValueError(
            f'method "{runs.name}" cannot update on a measurement, whose event is a thin band and '
            "no half-space. Use a sampling method, such as subset."
        )
    names, outputs = [*names_of(system), *survived], [item.name for item in measured]
    events = Events(states, runs, names, likelihood if measured else None, outputs)
    parts, condition = conditional(events, cuts_of(system), given, system.by_mode)
    events.close()
    details = {
        **breakdown(system, parts, not runs.linearises),
        "evidence": {
            "probability": condition.value,
            "interval": None if runs.linearises else [condition.lower, condition.upper],
        },
    }
    details.pop("history", None)  # it is that of P(F ∩ E)
    failures = parts.failures[:, : states.dimension]
    samples = parts.samples and replace(parts.samples, u=parts.samples.u[:, : states.dimension])
    return runs.estimate(parts.pf, details, failures, samples, prior_outputs=False)


def conditional(
    events: Events, cuts: Sequence[Cut], given: Cut, by_mode: bool = True
) -> tuple[Parts, Bounded]:
    """The cut sets' probabilities given an event, and that of the event."""
    runs, target = events.runs, events.runs.target
    if not given:
        return analyse(events, cuts, by_mode), Bounded.exact(1.0)
    # The two errors together are to meet the target.
    evidence = analyse(events, [given], target=target and 0.6 * target)
    if not (condition := evidence.pf).value:
        runs.doubt(
            "No sample agreed with the evidence, so pf is unknown. Check that the model can give "
            "what was seen, or use a method for rare events."
        )
        return Parts(UNKNOWN, np.empty((0, events.dimension))), condition
    left = target and math.sqrt(target**2 - min(condition.cov or 0, 0.6 * target) ** 2)
    joint = analyse(events, [cut + given for cut in cuts], by_mode, left)
    pf, *each = (ratio(p, condition, runs.has_gaps).capped() for p in [joint.pf, *joint.each])
    samples = joint.samples and events.judged(joint.samples[joint.samples.failed], cuts)
    if samples and (seen := evidence.samples):
        # The joint run's safe rows need not agree with the evidence. The other run's failures do.
        seen = events.judged(seen[seen.failed], cuts) or seen
        samples = join(samples, seen[~seen.failed])
    return replace(joint, pf=pf, each=each, samples=samples), condition
