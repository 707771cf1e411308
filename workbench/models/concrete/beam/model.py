"""Reinforced concrete beams: from materials, bars and loads to the resistance in bending."""

from collections import Counter

import numpy as np

from ....base.errors import InputError, at
from ....base.operations import Array
from ....base.quantity import Quantity
from ....fem.concrete.beam import BeamResponse, BeamSolver
from ....fem.concrete.corrosion import ductility_left
from ....fields import Cells
from ...base import Event, Findings, Model, Refined, Solution, View, typical
from ...inputs import Inputs, Mask
from ..materials import EVENTS, OUTPUTS, check_materials, describe_materials, materials_of
from .bars import Bars, shown
from .table import BeamTable
from .view import MODES, BeamView, Collapse

_CRACK_SPACING = 0.15  # m
_LONGEST_DEFAULT = 0.25  # m, of an element
_DEEP = 3  # a span over the height, below which EN 1992-1-1 has a deep beam
_MOST_INSPECTED = 60
_NO_SHEAR = "This model does not see shear failure, or a failure of anchorage: check those apart."
_WARNINGS = {
    "bar_outside": "A bar left the section in {count} of {total} realisations, and was held at "
    "its edge. If that is not meant, bound its law.",
    "no_peak": "The analysis stopped before a peak in {count} of {total} realisations. That is "
    "a numerical failure, and they have no resistance.",
    "no_load": "The rising loads came to 0 or less in {count} of {total} realisations, which "
    "so have no resistance. Use a law that stays above 0, or make that load constant.",
}
_NOTES = {
    **{
        f"mode_{code}": f"In {{count}} of {{total}} analyses the peak came when {text}."
        for code, text in MODES.items()
    },
    "fallen": "The constant loads alone broke the beam in {count} of {total} analyses. Their "
    "resistance is below 0, by as much of those loads as was not carried.",
    "overloaded": "The beam did not carry its loads as given in {count} of {total} analyses. "
    "Their deflection and crack width are infinite, and the means leave them out.",
}


