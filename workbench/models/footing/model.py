"""Strip footings: from material values and loads to settlement, tilt and bearing capacity."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...base.errors import InputError, at
from ...base.operations import Array
from ...base.quantity import Quantity
from ...fem import Footing, FootingResponse, FootingSolver
from ...fem.footing.solver import MODES
from ...fields import Cells
from ..base import Event, Findings, Model, Refined, Solution, View, typical
from ..inputs import Inputs, Mask, held_warning, inputs_of, stated
from .table import LOADS, NET_PRESSURE, PRESSURE, FootingTable
from .view import FootingView, mechanism_warnings

_ELASTIC = ("youngs_modulus", "poissons_ratio")
_PLASTIC = (*_ELASTIC, "cohesion", "friction_angle", "dilation_angle", "unit_weight", "k0")
# The width, or a thinner layer's depth, over the element size at an edge. By (plastic, rigid).
_EDGE_DIVISIONS = {(False, False): 8, (False, True): 40, (True, False): 25, (True, True): 100}
_ROUGH_DIVISIONS = 25  # of a rigid footing on plastic soil, whose elements grow slowly instead
_MOST_CHECKED = 1500  # elements; the check solves four times as many
_MOST_INSPECTED = 24
_OFF_CENTRE = "outside the middle third of the base"
_HELD_DOWN = (
    "Elastic soil holds down an edge that may lift, so the tilt may be too small. Give the soil a "
    "cohesion or a friction_angle to let it lift."
)


class FootingModel(Model):
    Table = FootingTable
    outputs: Mapping[str, Quantity] = {
        "settlement": Quantity("settlement", "m", mesh_error=0.03),
        "tilt": Quantity("tilt"),
        "differential_settlement": Quantity("differential settlement", "m"),
        "bearing_capacity": Quantity("bearing capacity", "kPa", mesh_error=0.03),
        "failure_mode": Quantity("failure mode", categories=MODES),
    }
    events: Mapping[str, Event] = {
        "net_pressure": Event(held_warning("pressure less the surcharge", NET_PRESSURE)),
        "collapse": Event(
            "The soil collapsed in {count} of {total} realisations. Their settlement and tilt are "
            "infinite, so they exceed any limit, and the means leave them out.",
            warns=False,
        ),
        "tension": Event(
            f"The load lay {_OFF_CENTRE} in {{count}} of {{total}} realisations. {_HELD_DOWN}"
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
                bonded=not table.lifts,
            )
            table.check_together()
            levels = table.depth - np.cumsum([soil.thickness or 0 for soil in table.soil[:-1]])
            scale = float(np.clip(table.depth, table.width / 20, table.width))
            edge = scale / _EDGE_DIVISIONS[self._plastic, table.rigid]
            if self._plastic and table.rigid and table.rough:
                edge = scale / _ROUGH_DIVISIONS
            self._mesh = self._footing.mesh(
                element_size=table.element_size,
                edge_size=edge if table.edge_size is None else table.edge_size,
                levels=tuple(levels),
                refinement=table.refinement,
                collapse=self._plastic,
            )
        self.cells: Cells = Cells(self._mesh.corners)
        self.coordinates = dict(zip("xy", self._mesh.centres.T[:, None], strict=True))
        layer = (self._mesh.centres[:, 1:] < levels).sum(axis=1)
        self._layers = [layer == i for i in range(len(table.soil))]

        self._names = _PLASTIC if self._plastic else _ELASTIC
        count = len(self._footing.centres)
        # The key of each load that is given, on each footing.
        self._loads = {
            key: [f"{key}[{i}]" if isinstance(load, list) else key for i in range(count)]
            for key in LOADS
            if (load := getattr(table, key)) is not None
        }
        for i, soil in enumerate(table.soil):
            self.inputs |= inputs_of(soil, f"soil[{i}].", self._layers[i])
        self.has_gradient = not self._plastic
        given = {"differential_settlement": count > 1, "bearing_capacity": self._plastic}
        given["failure_mode"] = table.lifts
        self.outputs = {name: x for name, x in self.outputs.items() if given.get(name, True)}

    def describe(self) -> list[tuple[str, str]]:
        table, footing = self.table, self._footing
        kind = (
            f"{'rigid' if table.rigid else 'flexible'} and {'rough' if table.rough else 'smooth'}"
        )
        strips = f"two strips {table.spacing:g} m apart, each" if table.spacing else "a strip"
        keys = dict.fromkeys(self._loads["pressure"])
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
        if parts := [text for key in LOADS[1:] for text in stated(self.inputs, key)]:
            rows.insert(1, ("Load", "; ".join(parts) + "; positive to the right"))
        if table.lifts:
            share = stated(self.inputs, "interface") or ["the soil's own strength"]
            rows.insert(-1, ("Base", "can lift" + f", and slide with {share[0]}" * table.rough))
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
        return [*dict.fromkeys(self._check_loads())] + [
            f"model.soil[{i}].unit_weight has no effect, since the soil is elastic. Give it a "
            "cohesion or a friction_angle if it should be able to yield."
            for i, soil in enumerate(self.table.soil)
            if not self._plastic and soil.unit_weight is not None
        ]

    def _check_loads(self) -> Iterator[str]:
        half = self._footing.width / 2
        for i, (vertical, horizontal, eccentricity) in enumerate(self._load_of(self._means, 0)):
            if abs(eccentricity) >= half:
                raise InputError(
                    f"model.{self._loads['eccentricity'][i]}: with any variables at their means it "
                    f"is {eccentricity:g}, so the load misses the base. Give it in m from the "
                    f"centre, within ±{half:g}."
                )
            if abs(eccentricity) > half / 3 and not self._plastic:
                yield f"model.eccentricity puts the load {_OFF_CENTRE}. {_HELD_DOWN}"
            if abs(horizontal) > vertical:
                yield (
                    f"model.{self._loads['horizontal_load'][i]} is {horizontal:g}, more than the "
                    f"vertical load of {vertical:g} kN/m. Check that it is given in kN/m."
                )

    @cached_property
    def _means(self) -> dict[str, Array]:
        return self._gathered(self.means)

    def prepare(self) -> None:
        self._solver = FootingSolver(self._footing, self._mesh)
        # With no rows, this only analyses the matrices.
        self._respond({name: values[:0] for name, values in self._means.items()})

    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        values, free = self._held(inputs)
        events = {"net_pressure": np.asarray(~free.all(axis=1))}
        response = self._respond(values, gradient=gradient)
        outputs, weights = self._outputs(values, response)
        if response.load_factor is not None:
            events["collapse"] = response.load_factor <= 1
        elif "eccentricity" in values:
            events["tension"] = abs(values["eccentricity"]).max(axis=1) > self._footing.width / 6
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
            if "horizontal" in by:
                by["horizontal_load"] = by["horizontal"]
            if "eccentricity" in values:
                by["eccentricity"] = by["moment"] * values["vertical"]
                by["pressure"] += by["moment"] * values["eccentricity"] * self._footing.width
            for name, keys in self._loads.items():
                for i, key in enumerate(keys):
                    found[key] = found.get(key, 0) + by[name][:, i : i + 1]
            for i, inside in enumerate(self._layers):
                found |= {f"soil[{i}].{name}": by[name] * inside for name in _ELASTIC}
            gradients[output] = found
        return Solution(outputs, events, gradients)

    def sketch(self, inputs: Inputs) -> View:
        values = self._held(inputs)[0]
        return FootingView(
            self._footing, self._mesh, self._soil_of(values, 0), self._load_of(values, 0)
        )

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
                self._load_of(values, i),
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
                f"{views[0].failure}, at {capacity:.4g} kPa, so the settlement is infinite."
            )
        return Findings(tuple(typical(views)), tuple(warnings))

    def refined(self, effort: float) -> Refined | None:
        if len(self._mesh.elements) > _MOST_CHECKED and effort < 10 * self.pace.fewest_rows:
            return None
        finer = self.table.model_copy(update={"refinement": 2 * self.table.refinement})
        advice = "The true value may lie as far again. Raise model.refinement."
        try:
            return Refined(FootingModel(finer), advice)
        except InputError:  # it has too many elements
            return None

    def _gathered(self, inputs: Inputs) -> dict[str, Array]:
        """The loads on each footing, the surcharge, and each property in every element.

        A dilation angle or K0 that a soil does not give is 0 here, and is filled in later.
        """
        values = {key: inputs[key] for key in ("surcharge", "interface") if key in inputs}
        for name, keys in self._loads.items():
            values[name] = np.hstack(np.broadcast_arrays(*(inputs[key] for key in keys)))
        values["vertical"] = values["pressure"] * self._footing.width
        values["pressure"] = values["pressure"] - values["surcharge"]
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
        common: dict[str, Any] = {name: values[name] for name in (*_ELASTIC, "pressure")}
        if "horizontal_load" in values:
            common["horizontal"] = values["horizontal_load"]
        if "eccentricity" in values:
            common["moment"] = values["eccentricity"] * values["vertical"]
        if not self._plastic:
            return self._solver.elastic(**common, gradient=gradient, fields=fields)
        phi, psi = np.radians(values["friction_angle"]), np.radians(values["dilation_angle"])
        psi = np.where(self._given("dilation_angle"), np.minimum(psi, phi), phi)
        davis = np.cos(psi) * np.cos(phi) / (1 - np.sin(psi) * np.sin(phi))
        return self._solver.plastic(
            **common,
            cohesion=davis * values["cohesion"],
            friction_angle=np.degrees(np.arctan(davis * np.tan(phi))),
            unit_weight=values["unit_weight"],
            interface=values.get("interface", 1.0),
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
        if response.mode is not None:
            outputs["failure_mode"] = response.mode
        return outputs, weights

    def _load_of(self, values: Inputs, row: int) -> Array:
        """For each footing: the vertical and the horizontal load, and the eccentricity."""
        none = np.zeros((1, len(self._footing.centres)))
        parts = (values.get(name, none) for name in ("vertical", *LOADS[1:]))
        return np.column_stack([part[row % len(part)] for part in parts])

    def _soil_of(self, values: Inputs, row: int) -> dict[str, Array]:
        shown = [n for n in ("youngs_modulus", "cohesion", "friction_angle") if n in values]
        return {n: np.resize(values[n][row % len(values[n])], self.cells.size) for n in shown}


def _beyond_noise(difference: Array, scale: Array) -> Array:
    """A symmetric problem gets exactly 0, in place of its rounding error."""
    return np.where(difference < 1e-7 * abs(scale), 0.0, difference)
