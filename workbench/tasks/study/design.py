"""Find the value of one key that gives a target reliability index."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator
from scipy.special import ndtri

from ...inputs.case.section import Pair, Section

_NARROWEST = 1e-4  # of the range; across so little, β has jumped
_CLEAR_RISE = 0.25  # in β, between two trials that give its slope


class Design(Section):
    key: str
    between: Pair
    beta: Annotated[float, Field(ge=-8, le=8)]
    tolerance: Annotated[float, Field(ge=1e-4, le=0.5)] = 0.02
    max_trials: Annotated[int, Field(ge=3, le=100)] = 20

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise ValueError("between must give the lower value and then a higher one.")
        return self


@dataclass(frozen=True)
class _Trial:
    value: float
    result: dict[str, Any]

    @property
    def beta(self) -> float:
        pf = self.result["pf"]
        return math.nan if pf is None else -float(ndtri(pf))

    @property
    def interval(self) -> tuple[float, float]:
        low, high = self.result["pf_interval"] or (self.result["pf"],) * 2
        return -float(ndtri(high)), -float(ndtri(low))

    def is_on(self, design: Design) -> bool:
        """Within the tolerance, or within half a standard error, which no search could better."""
        low, high = self.interval
        noise = (high - low) / 8 if math.isfinite(high - low) else 0
        return abs(self.beta - design.beta) <= max(design.tolerance, noise)


def search(design: Design, analyse: Callable[[float], dict[str, Any]]) -> dict[str, Any]:
    """The result at the value found, or at the nearest trial, with the search under `design`."""
    trials: list[_Trial] = []

    def attempt(value: float) -> _Trial:
        trials.append(_Trial(value, analyse(value)))
        return trials[-1]

    fault = _narrow(design, attempt, trials)
    best = min(trials, key=lambda t: math.inf if math.isnan(t.beta) else abs(t.beta - design.beta))
    found = {
        "key": design.key,
        "beta": design.beta,
        "value": None if fault else best.value,
        "value_interval": None if fault else _interval(design, best, trials),
        "trials": [
            {"value": t.value, **{k: t.result[k] for k in ("status", "pf", "pf_interval", "beta")}}
            for t in trials
        ],
    }
    return best.result | {
        "status": "not_converged" if fault else best.result["status"],
        "evaluations": sum(trial.result["evaluations"] for trial in trials),
        "no_value": sum(trial.result["no_value"] for trial in trials),
        "warnings": [*([fault] if fault else []), *best.result["warnings"]],
        "design": found,
    }


def _narrow(design: Design, attempt: Callable[[float], _Trial], trials: list[_Trial]) -> str | None:
    """False position with the Illinois rule, or halving where β is infinite. It gives any fault."""
    ends, target = [attempt(value) for value in design.between], design.beta
    gaps, last = [end.beta - target for end in ends], None
    while True:
        for end in ends:
            if math.isnan(end.beta):
                return f"No probability was found at {design.key} = {end.value:g}."
        if any(end.is_on(design) for end in ends):
            return None
        for end in ends:
            if math.isinf(end.beta) and end.interval[0] < target < end.interval[1]:
                return (
                    f"At {design.key} = {end.value:g} the samples are too few to tell whether β is "
                    f"above or below {target:g}. Allow more, or use a method for rare events."
                )
        a, b = (end.value for end in ends)
        state = f"β is {ends[0].beta:.2f} at {design.key} = {a:g}, and {ends[1].beta:.2f} at {b:g}"
        if gaps[0] * gaps[1] > 0:
            return (
                f"{state}, so the target of {target:g} is not between them. Widen design.between."
            )
        if b - a < _NARROWEST * (design.between[1] - design.between[0]):
            return f"{state}: it jumps over {target:g}. Raise design.tolerance, or the samples."
        if len(trials) >= design.max_trials:
            return f"After {len(trials)} trials, {state}. Raise design.max_trials."
        share = gaps[0] / (gaps[0] - gaps[1]) if math.isfinite(gaps[0] - gaps[1]) else 0.5
        trial = attempt(a + (b - a) * min(max(share, 0.02), 0.98))
        side = int((trial.beta - target) * gaps[1] > 0)
        ends[side], gaps[side] = trial, trial.beta - target
        if side == last:
            gaps[1 - side] /= 2
        last = side


def _interval(design: Design, best: _Trial, trials: list[_Trial]) -> list[float] | None:
    """The 95 % interval of β at the value found, divided by the slope of β there."""
    low, high = best.interval
    rise = max(_CLEAR_RISE, high - low)
    clear = [t for t in trials if rise < abs(t.beta - best.beta) < math.inf]
    if best.result["pf_interval"] is None or not clear:
        return None
    # The nearest on each side, since β is seldom straight.
    below = max((t for t in clear if t.value < best.value), key=lambda t: t.value, default=best)
    above = min((t for t in clear if t.value > best.value), key=lambda t: t.value, default=best)
    if above.beta == below.beta:
        return None
    slope = (above.beta - below.beta) / (above.value - below.value)
    ends = [best.value + (design.beta - beta) / slope for beta in (low, high)]
    return [min(*ends, best.value), max(*ends, best.value)]