class BeamModel(Model):
    Table = BeamTable
    outputs = OUTPUTS | {
        "resistance": Quantity("resistance", "kN", mesh_error=0.02),
        "failure_position": Quantity("failure position", "m"),
    }
    events = EVENTS | {
        key: Event(text, key in _WARNINGS) for key, text in (_WARNINGS | _NOTES).items()
    }

    def __init__(self, table: BeamTable) -> None:
        super().__init__(table)
        self._beam = table.beam()
        spans = np.diff(self._beam.supports) if table.support[1:] else np.array([table.length])
        self._shortest = float(spans.min())
        default = min(table.height / 2, spans.max() / 30, _LONGEST_DEFAULT)
        self._size = table.element_size or max(default, table.length / 1000)
        self._hinge = table.hinge_length or table.height
        self._spacing = table.crack_spacing or min(_CRACK_SPACING, table.height)
        with at("model", BeamTable.model_fields):
            self._solver = BeamSolver(
                self._beam,
                element_size=self._size,
                hinge_length=self._hinge,
                crack_spacing=self._spacing,
            )
        edges = self._solver.elements.edges
        self.cells: Cells = Cells(np.c_[edges[:-1], edges[1:]][:, :, None])
        self.coordinates = {"x": self._solver.elements.x[None]}

        self._bars = Bars(table, self._beam)
        self.inputs |= self._bars.areas
        self._to_force: dict[str, float] = {}  # what turns each load's value into kN
        for i, (load, placed) in enumerate(zip(table.load, self._beam.loads, strict=False)):
            if load.force is None:
                self._to_force[f"load[{i}].intensity"] = placed.end - placed.start
            else:
                self._to_force[f"load[{i}].force"] = 1.0
        if table.unit_weight is not None:
            self._to_force["unit_weight"] = self._beam.shape.area * table.length
        self._rising = np.array([not load.constant for load in self._beam.loads])

    def describe(self) -> list[tuple[str, str]]:
        table, beam = self.table, self._beam
        section = f"{table.width:g} m wide and {table.height:g} m high"
        if table.flange_width:
            section += f", with a flange of {table.flange_width:g} by {table.flange_thickness:g} m"
        supports = ", ".join(f"{x:g}" + " (fixed)" * (x in beam.clamps) for x in beam.supports)
        rows = [("Beam", f"{table.length:g} m long, {section}; supports at x = {supports}")]
        rows += describe_materials(self.inputs, self.means) + self._bars.describe()
        for i, key, load in zip(range(len(table.load)), self._to_force, beam.loads, strict=False):
            size = self.inputs[key].quantity.shown(self.inputs[key].formula)
            place = f"from x = {load.start:g} to" if load.end > load.start else "at x ="
            kind = "constant" if load.constant else "rising"
            rows.append((f"Load {i}", f"{size} {place} {load.end:g}; {kind}"))
        weight = table.unit_weight
        mesh = (
            f"{self.cells.size} elements of up to {self._size:.3g} m, with hinges "
            f"{self._hinge:g} m long and cracks {self._spacing:g} m apart"
        )
        return [
            *rows,
            ("Own weight", "none" if weight is None else f"{shown(weight)} kN/m³; constant"),
            ("Mesh", mesh),
            ("Scope", _NO_SHEAR),
        ]

    def check(self) -> list[str]:
        check_materials(means := self.means)
        warnings = self._bars.check(means)
        band = float(materials_of(means)[0].largest_band.min())
        for key, size in (("element_size", self._size), ("crack_spacing", self._spacing)):
            if size > band:
                raise InputError(
                    f"model.{key}: {size:.3g} m is too large for the concrete's fracture energy, "
                    f"since more than 2 Ec Gf / fct² = {band:.3g} m stores more energy than a "
                    "crack dissipates. Make it smaller, or check fct and fracture_energy."
                )
        rising = self._forces(means)[0] * self._rising
        if rising.sum() <= 0:
            raise InputError(
                f"model.load: the rising loads come to {rising.sum():g} kN, which must be more "
                "than 0. A load is positive downwards."
            )
        if abs(rising @ self._solver.unit_moments).max() < 1e-9 * rising.sum():
            raise InputError("model.load: the rising loads stand on supports. Move them off.")
        if self._shortest < _DEEP * self.table.height:
            warnings.append(
                f"A span of {self._shortest:g} m is less than {_DEEP} times the height, so plane "
                'sections do not stay plane, and shear may govern. Use the model "rc_panel".'
            )
        return warnings

    def solve(self, inputs: Inputs) -> Solution:
        response, events = self._respond(inputs)
        found, at_loads = response.mode > 0, response.at_loads
        events |= {f"mode_{code}": response.mode == code for code in MODES}
        events["no_load"] = (self._forces(inputs) @ self._rising <= 0) & ~found
        events["no_peak"] = ~found & ~events["no_load"]
        events["fallen"] = response.resistance < 0
        events["overloaded"] = beyond = found & np.isnan(at_loads.moments[:, 0])
        outputs = {
            "resistance": response.resistance,
            "deflection": np.where(beyond, np.inf, abs(at_loads.deflections).max(axis=1)),
            "crack_width": np.where(beyond, np.inf, at_loads.crack_widths.max(axis=1)),
            "peak_deflection": abs(response.peak.deflections).max(axis=1),
            "failure_mode": np.where(found, response.mode, np.nan),
            "failure_position": response.position,
        }
        return Solution(outputs, events)

    def sketch(self, inputs: Inputs) -> View:
        return self._view(inputs, 0)

    def inspect(self, inputs: Inputs) -> Findings:
        rows = max(map(len, inputs.values()))
        chosen = np.unique(np.linspace(0, rows - 1, _MOST_INSPECTED).astype(int))
        inputs = {key: values[chosen % len(values)] for key, values in inputs.items()}
        response = self._respond(inputs, to_collapse=True)[0]
        solved = [i for i in np.argsort(response.resistance) if response.mode[i]]
        if not solved:
            stopped = "The analysis stopped before a peak: a numerical failure."
            return Findings(warnings=(stopped,), notes=(_NO_SHEAR,))
        modes, notes = Counter(int(response.mode[i]) for i in solved), [_NO_SHEAR]
        drawn = set(typical(solved))
        if len(modes) > 1:
            alike = ([i for i in solved if response.mode[i] == m] for m, _ in modes.most_common(3))
            drawn = {group[len(group) // 2] for group in alike}
        if len(solved) > 1:
            counts = "; ".join(f"in {n} when {MODES[mode]}" for mode, n in modes.most_common())
            notes.append(f"Of {len(solved)} failures that were looked at, the peak came {counts}.")
        elif response.resistance[solved[0]] < 0:
            notes.append("The constant loads alone break the beam, so its resistance is below 0.")
        at_means = self._respond(self.means, to_collapse=True)[0].curves[0]
        views = [
            self._view(inputs, i, Collapse(response, i, at_means)) for i in solved if i in drawn
        ]
        return Findings(tuple(views), notes=tuple(notes))

    def refined(self, effort: float) -> Refined | None:
        if self.table.length > 990 * self._size:
            return None
        finer = self.table.model_copy(update={"element_size": self._size / 2})
        return Refined(BeamModel(finer), "Lower model.element_size.")

    def _forces(self, inputs: Inputs) -> Array:
        return np.hstack(np.broadcast_arrays(*(inputs[k] * f for k, f in self._to_force.items())))

    def _respond(
        self, inputs: Inputs, to_collapse: bool = False
    ) -> tuple[BeamResponse, dict[str, Mask]]:
        concrete, steel, events = materials_of(inputs)
        layout = self._bars.of(inputs)
        response = self._solver.solve(
            concrete,
            steel,
            areas=layout.areas,
            levels=layout.levels,
            ductility=ductility_left(layout.left),
            forces=self._forces(inputs),
            to_collapse=to_collapse,
        )
        return response, events | {"bar_outside": layout.held}

    def _view(self, inputs: Inputs, row: int, collapse: Collapse | None = None) -> BeamView:
        own = {key: values[row % len(values)][None] for key, values in inputs.items()}
        layout, count = self._bars.of(own), self.cells.size
        fc = np.resize(materials_of(own)[0].fc, count)
        levels, left = (np.broadcast_to(a[0], (len(a[0]), count)) for a in layout[1:3])
        return BeamView(self._solver, self._spacing, fc, levels, left, collapse)
