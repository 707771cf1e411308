"""The ways from a slope's values to its factor of safety."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.operations import Array
from ...fem import CollapseSolver, Mesh, StrengthReduction, viscoplastic_factor_of_safety
from ...fem.limit.problem import SURELY_FAILED
from ..base import GOAL
from ..inputs import Inputs
from .crack import FILLED, Crack, Cracked
from .loading import Loaded, Loading
from .soils import Soils, Values
from .supports.blocks import Blocks, Carried
from .supports.members import VERTICAL
from .supports.placed import Supports
from .table import SlopeTable


@dataclass(frozen=True, eq=False)
class Solved:
    factor: Array
    mechanism: Array
    events: dict[str, NDArray[np.bool_]]
    # Derivatives of the factor, if they were asked for.
    by_value: dict[str, Array] = field(default_factory=dict)
    by_input: dict[str, Array] = field(default_factory=dict)
    carried: Carried | None = None


class Undrained:
    """A Tresca soil under its own weight, whose factor is proportional to c/γ."""

    def __init__(self, mesh: Mesh, tolerance: float) -> None:
        self._solver, self._tolerance = CollapseSolver(mesh, tolerance=tolerance), tolerance
        self.shear_strain = self._solver.shear_strain

    def __call__(self, inputs: Inputs, values: Values, gradient: bool) -> Solved:
        c, weight = values["cohesion"], values["unit_weight"]
        n = max(len(c), len(weight))
        uniform = (c == c[:, :1]).all(axis=1) & (weight == weight[:, :1]).all(axis=1)
        factor, rest, fallback = np.full(n, np.nan), ~uniform | gradient, np.zeros(n, bool)
        solved = self._solver.solve(
            c[rest] if len(c) == n else c,
            weight[rest] if len(weight) == n else weight,
            mechanism=True,
            goal=np.resize(inputs.get(GOAL, np.nan), n)[rest],
        )
        assert solved.mechanism is not None
        factor[rest], fallback[rest], mechanism = (
            solved.factor_of_safety,
            solved.fallback,
            solved.mechanism,
        )
        if uniform.any():
            factor[uniform] = (
                self._solver.uniform.factor_of_safety[0] * (c[:, 0] / weight[:, 0])[uniform]
            )
            assert self._solver.uniform.mechanism is not None
            mechanism = self._solver.uniform.mechanism
            if not uniform.all():
                mechanism = mechanism.repeat(n, axis=0)
                mechanism[~uniform] = solved.mechanism[~uniform[rest]]
        if not gradient:
            return Solved(factor, mechanism, {"fallback": fallback})
        work = self._solver.work_of_weight(solved.mechanism)
        slopes = {
            "cohesion": solved.gradient * (factor / solved.factor_of_safety)[:, None],
            "unit_weight": -work * (factor / (work * weight).sum(axis=1))[:, None],
        }
        return Solved(factor, mechanism, {"fallback": fallback}, slopes)


class Frictional:
    """Any soils and loads. The classical solver gives no mechanism, so that is the fast one's."""

    def __init__(
        self,
        mesh: Mesh,
        table: SlopeTable,
        loading: Loading,
        soils: Soils,
        means: tuple[Inputs, Values],
        crack: Crack | None = None,
        supports: Supports | None = None,
    ) -> None:
        self._tolerance, self._classical = table.tolerance, table.solver == "viscoplastic"
        self._loading, self._soils, self._crack, self._cracks = loading, soils, crack, table.cracks
        loading.prepare(*means)
        strength, size = loading.typical_strength(*means), loading.typical_size
        self._blocks, self._at_means = None, {}
        if supports:
            self._at_means[VERTICAL] = loading.typical_stress(*means, least=0)[None]
            weight = abs(loading(*means).forces).sum()
            self._blocks = Blocks(supports, {**means[0], **means[1], **self._at_means}, weight)
        self._solver = StrengthReduction(
            mesh,
            tolerance=table.tolerance,
            typical_friction=means[1]["friction_angle"],
            laws=soils.laws,
            typical_strength=strength,
            typical_size=size,
            cracking=soils.having("tensile_strength") | (crack.cells if crack else False),
            links=partial(self._blocks.links, strength, size) if self._blocks else None,
        )
        self._solver.start_from(**self._posed(*means)[0])
        self.shear_strain = self._solver.shear_strain

    def _posed(
        self, inputs: Inputs, values: Values
    ) -> tuple[dict[str, Any], Loaded, Cracked | None]:
        """The solver's arguments, and what leads back from them."""
        loaded = self._loading(inputs, values)
        cracked = self._crack(inputs, values, loaded.pressure) if self._crack else None
        links = self._blocks.values({**inputs, **values, **self._at_means}) if self._blocks else ()
        strengths = self._soils.strengths(values) | (cracked.strengths if cracked else {})
        return {"load": loaded.forces, "links": links, **strengths}, loaded, cracked

    def __call__(self, inputs: Inputs, values: Values, gradient: bool) -> Solved:
        arguments, loaded, cracked = self._posed(inputs, values)
        c, phi, psi = values["cohesion"], values["friction_angle"], values.get("dilation_angle")
        solved = self._solver.solve(mechanism=True, goal=inputs.get(GOAL, np.nan), **arguments)
        blocks, known = self._blocks, {**inputs, **values, **self._at_means}
        carried = blocks.carried(known, solved.limit, loaded.forces) if blocks else None
        assert solved.mechanism is not None
        factor = solved.factor_of_safety.copy()
        events = {"fallback": solved.fallback, "afloat": factor == 0}
        if blocks or self._cracks:
            rough = (solved.limit.error > self._tolerance) & np.isfinite(factor)
            events |= {
                "rough": rough & (factor < SURELY_FAILED),
                "toppling": rough & (factor >= SURELY_FAILED),
            }
        if loaded.pressure is not None:
            events["no_flow"] = np.isnan(loaded.pressure).any(axis=1)
        for row in np.flatnonzero(np.isfinite(factor) & (factor > 0) & self._classical):
            *soil, angle = (
                a[row % len(a)] for a in (c, phi, loaded.forces, phi if psi is None else psi)
            )
            factor[row] = viscoplastic_factor_of_safety(
                self._solver.mesh, *soil, dilation_angle=angle, tolerance=self._tolerance
            )
        if not gradient:
            return Solved(factor, solved.mechanism, events, carried=carried)
        filled = cracked and FILLED in inputs and cracked.pullback(solved.by("crack_pressure"))
        by_input, by_value = loaded.pullback(solved.by_load, filled[1] if filled else None)
        by_input |= {FILLED: filled[0]} if filled else {}
        by_value |= {
            name: solved.by(name)
            for name in self._soils.strengths(values)
            if name != "dilation_angle"
        }
        if self._crack and "tensile_strength" in by_value:
            by_value["tensile_strength"] *= ~self._crack.cells
        for key, slope in blocks.pullback(known, solved.limit).items() if blocks else ():
            if key in by_value:
                by_value[key] += slope
            elif key in inputs:
                by_input[key] = slope
        return Solved(factor, solved.mechanism, events, by_value, by_input, carried)
