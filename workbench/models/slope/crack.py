"""A tension crack may open anywhere in a layer below the ground, and hold water."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...base.operations import Array
from ...fem.meshes import Loads
from ...fem.meshes.lines import place_on
from ...fem.meshes.loads import WATER
from ...fem.meshes.outline import simplified
from ..inputs import Inputs
from .soils import Values
from .table import CrackTable, shown

FILLED = "crack.water"
_DRAINED = 0.9  # a crack that is nearer to a face than this share of its depth holds no water
# An element has one pressure, which must not lift the soil above its highest Gauss point.
_MOST_HEAD = 1.2


class Cracked(NamedTuple):
    strengths: dict[str, Array]
    # From the derivative by the crack's pressure to those by its filling and the pore pressures.
    pullback: Callable[[Array], tuple[Array, Array]]


class Crack:
    def __init__(self, table: CrackTable, loads: Loads) -> None:
        ground, self._table = loads.ground, table
        centres, count = ground.mesh.centres, len(ground.soil)
        depth = np.ravel(ground.cover(centres).sum(axis=1))
        self._top, self._bottom = np.maximum(2 * depth - ground.depths, 0), ground.depths
        start, end = sorted(table.x or (-np.inf, np.inf))
        self.cells = (self._top < 0.99 * table.depth) & (centres[:, 0] > start)
        self.cells &= centres[:, 0] < end
        if not self.cells.any():
            raise InputError(f"model.crack.x: there is no ground from x = {start:g} to {end:g}.")
        if table.depth >= ground.depths.max():
            raise InputError(
                f"model.crack.depth: the soil is only {ground.depths.max():.3g} m deep. Give the "
                "depth in m below the ground."
            )
        surface = ground.surface
        surface = surface[simplified(surface, np.full(len(surface), 0.02 * ground.element_size))]
        self._wet = self.cells & (place_on(surface, centres)[1] > _DRAINED * depth)
        self._most = _MOST_HEAD * np.reshape(
            np.ravel(loads.overburden.sum(axis=1)), (count, 4)
        ).min(1)

    def __call__(self, inputs: Inputs, values: Values, pores: Array | None) -> Cracked:
        tension = np.where(self.cells, 0, values.get("tensile_strength", np.full((1, 1), np.inf)))
        depth, count = self._table.depth, len(self.cells)
        level, height = depth * (1 - inputs.get(FILLED, np.zeros((1, 1)))), self._bottom - self._top
        low, high = (np.maximum(np.minimum(z, depth) - level, 0) for z in (self._bottom, self._top))
        head = self._wet * (low**2 - high**2) / (2 * height)
        pressure = WATER * np.minimum(head, self._most)
        inside = np.clip((depth - self._top) / height, 0, 1)
        if pores is not None:
            pressure = pressure - inside * pores[:, : 4 * count].reshape(-1, count, 4).mean(axis=2)

        def pullback(slope: Array) -> tuple[Array, Array]:
            slope = slope * (pressure > 0)
            rate = WATER * depth * (low - high) / height * (head < self._most)
            return slope * rate, (-slope * inside / 4).repeat(4, axis=1)

        found = {"tensile_strength": tension, "crack_pressure": np.maximum(pressure, 0)}
        return Cracked(found, pullback)

    def describe(self) -> tuple[str, str]:
        table = self._table
        where = "from x = {:g} to {:g} m".format(*sorted(table.x)) if table.x else "anywhere"
        water = f"water in {shown(table.water)} of its depth" if table.water else "dry"
        return "Tension crack", f"{table.depth:g} m deep, {where}; {water}"
