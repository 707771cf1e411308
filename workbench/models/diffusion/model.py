"""Steady or transient diffusion along a line: from its conductivity to the value at a place."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from ...base.errors import InputError, at
from ...base.operations import Array
from ...fem import Boundary, Profile, solve_diffusion
from ...fem.diffusion import OUTPUTS
from ...fields import Cells
from ..base import Findings, Inputs, Model, Solution, View
from .table import DiffusionTable, End
from .view import DiffusionView

_BY_ELEMENT = ("conductivity", "source", "initial")
_POSITIVE = ("conductivity", "time", "left.transfer", "right.transfer")
_FLOOR = 0.01  # of the value with the variables at their means
_NOTABLE_MESH_ERROR = 0.005  # of the range of the profile
_SETTLED = 100  # a t / length², far beyond which a transient has ended


class DiffusionModel(Model):
    Table = DiffusionTable
    outputs = OUTPUTS
    has_gradient = True
    event_warnings: ClassVar = {
        **{
            key: f"model.{key} fell below 1 % of its value at the means in {{count}} of {{total}} "
            "realisations, and was raised to that 1 %. If that is not meant, use a law that stays "
            "positive, such as the lognormal."
            for key in _POSITIVE
        },
        "position": "model.position lay beyond an end in {count} of {total} realisations, and was "
        "moved to that end.",
    }

    def __init__(self, table: DiffusionTable) -> None:
        self._table, self._x = table, np.linspace(0, table.length, table.elements + 1)
        keys = {*_BY_ELEMENT, "time", "position"}
        self.formulas = table.model_dump(include=keys, exclude_none=True)
        for side in ("left", "right"):
            given = getattr(table, side).model_dump(exclude_none=True)
            with at(f"model.{side}", End.model_fields):
                Boundary(**given)
            self.formulas |= {f"{side}.{key}": value for key, value in given.items()}
        self.single_valued = frozenset(self.formulas).difference(_BY_ELEMENT)
        self.cells: Cells = Cells(np.c_[self._x[:-1], self._x[1:]][:, :, None])
        self.coordinates = {"x": self.cells.centres.T}

    def describe(self) -> list[tuple[str, str]]:
        table = self._table
        text = {k: f"{v:g}" if isinstance(v, float) else v for k, v in self.formulas.items()}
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

    def check(self, means: Inputs) -> list[str]:
        length = self._table.length
        for key, values in means.items():
            good, wanted = np.isfinite(values), "a finite number"
            if key in _POSITIVE:
                good, wanted = good & (values > 0), "greater than 0"
            elif key == "position":
                good, wanted = (
                    (values >= 0) & (values <= length),
                    f"from 0 to the length, {length:g}",
                )
            if not good.all():
                raise InputError(
                    f"model.{key}: must be {wanted}, but with any variables at their means it is "
                    f"{values[~good][0]:g}."
                )
        self._means = means
        with at("model", DiffusionTable.model_fields):
            # With no rows, this only refuses arguments that do not go together.
            self._profile({key: values[:0] for key, values in means.items()})
        if "time" not in means:
            return []
        reach = float(np.sqrt(means["conductivity"].mean() * means["time"][0, 0]))
        found = f"In model.time, diffusion reaches √(a t) = {reach:.3g}, "
        units = "Check that conductivity, time and length share their units (m²/year, years, m)"
        if reach < 2 * length / self._table.elements:
            return [f"{found}less than two elements. {units}, or use more elements."]
        if reach**2 > _SETTLED * length**2:
            return [f"{found}far beyond the length of {length:g}. {units}."]
        return []

    def prepare(self) -> None:
        """Realisations share nothing."""

    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        held = self._held(inputs)
        profile = self._profile(held, gradient)
        moved = {key: abs(held[key] - inputs[key]) > 0 for key in inputs}
        return Solution(
            {name: getattr(profile, name) for name in OUTPUTS},
            {
                key: np.asarray(moved[key].any(axis=1))
                for key in self.event_warnings
                if key in moved
            },
            {
                name: {key: slopes[key] * ~moved[key] for key in inputs}
                for name, slopes in profile.gradients.items()
            },
        )

    def sketch(self, inputs: Inputs) -> View:
        return self._view(self._held(inputs), 0)

    def inspect(self, inputs: Inputs) -> Findings:
        held, at_means = self._held(inputs), self._profile(self._means).nodal[0]
        profile = self._profile(held)
        rows = np.argsort(profile.value)[: np.isfinite(profile.value).sum()]
        typical = sorted({len(rows) * k // 6 for k in (1, 3, 5)}) if len(rows) else []
        return Findings(
            tuple(self._view(held, i, profile.nodal[i], at_means) for i in rows[typical])
        )

    def check_mesh(self, means_at: Callable[[Mapping[str, Array]], Inputs]) -> Findings:
        finer = DiffusionModel(
            self._table.model_copy(update={"elements": 2 * self._table.elements})
        )
        own, other = (model._profile(means_at(model.coordinates)) for model in (self, finer))
        a, b = own.value[0], other.value[0]
        if abs(a - b) > _NOTABLE_MESH_ERROR * np.ptp(other.nodal) + 1e-8 * abs(b):
            warning = (
                f"With any variables at their means, the value is {a:.4g}, but {b:.4g} with twice "
                "as many elements. Raise model.elements."
            )
            return Findings(warnings=(warning,))
        return Findings()

    def _held(self, inputs: Inputs) -> Inputs:
        """The inputs within their ranges, each with a row for each realisation."""
        held, n = dict(inputs), max(map(len, inputs.values()))
        for key in held.keys() & _POSITIVE:
            held[key] = np.maximum(held[key], _FLOOR * self._means[key])
        if "position" in held:
            held["position"] = held["position"].clip(0, self._table.length)
        return {key: np.broadcast_to(values, (n, values.shape[1])) for key, values in held.items()}

    def _profile(self, held: Inputs, gradient: bool = False) -> Profile:
        def number(key: str) -> Array | None:
            return held[key][:, 0] if key in held else None

        left, right = (
            Boundary(**{key: number(f"{side}.{key}") for key in End.model_fields})
            for side in ("left", "right")
        )
        return solve_diffusion(
            np.broadcast_to(held["conductivity"], (len(held["source"]), self._table.elements)),
            length=self._table.length,
            left=left,
            right=right,
            source=held["source"],
            time=number("time"),
            initial=held.get("initial"),
            position=number("position"),
            gradient=gradient,
        )

    def _view(self, held: Inputs, row: int, *profiles: Array) -> DiffusionView:
        position = held["position"][row, 0] if "position" in held else self._table.length
        conductivity = np.resize(held["conductivity"][row], self._table.elements)
        return DiffusionView(self._x, conductivity, float(position), *profiles)
