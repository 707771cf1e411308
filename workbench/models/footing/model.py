"""Strip footings: from material values and loads to settlement, tilt and bearing capacity."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...base.errors import InputError, at
from ...base.operations import Array
from ...base.quantity import Quantity
from ...fem import Footing, FootingResponse, FootingSolver
from ...fields import Cells
from ..base import Event, Findings, Model, Refined, Solution, View, typical
from ..inputs import Inputs, Mask, held_warning, inputs_of, stated
from .table import NET_PRESSURE, PRESSURE, FootingTable
from .view import FootingView, mechanism_warnings

_ELASTIC = ("youngs_modulus", "poissons_ratio")
_PLASTIC = (*_ELASTIC, "cohesion", "friction_angle", "dilation_angle", "unit_weight", "k0")
# The width, or a thinner layer's depth, over the element size at an edge. By (plastic, rigid).
_EDGE_DIVISIONS = {(False, False): 8, (False, True): 40, (True, False): 25, (True, True): 100}
_MOST_CHECKED = 1500  # elements; the check solves four times as many
_MOST_INSPECTED = 24


class FootingModel(Model):
    Table = FootingTable
    outputs: Mapping[str, Quantity] = {
        "settlement": Quantity("settlement", "m", mesh_error=0.03),
        "tilt": Quantity("tilt"),
        "differential_settlement": Quantity("differential settlement", "m"),
        "bearing_capacity": Quantity("bearing capacity", "kPa", mesh_error=0.03),
    }
    events: Mapping[str, Event] = {
        "net_pressure": Event(held_warning("pressure less the surcharge", NET_PRESSURE)),
        "collapse": Event(
            "The soil collapsed in {count} of {total} realisations. Their settlement and tilt are "
            "infinite, so they exceed any limit, and the means leave them out.",
            warns=False,
        ),
    }

    def __init__(self, table: FootingTable) -> None:
        super().__init__(table)
        self._plastic = table.soil[0].plastic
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
        for i, soil in enumerate(table.soil):
            self.inputs |= inputs_of(soil, f"soil[{i}].", self._layers[i])
        self.has_gradient = not self._plastic
        given = {"differential_settlement": count > 1, "bearing_capacity": self._plastic}
        self.outputs = {name: x for name, x in self.outputs.items() if given.get(name, True)}

    def describe(self) -> list[tuple[str, str]]:
        table, footing = self.table, self._footing
        kind = (
            f"{'rigid' if table.rigid else 'flexible'} and {'rough' if table.rough else 'smooth'}"
        )
        strips = f"two strips {table.spacing:g} m apart, each" if table.spacing else "a strip"
        keys = dict.fromkeys(self._pressures)
        loads = " and ".join(PRESSURE.shown(self.inputs[key].formula) for key in keys)
        if table.surcharge:
            loads += f", with a surcharge of {PRESSURE.shown(table.surcharge)} around it"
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
            parts += stated(self.inputs, f"soil[{i}].")
            if self._plastic:
                davis = "non-associated flow, by Davis' reduced strength"
                parts.append("associated flow" if soil.dilation_angle is None else davis)
            name = soil.name or (i + 1 if table.soil[1:] else "")
            rows.append((f"Soil {name}".strip(), "; ".join(parts)))
        sides = np.ptp(self._mesh.corners, axis=1)
        mesh = f"{len(sides)} eight-node elements, with sides of {sides.min():.3g} to "
        return [*rows, ("Mesh", f"{mesh}{sides.max():.3g} m")]

    def check(self) -> list[str]:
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
        return [
            f"model.soil[{i}].unit_weight has no effect, since the soil is elastic. Give it a "
            "cohesion or a friction_angle if it should be able to yield."
            for i, soil in enumerate(self.table.soil)
            if not self._plastic and soil.unit_weight is not None
        ]

    @cached_property
    def _means(self) -> dict[str, Array]:
        return self._gathered(self.means)

    def prepare(self) -> None:
        self._solver = FootingSolver(self._footing, self._mesh)

    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        values, free = self._held(inputs)
        events = {"net_pressure": np.asarray(~free.all(axis=1))}
        response = self._respond(values, gradient=gradient)
        outputs, weights = self._outputs(values, response)
        if response.load_factor is not None:
            events["collapse"] = response.load_factor <= 1
        if not gradient:
            return Solution(outputs, events)
        gradients = {}
        for output, weight in weights.items():
            by = {
                name: (weight[:, :, None] * slopes).sum(axis=1)
                for name, slopes in response.gradients.items()
            }
            by["pressure"] *= free
            found = {"surcharge": -by["pressure"].sum(axis=1, keepdims=True)}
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
        return Findings(tuple(typical(views)), tuple(warnings))

    def refined(self, effort: float) -> Refined | None:
        if len(self._mesh.elements) > _MOST_CHECKED and effort < 10 * self.pace.fewest_rows:
            return None
        finer = self.table.model_copy(update={"refinement": 2 * self.table.refinement})
        advice = "The true value may lie as far again. Raise model.refinement."
        return Refined(FootingModel(finer), advice)

    def _gathered(self, inputs: Inputs) -> dict[str, Array]:
        """The net pressures, the surcharge, and each property in every element.

        A dilation angle or K0 that a soil does not give is 0 here, and is filled in later.
        """
        gross = np.hstack(np.broadcast_arrays(*(inputs[key] for key in self._pressures)))
        surcharge = inputs["surcharge"]
        values = {"surcharge": surcharge, "pressure": gross - surcharge}
        for name in self._names:
            given = [inputs.get(f"soil[{i}].{name}", [[0.0]]) for i in range(len(self._layers))]
            values[name] = np.select(self._layers, given) if given[1:] else np.asarray(given[0])
        return values

    def _held(self, inputs: Inputs) -> tuple[dict[str, Array], Mask]:
        """The gathered values, and the net pressures that did not have to be raised."""
        values = self._gathered(inputs)
        net = NET_PRESSURE.held(values["pressure"], self._means["pressure"])
        return values | {"pressure": net}, ~(net > values["pressure"])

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
            steps=self.table.steps or 1,
            fields=fields,
        )

    def _given(self, name: str) -> Mask:
        """The elements whose soil has this key."""
        has = [getattr(soil, name) is not None for soil in self.table.soil]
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
