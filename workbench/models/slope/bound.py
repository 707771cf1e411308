"""The least factor of safety among mechanisms that are already solved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.operations import Array
from ..inputs import Input, Inputs


@dataclass(frozen=True, eq=False)
class Mechanisms:
    """Each one's resistance over its work, both taken as linear in the inputs.

    Resistance is linear in c and tan φ. Without friction the result is a strict upper bound for
    any weights and surcharges. With friction it holds the normal stresses as they were solved.
    """

    entries: Mapping[str, Input]
    slopes: dict[str, Any]  # of the resistance or the work: (mechanisms, the input's cells or 1)
    constants: Array  # (mechanisms, 2): the resistance and the work where every input is 0

    @classmethod
    def of(
        cls,
        entries: Mapping[str, Input],
        solved_at: Inputs,
        factor: Array,
        gradient: Mapping[str, Array],
        known: "Mechanisms | None",
    ) -> "Mechanisms":
        """Those that are `known`, and these."""
        slopes, constants = {}, np.column_stack([factor, np.ones(len(factor))])
        usable = np.isfinite(factor) & (factor > 0)
        for key, entry in entries.items():
            value, rate = _linearised(entry, solved_at[key])
            slope = entry.own(gradient[key]) / rate
            slope = slope.sum(axis=1, keepdims=True) if value.shape[1] == 1 else slope
            slope = (
                slope if entry.quantity.resists else -slope / np.where(usable, factor, 1)[:, None]
            )
            constants[:, 0 if entry.quantity.resists else 1] -= (slope * value).sum(axis=1)
            # Single precision halves the time, if no product is a subnormal number.
            slopes[key] = np.where(abs(slope) < 1e-20, 0, slope).astype(np.float32)
        usable &= np.isfinite(constants).all(axis=1)
        for key, slope in slopes.items():
            slopes[key] = np.vstack([known.slopes[key], slope[usable]]) if known else slope[usable]
        constants = constants[usable].astype(np.float32)
        return cls(entries, slopes, np.vstack([known.constants, constants]) if known else constants)

    def __call__(self, inputs: Inputs) -> Array:
        resistance, work = self.constants.T[:, None]
        for key, slope in self.slopes.items():
            entry = self.entries[key]
            change = _linearised(entry, inputs[key], np.float32)[0] @ slope.T
            if entry.quantity.resists:
                resistance = resistance + change
            else:
                work = work + change
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.maximum(resistance, 1e-30) / np.maximum(work, 0)
        return ratio.min(axis=1, initial=np.inf).astype(float)  # type: ignore[no-any-return]


def _linearised(entry: Input, value: Array, precision: Any = float) -> tuple[Array, Array | float]:
    """The function of an input in which the factor is most nearly linear, and its derivative."""
    value = entry.own(value).astype(precision)
    if entry.quantity.by_tangent:
        tangent = np.tan(value * (np.pi / 180))
        return tangent, (1 + tangent**2) * (np.pi / 180)
    return (np.log(value), 1 / value) if entry.quantity.by_logarithm else (value, 1.0)
