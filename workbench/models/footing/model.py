"""Strip footings: from material values and loads to settlement, tilt and bearing capacity."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError, at
from ...base.operations import Array
from ...fem import Footing, FootingResponse, FootingSolver
from ...fields import Cells
from ..base import Findings, Inputs, Model, Solution, View
from .table import FootingTable
from .values import QUANTITIES
from .view import FootingView, mechanism_warnings

_ELASTIC = ("youngs_modulus", "poissons_ratio")
_PLASTIC = (*_ELASTIC, "cohesion", "friction_angle", "dilation_angle", "unit_weight", "k0")
# The width, or a thinner layer's depth, over the element size at an edge. By (plastic, rigid).
_EDGE_DIVISIONS = {(False, False): 8, (False, True): 40, (True, False): 25, (True, True): 100}
_NOTABLE_MESH_ERROR = 0.03
_MOST_CHECKED = 1500  # elements; the check solves four times as many
_MOST_INSPECTED = 24

Events = dict[str, NDArray[np.bool_]]


class FootingModel(Model):
    Table = FootingTable
    event_warnings: ClassVar = {name: quantity.rule for name, quantity in QUANTITIES.items()}
    event_notes: ClassVar = {
        "collapse": "The soil collapsed in {count} of {total} realisations. Their settlement and "
        "tilt are infinite, so they exceed any limit, and the means leave them out."
    }

    def __init__(self, table: FootingTable) -> None:
        self._table, self._plastic = table, table.soil[0].plastic
        with at("model", FootingTable.model_fields):
            default = max(2 * table.depth, 5 * table.width)
            self._footing = Footing(
                width=table.width,
                depth=table.depth,
                extent=min(default, 1000 * table.width) if table.extent is None else table.extent,
                spacing=table.spacing,
                rigid=table.rigid,
                rough=table.rough,
            )
            table.check_together()
            levels = table.depth - np.cumsum([soil.thickness or 0 for soil in table.soil[:-1]])
            scale = float(np.clip(table.depth, table.width / 20, table.width))
            edge = scale / _EDGE_DIVISIONS[self._plastic, table.rigid]
            self._mesh = self._footing.mesh(
                element_size=table.element_size,
                edge_size=edge if table.edge_size is None else table.edge_size,
                levels=tuple(levels),
                refinement=table.refinement,
            )
        self.cells: Cells = Cells(self._mesh.corners)
        self.coordinates = dict(zip("xy", self._mesh.centres.T[:, None], strict=True))
        layer = (self._mesh.centres[:, 1:] < levels).sum(axis=1)
        self._layers = [layer == i for i in range(len(table.soil))]

        self._names = _PLASTIC if self._plastic else _ELASTIC
        count = len(self._footing.centres)
        listed = isinstance(table.pressure, list)
        self._pressures = [f"pressure[{i}]" if listed else "pressure" for i in range(count)]
        given = table.pressure if listed else [table.pressure] * count
        self.formulas = dict(zip(self._pressures, given, strict=True), surcharge=table.surcharge)
        self.single_valued = frozenset(self.formulas)
        for i, soil in enumerate(table.soil):
            own = soil.model_dump(include=set(self._names), exclude_none=True)
            self.formulas |= {f"soil[{i}].{name}": value for name, value in own.items()}
        self.regions = {
            f"soil[{i}].{name}": cells
            for i, cells in enumerate(self._layers)
            for name in self._names
        }
        self.has_gradient = not self._plastic
        self.outputs = (
            "settlement",
            "tilt",
            *["differential_settlement"] * (count > 1),
            *["bearing_capacity"] * self._plastic,
        )

    def describe(self) -> list[tuple[str, str]]:
        table, footing = self._table, self._footing

        def shown(name: str, value: float | str) -> str:
            text = f"{value:g}" if isinstance(value, float) else value
            return f"{text} {QUANTITIES[name].unit}".strip()

        kind = (
            f"{'rigid' if table.rigid else 'flexible'} and {'rough' if table.rough else 'smooth'}"
        )
        strips = f"two strips {table.spacing:g} m apart, each" if table.spacing else "a strip"
        keys = dict.fromkeys(self._pressures)
        loads = " and ".join(shown("pressure", self.formulas[key]) for key in keys)
        if table.surcharge:
            loads += f", with a surcharge of {shown('surcharge', table.surcharge)} around it"
        rows = [
            ("Footing", f"{strips} {table.width:g} m wide, {kind}, under {loads}"),
            (
                "Ground",
                f"{table.depth:g} m deep on a rough firm base, to smooth sides {footing.extent:g} "
                "m beyond the edges; plane strain",
            ),
        ]
        for i, soil in enumerate(table.soil):
            parts = [f"{soil.thickness:g} m thick"] if soil.thickness else []
            parts.append("elastic-plastic (Mohr-Coulomb)" if self._plastic else "elastic")
            given = {n: getattr(soil, n) for n in self._names if getattr(soil, n) is not None}
            parts += [f"{QUANTITIES[n].label} = {shown(n, value)}" for n, value in given.items()]
            if self._plastic:
                davis = "non-associated flow, by Davis' reduced strength"
                parts.append(davis if "dilation_angle" in given else "associated flow")
            rows.append(
                (f"Soil {soil.name or (i + 1 if table.soil[1:] else '')}", "; ".join(parts))
            )
        sides = np.ptp(self._mesh.corners, axis=1)
        mesh = f"{len(sides)} eight-node elements, with sides of {sides.min():.3g} to "
        return [(a.strip(), b) for a, b in rows] + [("Mesh", f"{mesh}{sides.max():.3g} m")]

    def check(self, means: Inputs) -> list[str]:
        warnings, centres = [], self._mesh.centres
        for key in ("surcharge", *dict.fromkeys(self._pressures)):
            warnings += QUANTITIES[key.partition("[")[0]].check(key, means[key][0], centres)
        for i, inside in enumerate(self._layers):
            for name in self._names:
                if (key := f"soil[{i}].{name}") in means:
                    own = means[key][0, inside] if means[key].size > 1 else means[key][0]
                    warnings += QUANTITIES[name].check(key, own, centres[inside])
            if not self._plastic and self._table.soil[i].unit_weight is not None:
                warnings.append(
                    f"model.soil[{i}].unit_weight has no effect, since the soil is elastic. Give "
                    "it a cohesion or a friction_angle if it should be able to yield."
                )
        self._means = self._gathered(means)
        if (self._means["pressure"] <= 0).any():
            raise InputError(
                "model.pressure: must be greater than model.surcharge, which it includes."
            )
        if self._plastic:
            weak = (self._means["cohesion"] == 0) & (self._means["friction_angle"] == 0)
            for i, inside in enumerate(self._layers):
                if (weak & inside).any():
                    raise InputError(
                        f"model.soil[{i}].cohesion: this soil has no strength. Give it a cohesion "
                        "or a friction_angle above 0."
                    )
        return warnings

    def prepare(self) -> None:
        self._solver = FootingSolver(self._footing, self._mesh)

    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        values, events = self._held(inputs)
        response = self._respond(values, gradient=gradient)
        outputs, weights = self._outputs(values, response)
        if response.load_factor is not None:
            events["collapse"] = response.load_factor <= 1
        if not gradient:
            return Solution(outputs, events)
        free = {name: raw == values[name] for name, raw in self._gathered(inputs).items()}
        gradients = {}
        for output, weight in weights.items():
            by = {
                name: (weight[:, :, None] * slopes).sum(axis=1) * free[name]
                for name, slopes in response.gradients.items()
            }
            found = {"surcharge": -by["pressure"].sum(axis=1, keepdims=True) * free["surcharge"]}
            for i, key in enumerate(self._pressures):
                found[key] = found.get(key, 0) + by["pressure"][:, i : i + 1]
            for i, inside in enumerate(self._layers):
                found |= {f"soil[{i}].{name}": by[name] * inside for name in _ELASTIC}
            gradients[output] = found
        return Solution(outputs, events, gradients)

    def sketch(self, inputs: Inputs) -> View:
        return FootingView(self._footing, self._mesh, self._soil_of(self._held(inputs)[0], 0))

    def inspect(self, inputs: Inputs) -> Findings:
        values = self._held({key: rows[:_MOST_INSPECTED] for key, rows in inputs.items()})[0]
        response = self._respond(values, fields=True)
        outputs = self._outputs(values, response)[0]
        assert response.displacements is not None
        views = [
            FootingView(
                self._footing,
                self._mesh,
                self._soil_of(values, i),
                {name: float(output[i]) for name, output in outputs.items()},
                response.displacements[i],
                None if response.mechanism is None else response.mechanism[i],
                None if response.shear_strain is None else response.shear_strain[i],
            )
            for i in np.argsort(outputs["settlement"])
            if not np.isnan(outputs["settlement"][i])
        ]
        warnings = list(mechanism_warnings(views))
        if len(views) == 1 and views[0].collapsed:
            capacity = outputs["bearing_capacity"][0]
            warnings.append(
                f"The soil collapses, at {capacity:.4g} kPa, so the settlement is infinite."
            )
        typical = sorted({len(views) * k // 6 for k in (1, 3, 5)}) if views else []
        return Findings(tuple(views[i] for i in typical), tuple(warnings))

    def check_mesh(self, means_at: Callable[[Mapping[str, Array]], Inputs]) -> Findings:
        table = self._table
        if len(self._mesh.elements) > _MOST_CHECKED:
            return Findings()
        finer = FootingModel(table.model_copy(update={"refinement": 2 * table.refinement}))
        finer._means = finer._gathered(means_at(finer.coordinates))
        finer.prepare()
        own, other = (m.solve(means_at(m.coordinates)).outputs for m in (self, finer))
        notes, warnings = list[str](), list[str]()
        for name, unit, scale in (("settlement", "mm", 1000), ("bearing_capacity", "kPa", 1)):
            if name in own and np.isfinite(own[name][0] + other[name][0]):
                a, b = scale * own[name][0], scale * other[name][0]
                found = (
                    f"With any variables at their means, this mesh gives a "
                    f"{name.replace('_', ' ')} of {a:.4g} {unit}, and one of half the size "
                    f"{b:.4g} {unit}."
                )
                if abs(a - b) > _NOTABLE_MESH_ERROR * abs(b):
                    more = " The true value may lie as far again. Raise model.refinement."
                    warnings.append(found + more)
                else:
                    notes.append(found)
        return Findings(warnings=tuple(warnings), notes=tuple(notes))

    def _gathered(self, inputs: Inputs) -> dict[str, Array]:
        """The net pressures, the surcharge, and each property in every element.

        A dilation angle or K0 that a soil does not give is 0 here, and is filled in later.
        """
        gross = np.hstack(np.broadcast_arrays(*(inputs[key] for key in self._pressures)))
        surcharge = inputs["surcharge"]
        values = {"surcharge": surcharge, "pressure": gross - np.maximum(surcharge, 0)}
        for name in self._names:
            given = [inputs.get(f"soil[{i}].{name}", [[0.0]]) for i in range(len(self._layers))]
            values[name] = np.select(self._layers, given) if given[1:] else np.asarray(given[0])
        return values

    def _held(self, inputs: Inputs) -> tuple[dict[str, Array], Events]:
        raw, n = self._gathered(inputs), max(map(len, inputs.values()))
        held = {name: QUANTITIES[name].held(raw[name], self._means[name]) for name in raw}
        return held, {k: np.resize((abs(raw[k] - held[k]) > 0).any(axis=1), n) for k in raw}

    def _respond(
        self, values: Inputs, gradient: bool = False, fields: bool = False
    ) -> FootingResponse:
        common = {name: values[name] for name in (*_ELASTIC, "pressure")}
        if not self._plastic:
            return self._solver.elastic(**common, gradient=gradient, fields=fields)
        phi, psi = np.radians(values["friction_angle"]), np.radians(values["dilation_angle"])
        psi = np.where(self._given("dilation_angle"), np.minimum(psi, phi), phi)
        davis = np.cos(psi) * np.cos(phi) / (1 - np.sin(psi) * np.sin(phi))
        return self._solver.plastic(
            youngs_modulus=values["youngs_modulus"],
            poissons_ratio=values["poissons_ratio"],
            cohesion=davis * values["cohesion"],
            friction_angle=np.degrees(np.arctan(davis * np.tan(phi))),
            unit_weight=values["unit_weight"],
            pressure=values["pressure"],
            surcharge=values["surcharge"],
            k0=np.where(self._given("k0"), values["k0"], 1 - np.sin(phi)),
            steps=self._table.steps or 1,
            fields=fields,
        )

    def _given(self, name: str) -> NDArray[np.bool_]:
        """The elements whose soil has this key."""
        has = [getattr(soil, name) is not None for soil in self._table.soil]
        return np.select(self._layers, has, False)

    def _outputs(
        self, values: Inputs, response: FootingResponse
    ) -> tuple[dict[str, Array], Inputs]:
        """The outputs, and their weights on the footings' settlements and tilts."""
        settlement, tilt, width = response.settlement, response.tilt, self._footing.width
        one_of, none = np.eye(tilt.shape[1]), np.zeros(tilt.shape)
        most = settlement.max(axis=1)
        outputs = {"settlement": most, "tilt": _beyond_noise(abs(tilt).max(axis=1), most / width)}
        weights = {
            "settlement": np.c_[one_of[settlement.argmax(axis=1)], none],
            "tilt": np.c_[none, one_of[abs(tilt).argmax(axis=1)] * np.copysign(1, tilt)],
        }
        if self._footing.spacing is not None:
            standing = ~np.isinf(settlement[:, 0])
            left, right = settlement.T
            difference = np.subtract(left, right, out=np.full(len(tilt), np.inf), where=standing)
            outputs["differential_settlement"] = _beyond_noise(abs(difference), most)
            signs = np.outer(np.copysign(1, difference), [1, -1])
            weights["differential_settlement"] = np.c_[signs, none]
        if response.load_factor is not None:
            net = response.load_factor * values["pressure"].max(axis=1)
            outputs["bearing_capacity"] = values["surcharge"][:, 0] + net
        return outputs, weights

    def _soil_of(self, values: Inputs, row: int) -> dict[str, Array]:
        shown = [n for n in ("youngs_modulus", "cohesion", "friction_angle") if n in values]
        return {n: np.resize(values[n][row % len(values[n])], self.cells.size) for n in shown}


def _beyond_noise(difference: Array, scale: Array) -> Array:
    """A symmetric problem gets exactly 0, in place of its rounding error."""
    return np.where(difference < 1e-7 * abs(scale), 0.0, difference)
