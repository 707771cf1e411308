"""The loads on a slope, from its inputs, and the chain rule back to them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...base.errors import InputError
from ...base.operations import Array
from ...fem.meshes import Ground, Loads
from ...fem.meshes.faces import faces_of, strips_of
from ...fem.meshes.loads import WATER
from ..inputs import Inputs
from .soils import Soils, Values
from .table import SlopeTable, shown
from .water import SteadyFlow, make_water

WET_HEAD = "(wet head)"  # among the derivatives by inputs, where a level of the water is random


class Loaded(NamedTuple):
    forces: Array  # (n or 1, unknowns)
    pressure: Array | None  # of the water at the loads' points, in kPa
    # From derivatives by the forces to those by the model's inputs, and by the soils' values.
    pullback: Callable[[Array], tuple[dict[str, Array], dict[str, Array]]]


class Loading:
    def __init__(self, table: SlopeTable, ground: Ground, soils: Soils) -> None:
        self._table, self._ground, self.loads = table, ground, Loads(ground)
        self._water = make_water(table, self.loads)
        levels = self._water.formulas.values() if self._water else ()
        self.random_water = self._water if any(isinstance(y, str) for y in levels) else None
        self._by_ru = np.flatnonzero(soils.having("ru").repeat(4))
        self._surcharges = {}
        for i, load in enumerate(table.surcharge or ()):
            key = f"surcharge[{i}].pressure"
            self._surcharges[key] = self.loads.surcharge(*sorted(load.x))
            if not self._surcharges[key].nnz:
                raise InputError(
                    f"model.surcharge[{i}].x: there is no ground from x = {load.x[0]:g} to "
                    f"{load.x[1]:g}. Give the two ends of the loaded strip."
                )
        self._towards = {"left": -1, "right": 1}.get(str(table.seismic_towards)) or ground.facing
        if table.seismic:
            if not self._towards:
                raise InputError(
                    "model.seismic_towards: this key is missing, and the ground is as high at one "
                    'end as at the other. Add "left" or "right".'
                )
        elif table.seismic is None and table.seismic_towards:
            raise InputError("model.seismic_towards: there is no model.seismic. Remove this.")

    def __call__(self, inputs: Inputs, values: Values) -> Loaded:
        loads, weight, by_ru = self.loads, values["unit_weight"], self._by_ru
        forces = _through(weight, loads.weight)
        shaking = self._towards * inputs["seismic"] if self._table.seismic else None
        if shaking is not None:
            forces = forces + _through(shaking * weight, loads.sideways)
        for key, matrix in self._surcharges.items():
            forces = forces + _through(inputs[key], matrix)
        heads, pressure = self._water(inputs, values) if self._water else None, None
        if heads or len(by_ru):
            pressure = (
                WATER * np.maximum(heads.head, 0) if heads else np.zeros((1, len(loads.points)))
            )
            if len(by_ru):
                cover = loads.overburden[by_ru]
                ru = np.broadcast_to(values["ru"], (len(values["ru"]), cover.shape[1]))[
                    :, by_ru // 4
                ]
                overburden = _through(weight, cover.T)
                pressure = np.resize(
                    pressure, (max(map(len, (pressure, ru, weight))), pressure.shape[1])
                )
                pressure[:, by_ru] = ru * overburden
            forces = forces + pressure @ loads.water

        def pullback(slope: Array) -> tuple[dict[str, Array], dict[str, Array]]:
            by_input = {key: slope @ matrix.T for key, matrix in self._surcharges.items()}
            by_value = {"unit_weight": slope @ loads.weight.T}
            if shaking is not None:
                sideways = slope @ loads.sideways.T
                by_input["seismic"] = self._towards * weight * sideways
                by_value["unit_weight"] += shaking * sideways
            if pressure is None:
                return by_input, by_value
            by_pressure = slope @ loads.water.T
            if len(by_ru):
                by_value["unit_weight"] += (by_pressure[:, by_ru] * ru) @ cover
                by_value["ru"] = np.zeros_like(by_value["unit_weight"])
                at_points = (by_pressure[:, by_ru] * overburden).T.reshape(-1, 4, len(slope))
                by_value["ru"][:, by_ru[::4] // 4] = sum(at_points.transpose(1, 2, 0))
                by_pressure[:, by_ru] = 0
            if self.random_water:
                by_input[WET_HEAD] = WATER * by_pressure
            more = heads.pullback(WATER * by_pressure * (heads.head > 0)) if heads else ({}, {})
            return by_input | more[0], by_value | more[1]

        return Loaded(forces, pressure, pullback)

    def prepare(self, means: Inputs, values: Values) -> None:
        if isinstance(self._water, SteadyFlow):
            self._water.tabulate(means, values)

    def typical_strength(self, inputs: Inputs, values: Values) -> Array:
        """Of each element, in kPa, under the soil and the surcharges above it."""
        count, pressure = len(self._ground.soil), self(inputs, values).pressure
        total = self.loads.overburden @ np.resize(values["unit_weight"], count)
        water = 0 if pressure is None else np.nan_to_num(pressure[0, : 4 * count])
        # Under open water the pressure exceeds the soil's own weight, and is still in balance.
        vertical = np.maximum(total - water, 0.4 * total).reshape(count, 4).mean(axis=1)
        x, depths = self._ground.mesh.centres[:, 0], self._ground.depths
        for i, strip in enumerate(self._table.surcharge or ()):
            (start, end), load = sorted(strip.x), abs(inputs[f"surcharge[{i}].pressure"]).mean()
            # Spread at 2:1.
            under = abs(x - (start + end) / 2) < (end - start + depths) / 2
            vertical += under * load * (end - start) / (end - start + depths)
        phi = np.radians(values["friction_angle"][0])
        return values["cohesion"][0] * np.cos(phi) + 0.7 * vertical * np.sin(phi)  # type: ignore[no-any-return]

    @property
    def typical_size(self) -> Array:
        """Of the smallest slide, from a face or a loaded strip, that reaches each element, in m."""
        edges = [x for strip in self._table.surcharge or () for x in strip.x]
        surface, centres = self._ground.surface, self._ground.mesh.centres
        faces = [*faces_of(surface), *strips_of(surface, edges)]
        sizes = [face.scale + face.distance(centres) for face in faces]
        return np.min(sizes, axis=0) if sizes else np.ones(1)

    def head(self, inputs: Inputs, values: Values) -> Array | None:
        """Of the first realisation's water, in m, at the loads' points."""
        return self._water(inputs, values).head[0] if self._water else None

    def check(self, means: Inputs, values: Values) -> Iterator[str]:
        if (head := self.head(means, values)) is None:
            return
        key = "seepage" if self._table.seepage else "water_table"
        elements = len(self._ground.soil)
        if np.isnan(head).any():
            raise InputError(
                "model.seepage: no steady flow was found with the variables at their means. Lessen "
                "the contrasts of permeability, use smaller elements, or give a water_table."
            )
        if not (wet := head[: 4 * elements].reshape(-1, 4).min(axis=1) > 0).any():
            yield f"model.{key} leaves the whole section dry. Its y are levels, not depths."
        elif (values["unit_weight"][0] <= WATER)[
            wet if values["unit_weight"].size > 1 else 0
        ].any():
            yield (
                "A soil under water is lighter than water. Give its total unit weight, since "
                "buoyancy comes from the pore pressure."
            )

    def describe(self) -> list[tuple[str, str]]:
        rows = [("Water", self._water.describe())] if self._water else []
        for load in self._table.surcharge or ():
            start, end = sorted(load.x)
            rows.append(
                ("Surcharge", f"{shown(load.pressure)} kPa from x = {start:g} to {end:g} m")
            )
        if self._table.seismic:
            side = "right" if self._towards > 0 else "left"
            rows.append(
                ("Seismic", f"{shown(self._table.seismic)} × the soil's weight, to the {side}")
            )
        return rows


def _through(values: Array, matrix: sparse.spmatrix) -> Array:
    """Values for each element, or one for all, times a matrix with a row for each element."""
    return np.asarray(np.broadcast_to(values, (len(values), matrix.shape[0])) @ matrix)
