"""Warnings for a panel that is so slender that it would buckle before it breaks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....base.operations import Array
from ....fem.concrete.panel import Grid, Panel
from ....fem.concrete.panel.buckling import Buckling
from ...base import Event

Row = Mapping[str, Any]  # a realisation's arguments for the solver

# From this share of the buckling load on, bending grows by a third even before it cracks.
_NEAR = 0.25
_WAYS = {"in_plane": "in its plane", "out_of_plane": "out of its plane"}
_DEGREES = {"buckles": "beyond", "slender": "over a quarter of"}
_ADVICE = (
    "This model has no second-order effects, so its resistance is too high and its deflection "
    "too low. Check the member as a slender one"
)
_BRACED = {"in_plane": ".", "out_of_plane": ", unless something holds it sideways."}


class Stability:
    def __init__(self, panel: Panel, grid: Grid, at_means: Row) -> None:
        self._constant = np.array([load.constant for load in panel.loads])
        self._areas = grid.sides.prod(axis=1)
        self._modulus = self._modulus_of(at_means)
        self._buckling = Buckling(panel, self._modulus)

    def met(self, row: Row, resistance: float) -> dict[str, bool]:
        """Which of `BUCKLING` a realisation meets, under the loads at its peak."""
        shares = self._shares(row, self._carried(row, resistance))
        return {
            f"{degree}_{way}": bool(share > 1 if degree == "buckles" else _NEAR < share <= 1)
            for way, share in zip(_WAYS, shares, strict=True)
            for degree in _DEGREES
        }

    def warnings(self, row: Row, resistance: float) -> list[str]:
        forces = self._carried(row, resistance)
        total = abs(forces).sum()
        return [
            f"With any variables at their means the panel carries {total:.4g} kN, which is "
            f"{_DEGREES['buckles' if share > 1 else 'slender']} its elastic buckling load of "
            f"{total / share:.4g} kN {_WAYS[way]}. {_ADVICE}{_BRACED[way]}"
            for way, share in zip(_WAYS, self._shares(row, forces), strict=True)
            if share > _NEAR
        ]

    def _carried(self, row: Row, resistance: float) -> Array:
        forces = np.nan_to_num(np.array(row["forces"], float), posinf=0, neginf=0)
        rising = forces * ~self._constant
        factor = resistance / abs(rising).sum() if resistance > 0 else 0
        return forces * self._constant + factor * rising

    def _shares(self, row: Row, forces: Array) -> Array:
        return self._buckling.shares(forces) * self._modulus / self._modulus_of(row)

    def _modulus_of(self, row: Row) -> float:
        """The harmonic mean, since the parts of a member bend in series."""
        return float(self._areas.sum() / (self._areas / row["concrete"].Ec).sum())


BUCKLING = {
    f"{degree}_{way}": Event(
        f"In {{count}} of {{total}} realisations the panel carried a load {how} its elastic "
        f"buckling load {where}. {_ADVICE}{_BRACED[way]}"
    )
    for way, where in _WAYS.items()
    for degree, how in _DEGREES.items()
}
