"""The slope: from material values and loads to a factor of safety, and the size of the slide."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...base.errors import InputError, at
from ...base.operations import Array
from ...base.quantity import Quantity
from ...fem.limit.problem import SURELY_FAILED
from ...fem.limit.reduction import MOST_FACTOR
from ...fem.meshes import Ground
from ...fields import Cells
from ..base import GOAL, Event, Findings, Model, Pace, Refined, Solution, View, typical
from ..inputs import Input, Inputs
from .bound import Mechanisms, Term, term_of
from .crack import Crack
from .layout import Layout, lines_outside, make_layout
from .loading import WET_HEAD, Loading
from .modes import Modes
from .scene import Scene
from .soils import Soils
from .solvers import Frictional, Solved, Undrained
from .supports.blocks import Carried, what_failed
from .supports.capacity import FAILURES
from .supports.drawing import Drawing
from .supports.placed import Supports
from .table import LEVEL, SlopeTable
from .tension import fall_without_tension, tension_note
from .view import SlopeView, edge_warning, side_warning

FACTOR, VOLUME, DEPTH = "factor_of_safety", "sliding_volume", "sliding_depth"
FAILURE = "failure_mode"  # of a supported section

_MOST_NUMBERS = 2**22  # in the mechanisms of the realisations that are solved together
_ROUGH = f"factor of safety is below {SURELY_FAILED:g}, and was found only roughly."
_TOPPLING = (
    "factor of safety did not settle, and may be a tenth too high. A thin slab topples from a "
    "vertical face that takes no tension. Give the face its true batter, or a facing."
)
_AFLOAT = (
    "strength would hold the slope, so its factor of safety is 0. Water may lift a soil that has "
    "no cohesion, or a load pull at it."
)


class SlopeModel(Model):
    Table = SlopeTable
    outputs: Mapping[str, Quantity] = {
        FACTOR: Quantity("factor of safety", mesh_error=0.02),
        VOLUME: Quantity("sliding volume", "m³/m", of_failures=True),
        DEPTH: Quantity("sliding depth", "m", of_failures=True),
    }
    events: Mapping[str, Event] = {
        "afloat": Event("In {count} of {total} realisations no " + _AFLOAT),
        "no_flow": Event("In {count} of {total} realisations no steady seepage was found."),
        "rough": Event("In {count} of {total} realisations the " + _ROUGH, warns=False),
        "toppling": Event("In {count} of {total} realisations the " + _TOPPLING),
        "fallback": Event(
            "{count} of {total} realisations needed the slower interior-point method.", warns=False
        ),
    }

    def __init__(self, table: SlopeTable, on: tuple[Layout, Ground] | None = None) -> None:
        super().__init__(table)
        self._layout = on[0] if on else make_layout(table)
        self._ground = ground = on[1] if on else self._layout.ground
        # Lanes idle at the end of each piece, so on a large mesh the pieces last longer.
        self.pace = Pace(seconds=max(len(ground.soil) / 1200, Model.pace.seconds))
        self.included = self._layout.included
        self._supports = supports = Supports(table, ground) if table.is_supported else None
        if supports:
            self._ground = ground = supports.ground
            self.inputs |= supports.inputs
            self.outputs = {**self.outputs, FAILURE: Quantity("failure mode", categories=FAILURES)}
        self._soils = Soils(table.soil, ground, table.cracks)
        self._loading = Loading(table, ground, self._soils, supports.beams if supports else ())
        self._crack = Crack(table.crack, self._loading.loads) if table.crack else None
        self.cells: Cells = Cells(ground.mesh.corners)
        self.coordinates = dict(zip("xy", ground.mesh.centres.T[:, None], strict=True))
        levels = enumerate(table.water_table or ())
        self.inputs |= {f"water_table[{i}][1]": Input(LEVEL, y) for i, (_, y) in levels}
        self.inputs |= self._soils.inputs
        self._classical = table.solver == "viscoplastic"
        if self._classical and any(soil.law for soil in table.soil):
            raise InputError(
                "model.solver: this one knows only Mohr-Coulomb. Remove the soil's law."
            )
        if self._classical and table.cracks:
            raise InputError("model.solver: this one knows no tension cut-off or crack. Remove it.")
        varying = any(isinstance(soil.dilation_angle, str) for soil in table.soil)
        self.has_gradient = not (self._classical or varying)
        self.bounded_output = None if self._classical else FACTOR

    def describe(self) -> list[tuple[str, str]]:
        *section, mesh = self._layout.describe()
        flow = [("Flow rule", rule)] if (rule := self._flow_rule()) else []
        soils = [*self._soils.describe(), *([self._crack.describe()] if self._crack else [])]
        supports = self._supports.describe() if self._supports else ()
        return [*section, *soils, *supports, *self._loading.describe(), *flow, mesh]

    def _flow_rule(self) -> str | None:
        soils = self.table.soil
        if not any(soil.friction_angle for soil in soils):
            return None
        if all(soil.dilation_angle in (None, soil.friction_angle) for soil in soils):
            return (
                "associated (dilation = friction angle), which gives the highest factor of safety"
            )
        if self._classical:
            return "non-associated, with the given dilation angles, by the viscoplastic solver"
        return "non-associated, by Davis' reduced strengths, which is on the safe side"

    def check(self) -> list[str]:
        values = self._soils(self.means)
        warnings = [*self._soils.check(values), *self._loading.check(self.means, values)]
        warnings += self._supports.check(self.means) if self._supports else []
        warnings += [] if self.table.is_plain else self._layout.check()
        warnings += lines_outside(self.table, self._ground)
        if (
            not self.table.is_plain
            and not 0.2 < (tall := np.ptp(self._ground.mesh.nodes[:, 1])) < 1500
        ):
            warnings.append(f"The section is {tall:g} m high. Check that its lengths are in m.")
        return warnings

    def prepare(self) -> None:
        mesh, table = self._ground.mesh, self.table
        self._solver: Undrained | Frictional
        with at("model"):
            if table.is_plain:
                self._solver = Undrained(mesh, table.tolerance)
            else:
                means = self.means, self._soils(self.means)
                self._solver = Frictional(
                    mesh, table, self._loading, self._soils, means, self._crack, self._supports
                )

    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        n = max(map(len, inputs.values()))
        count = min(-(-n * self._ground.mesh.nodes.size // _MOST_NUMBERS), n)
        parts = [
            self._solve(_rows(inputs, slice(n * i // count, n * (i + 1) // count)), gradient)
            for i in range(count)
        ]
        outputs, events, slopes = (
            {key: np.concatenate([part[key] for part in kind]) for key in kind[0]}
            for kind in zip(*parts, strict=True)
        )
        if not gradient:
            return Solution(outputs, events)
        # The size of a slide changes by whole elements, so it has no slope.
        gradients = {name: slopes if name == FACTOR else {} for name in self.outputs}
        if WET_HEAD in slopes:
            gradients[WET_HEAD] = {FACTOR: slopes.pop(WET_HEAD)}
        return Solution(outputs, events, gradients)

    def _solve(self, inputs: Inputs, gradient: bool) -> tuple[dict[str, np.ndarray], ...]:
        n = max(map(len, inputs.values()))
        solved = self._solver(inputs, self._soils(inputs), gradient)
        _, *size = self._ground.slides(self._ground.motion(solved.mechanism))
        # Nothing slides where no strength is needed. Where none would do, no mechanism may form.
        still, afloat = solved.factor == np.inf, solved.factor == 0
        size = [np.where(still | afloat & np.isnan(measure), 0, measure) for measure in size]
        if solved.carried:
            size.append(what_failed(solved.carried))
        if gradient and (water := self._loading.random_water):
            solved.by_input[WET_HEAD] = water.by_terms(solved.by_input[WET_HEAD])
        found = (
            dict(zip(self.outputs, (solved.factor, *size), strict=True)),
            solved.events,
            solved.by_input | self._soils.pullback(solved.by_value),
        )
        return tuple(
            {k: np.broadcast_to(v, (n, *v.shape[1:])) for k, v in d.items()} for d in found
        )

    def bound(self, inputs: Inputs, solution: Solution, known: Any) -> Mechanisms:
        factor, water = solution.outputs[FACTOR], self._loading.random_water
        terms = {
            key: term_of(key, entry, inputs, slope)
            for key, slope in solution.gradients[FACTOR].items()
            if isinstance((entry := self.inputs[key]).formula, str)
            and not (water and key in water.formulas)
        }
        if water:
            terms[WET_HEAD] = Term(water.terms, solution.gradients[WET_HEAD][FACTOR], False, True)
        # A solve for the side of a goal is the rougher, the farther it is from that.
        slack = np.minimum(abs(factor / inputs[GOAL][:, 0] - 1) / 3, 0.04) if GOAL in inputs else 0
        return Mechanisms.of(terms, inputs, factor, slack, known)

    def coarser(self) -> list[tuple[Model, Callable[[Inputs], Inputs]]]:
        return [self._coarsened(ground) for ground in self._layout.coarser()]

    def _coarsened(self, ground: Ground) -> tuple[Model, Callable[[Inputs], Inputs]]:
        coarse = SlopeModel(self.table, (self._layout, ground))
        fine, wide = self._ground.mesh.centres, ground.mesh.centres
        # A third axis keeps the soils apart, since a formula need have no value outside its soil.
        apart = 10 * np.ptp(fine, axis=0).sum()
        fine, wide = (np.c_[c, apart * g.soil] for c, g in ((fine, self._ground), (wide, ground)))
        # A coarse element takes the fine ones that are nearest to it, and at least its own nearest.
        rows = np.r_[KDTree(wide).query(fine)[1], np.arange(len(wide))]
        columns = np.r_[np.arange(len(fine)), KDTree(fine).query(wide)[1]]
        shares = np.r_[self.cells.weights, np.full(len(wide), 1e-9 * self.cells.weights.min())]
        mean = sparse.csr_matrix((shares / np.bincount(rows, shares)[rows], (rows, columns)))

        def restrict(inputs: Inputs) -> Inputs:
            return {k: v if v.shape[1] == 1 else (mean @ v.T).T for k, v in inputs.items()}

        coarse.means = restrict(self.means)
        return coarse, restrict

    def sketch(self, inputs: Inputs) -> View:
        return self._view(inputs)

    def _view(self, inputs: Inputs, solved: Solved | None = None, row: int = 0) -> SlopeView:
        inputs = _rows(inputs, slice(row, row + 1))
        values, shape = self._soils(inputs), self._ground.soil.shape
        shown = {name: np.broadcast_to(value[0], shape) for name, value in values.items()}
        if not shown["friction_angle"].any():
            del shown["friction_angle"]
        head = partial(self._loading.head, inputs, values)
        supports = None
        if self._supports:
            carried = solved and solved.carried
            own = Carried._make(x[[row % len(x)]] for x in carried) if carried else None
            supports = Drawing(self._supports.each, np.ptp(self._ground.mesh.nodes[:, 1]), own)
        points = [load.point for load in self.table.line_load or () if load.point]
        cracked = self._crack.cells if self._crack else None
        scene = Scene(self._loading.loads, head, self.table.strips, points, cracked, supports)
        if solved is None:
            return SlopeView(self._ground, shown, scene)
        factor, moved = (a[row % len(a)] for a in (solved.factor, solved.mechanism))
        return SlopeView(
            self._ground, shown, scene, factor, moved, self._solver.shear_strain(moved)
        )

    def inspect(self, inputs: Inputs) -> Findings:
        n = max(map(len, inputs.values()))
        solved = self._solver(inputs, self._soils(inputs), False)
        moves = np.isfinite(solved.factor) & np.isfinite(solved.mechanism).all(axis=(1, 2))
        views = [self._view(inputs, solved, int(i)) for i in np.flatnonzero(np.resize(moves, n))]
        views.sort(key=lambda view: view.sliding_volume)
        warnings = [*side_warning(views, self._layout.widen), *edge_warning(views)]
        if n == 1 and solved.factor[0] == 0:
            warnings.append("No " + _AFLOAT)
        for event, text in (("rough", _ROUGH), ("toppling", _TOPPLING)):
            if n == 1 and np.any(solved.events.get(event)):
                warnings.append("The " + text)
        if n == 1 and solved.factor[0] == np.inf:
            warnings.append(
                f"The section cannot fail: it stands with its strength divided by {MOST_FACTOR:g}."
            )
        notes = (f"The flow rule is {rule}.",) if (rule := self._flow_rule()) else ()
        rows = np.flatnonzero(np.resize(moves & (solved.factor > 0), n))[:3]
        falls = [self._fall_without_tension(inputs, solved, int(row)) for row in rows]
        tension = tension_note(float(np.mean(falls or 0)), self._ground)
        return Findings(tuple(typical(views)), tuple(warnings), (*notes, *tension))

    def _fall_without_tension(self, inputs: Inputs, solved: Solved, row: int) -> float:
        uncut = ~self._soils.having("tensile_strength")
        if not (uncut := uncut & ~self._crack.cells if self._crack else uncut).any():
            return 0.0
        values = self._soils(inputs := self.held(_rows(inputs, slice(row, row + 1))))
        vertical = self._loading.typical_stress(inputs, values, least=0)
        factor, moved = (a[row % len(a)] for a in (solved.factor, solved.mechanism))
        points = self._loading.loads.gauss
        return float(fall_without_tension(points, moved, factor, values, vertical) @ uncut)

    def chart(self, samples: Mapping[str, Array]) -> View | None:
        return Modes.of(*(samples[name] for name in (FACTOR, VOLUME, DEPTH, "weight")))

    def refined(self, effort: float) -> Refined | None:
        layout, fast = self._layout, self.table.model_copy(update={"solver": None})
        if (better := layout.finer(effort)) is None:
            return None
        ground, name, advice = better
        finer = SlopeModel(fast, (layout, ground))
        same = SlopeModel(fast, (layout, self._ground)) if self._classical else None
        return Refined(finer, f"This mesh is on the unsafe side. {advice}", name, 0, True, same)


def _rows(inputs: Inputs, rows: slice) -> Inputs:
    return {key: value if len(value) == 1 else value[rows] for key, value in inputs.items()}
