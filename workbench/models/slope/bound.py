"""The least factor of safety among mechanisms that are already solved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.operations import Array
from ..inputs import Input, Inputs


class Term(NamedTuple):
    """Numbers in which a mechanism's resistance, or its work, is about linear."""

    of: Callable[[Inputs], Array]
    slope: Array  # of the factor by those numbers, in the realisations that were solved
    resists: bool
    bends: bool  # with the normal stresses, so that the line holds only near its mechanism


def term_of(key: str, entry: Input, solved_at: Inputs, gradient: Array) -> Term:
    quantity = entry.quantity

    def numbers(inputs: Inputs) -> Array:
        value = entry.own(inputs[key]).astype(np.float32)
        if quantity.by_tangent:
            return np.tan(value * (np.pi / 180))  # type: ignore[no-any-return]
        return np.log(value) if quantity.by_logarithm else value  # type: ignore[no-any-return]

    slope, value = entry.own(gradient), numbers(solved_at)
    if quantity.by_tangent:
        slope = slope / ((1 + value**2) * (np.pi / 180))
    elif quantity.by_logarithm:
        slope = slope * np.exp(value)
    slope = slope.sum(axis=1, keepdims=True) if value.shape[1] == 1 else slope
    return Term(numbers, slope, quantity.resists and not quantity.whole, quantity.by_tangent)


@dataclass(frozen=True, eq=False)
class Mechanisms:
    """Each one's factor as it was solved, times its change of resistance over that of work.

    Resistance is linear in c and tan φ. Without friction the result is a strict upper bound for
    any weights and surcharges. With friction it holds the normal stresses as they were solved,
    which is too low far from there. So a change x that bends costs a factor 1 + x²/2.
    """

    terms: Mapping[str, Term]
    lines: dict[str, tuple[Array, Array]]  # of the relative change: slopes, and its value at 0
    factors: Array

    @classmethod
    def of(
        cls,
        terms: Mapping[str, Term],
        solved_at: Inputs,
        factor: Array,
        slack: Array | float,
        known: "Mechanisms | None",
    ) -> "Mechanisms":
        """Those that are `known`, and these, whose factors may be too low by the share `slack`."""
        lines, usable = {}, np.isfinite(factor) & (factor > 0)
        for key, term in terms.items():
            slope = term.slope / np.where(usable, factor, 1)[:, None] * (1 if term.resists else -1)
            lines[key] = slope, -(slope * term.of(solved_at)).sum(axis=1)
            usable &= np.isfinite(lines[key][1])

        def added(new: Array, old: Array | None) -> Array:
            # Single precision halves the time, if no product is a subnormal number.
            new = np.where(abs(new) < 1e-20, 0, new)[usable].astype(np.float32)
            return new if old is None else np.concatenate([old, new])

        for key, (slope, constant) in lines.items():
            before = known.lines[key] if known else (None, None)
            lines[key] = added(slope, before[0]), added(constant, before[1])
        return cls(terms, lines, added(factor * (1 + slack), known.factors if known else None))

    def __call__(self, inputs: Inputs) -> Array:
        changes: dict[tuple[bool, bool], Array] = {}
        for key, (slope, constant) in self.lines.items():
            term = self.terms[key]
            change = term.of(inputs).astype(np.float32, copy=False) @ slope.T + constant
            kind = term.resists, term.bends
            changes[kind] = changes[kind] + change if kind in changes else change
        resistance, work = (
            sum((x for (resists, _), x in changes.items() if resists == side), 1)
            for side in (True, False)
        )
        ratio = self.factors * np.maximum(resistance, np.full((1, 1), 1e-30, np.float32))
        if bent := [x * x for (_, bends), x in changes.items() if bends]:
            ratio = ratio * sum((x / 2 for x in bent), 1)
        if not isinstance(work, int):
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = ratio / np.maximum(work, 0)
        return ratio.min(axis=1, initial=np.inf).astype(float)  # type: ignore[no-any-return]
