"""The ways from a slope's values to its factor of safety."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...base.operations import Array
from ...fem import CollapseSolver, Mesh, StrengthReduction, viscoplastic_factor_of_safety
from ..base import GOAL
from ..inputs import Inputs
from .loading import Loading
from .soils import Soils, Values
from .table import SlopeTable


@dataclass(frozen=True, eq=False)
class Solved:
    factor: Array
    mechanism: Array
    events: dict[str, NDArray[np.bool_]]
    # Derivatives of the factor, if they were asked for.
    by_value: dict[str, Array] = field(default_factory=dict)
    by_input: dict[str, Array] = field(default_factory=dict)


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
    ) -> None:
        self._tolerance, self._classical = table.tolerance, table.solver == "viscoplastic"
        loading.prepare(*means)
        self._solver = StrengthReduction(
            mesh,
            tolerance=table.tolerance,
            typical_friction=means[1]["friction_angle"],
            laws=soils.laws,
            typical_strength=loading.typical_strength(*means),
            typical_size=loading.typical_size,
        )
        self._solver.start_from(loading(*means).forces, **soils.strengths(means[1]))
        self._loading, self._soils = loading, soils
        self.shear_strain = self._solver.shear_strain

    def __call__(self, inputs: Inputs, values: Values, gradient: bool) -> Solved:
        loaded = self._loading(inputs, values)
        c, phi, psi = values["cohesion"], values["friction_angle"], values.get("dilation_angle")
        strengths = self._soils.strengths(values)
        goal = inputs.get(GOAL, np.nan)
        solved = self._solver.solve(load=loaded.forces, mechanism=True, goal=goal, **strengths)
        assert solved.mechanism is not None
        factor = solved.factor_of_safety.copy()
        events = {"fallback": solved.fallback, "afloat": factor == 0}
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
            return Solved(factor, solved.mechanism, events)
        by_input, by_value = loaded.pullback(solved.by_load)
        by_value |= {name: solved.by(name) for name in strengths if name != "dilation_angle"}
        return Solved(factor, solved.mechanism, events, by_value, by_input)
