"""Steady or transient diffusion along a line: from its conductivity to the value at a place."""

from dataclasses import replace

import numpy as np

from ...base.errors import at
from ...base.operations import Array
from ...base.quantity import Quantity
from ...fem import Boundary, Profile, solve_diffusion
from ...fem.diffusion import OUTPUTS
from ...fields import Cells
from ..base import Findings, Model, Refined, Solution, View, typical
from ..inputs import Input, Inputs
from .table import DiffusionTable, End
from .view import DiffusionView

_NOTABLE_MESH_ERROR = 0.005  # of the range of the profile
_SETTLED = 100  # a t / length², far beyond which a transient has ended


class DiffusionModel(Model):
    Table = DiffusionTable
    outputs = {name: Quantity(name) for name in OUTPUTS} | {
        "value": Quantity("value", mesh_error=1e-8)
    }
    has_gradient = True

    def __init__(self, table: DiffusionTable) -> None:
        super().__init__(table)
        self._x = np.linspace(0, table.length, table.elements + 1)
        for side in ("left", "right"):
            with at(f"model.{side}", End.model_fields):
                Boundary(**getattr(table, side).model_dump(exclude_none=True))
        if place := self.inputs.get("position"):
            self.inputs["position"] = Input(
                replace(place.quantity, most=table.length), place.formula
            )
        self.cells: Cells = Cells(np.c_[self._x[:-1], self._x[1:]][:, :, None])

    def describe(self) -> list[tuple[str, str]]:
        table = self.table
        text = {key: x.quantity.shown(x.formula) for key, x in self.inputs.items()}
        equation = "steady, −(a v′)′ = f"
        if table.time is not None:
            equation = (
                f"∂v/∂t − (a v′)′ = f, from v = {text.get('initial', 0)} to t = {text['time']}"
            )
        rows = [("Diffusion", f"{equation}, with a = {text['conductivity']}, f = {text['source']}")]
        for side, x in (("left", 0), ("right", table.length)):
            value, flux, transfer = (text.get(f"{side}.{key}") for key in End.model_fields)
            inflow = f"{transfer} × ({value} − v)" if transfer else flux
            rows.append((f"At x = {x:g}", f"inward flux {inflow}" if inflow else f"v = {value}"))
        place = text.get("position", f"{table.length:g}")
        return [
            *rows,
            ("Value", f"v at x = {place}"),
            ("Mesh", f"{table.elements} linear elements"),
        ]

    def check(self) -> list[str]:
        length, means = self.table.length, self.means
        with at("model", DiffusionTable.model_fields):
            # With no rows, this only refuses arguments that do not go together.
            self._profile({key: values[:0] for key, values in means.items()})
        if "time" not in means:
            return []
        reach = float(np.sqrt(means["conductivity"].mean() * means["time"][0, 0]))
        found = f"In model.time, diffusion reaches √(a t) = {reach:.3g}, "
        units = "Check that conductivity, time and length share their units (m²/year, years, m)"
        if reach < 2 * length / self.table.elements:
            return [f"{found}less than two elements. {units}, or use more elements."]
        if reach**2 > _SETTLED * length**2:
            return [f"{found}far beyond the length of {length:g}. {units}."]
        return []

    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        profile = self._profile(_each(inputs), gradient)
        gradients = {name: {k: by[k] for k in inputs} for name, by in profile.gradients.items()}
        return Solution({name: getattr(profile, name) for name in OUTPUTS}, {}, gradients)

    def sketch(self, inputs: Inputs) -> View:
        return self._view(_each(inputs), 0)

    def inspect(self, inputs: Inputs) -> Findings:
        held, at_means = _each(inputs), self._profile(self.means).nodal[0]
        profile = self._profile(held)
        rows = np.argsort(profile.value)[: np.isfinite(profile.value).sum()]
        views = (self._view(held, i, profile.nodal[i], at_means) for i in typical(rows))
        return Findings(tuple(views))

    def refined(self, effort: float) -> Refined:
        finer = DiffusionModel(self.table.model_copy(update={"elements": 2 * self.table.elements}))
        noise = _NOTABLE_MESH_ERROR * np.ptp(self._profile(self.means).nodal)
        return Refined(finer, "Raise model.elements.", "twice as many elements", noise)

    def _profile(self, held: Inputs, gradient: bool = False) -> Profile:
        def number(key: str) -> Array | None:
            return held[key][:, 0] if key in held else None

        left, right = (
            Boundary(**{key: number(f"{side}.{key}") for key in End.model_fields})
            for side in ("left", "right")
        )
        return solve_diffusion(
            np.broadcast_to(held["conductivity"], (len(held["source"]), self.table.elements)),
            length=self.table.length,
            left=left,
            right=right,
            source=held["source"],
            time=number("time"),
            initial=held.get("initial"),
            position=number("position"),
            gradient=gradient,
        )

    def _view(self, held: Inputs, row: int, *profiles: Array) -> DiffusionView:
        position = held["position"][row, 0] if "position" in held else self.table.length
        conductivity = np.resize(held["conductivity"][row], self.table.elements)
        return DiffusionView(self._x, conductivity, float(position), *profiles)


def _each(inputs: Inputs) -> Inputs:
    """With a row for each realisation."""
    n = max(map(len, inputs.values()))
    return {key: np.broadcast_to(values, (n, values.shape[1])) for key, values in inputs.items()}
