"""Panels: from material values and loads to resistance, deflection and crack width."""

from functools import cached_property

import numpy as np

from ....base.errors import InputError
from ....base.quantity import Quantity
from ....fem.concrete.panel import Grid, Load, PanelResponse, PanelSolver, Support
from ....fem.concrete.panel.edges import check_supports
from ....fields import Cells
from ...base import Event, Findings, Model, Pace, Refined, Solution, View
from ...fault import Fault
from ...inputs import Input, Inputs
from ..materials import EVENTS, OUTPUTS, YIELD, check_materials, describe_materials, materials_of
from .stability import BUCKLING, Stability
from .table import PanelTable
from .values import arguments
from .view import PanelView

_MOST_CHECKED = 1200  # elements; the check solves four times as many
_MOST_INSPECTED = 6


class PanelModel(Model):
    Table = PanelTable
    pace = Pace(fewest_rows=1)
    outputs = OUTPUTS | {
        "resistance": Quantity("resistance", "kN", mesh_error=0.05),
        "crack_width": Quantity("crack width", "m", mesh_error=0.25),
    }
    events = EVENTS | {
        "large_element": Event(
            "An element was too large for its fracture energy in {count} of {total} realisations, "
            "so its crack would dissipate too much. Lower model.element_size."
        ),
        "constant_loads": Event(
            "The constant loads alone broke the panel in {count} of {total} realisations. A "
            "resistance there is minus the part of them that was not carried."
        ),
        "collapse": Event(
            "The panel did not carry its loads as given in {count} of {total} realisations. Their "
            "deflection and crack width are infinite, and the means leave them out.",
            warns=False,
        ),
    }
    events |= BUCKLING

    def __init__(self, table: PanelTable) -> None:
        super().__init__(table)
        # Plain concrete gets a steel that nothing uses.
        self.inputs.setdefault("steel.fy", Input(YIELD, 500.0))
        try:
            self._panel = table.panel()
            check_supports(self._panel)
            self._grid = Grid.of(self._panel, table.element_size, table.refinement)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"model.{error}") from None
        self.cells: Cells = Cells(self._grid.corners)
        self.coordinates = dict(zip("xy", self._grid.centres.T[:, None], strict=True))
        in_service = ("deflection", "crack_width")
        self.outputs = {
            name: quantity
            for name, quantity in self.outputs.items()
            if (table.in_service if name in in_service else table.rises)
        }

    def describe(self) -> list[tuple[str, str]]:
        table, panel, sides = self.table, self._panel, self._grid.sides

        def shown(key: str, before: str = "") -> str:
            given = self.inputs.get(key)
            return before + given.quantity.shown(given.formula) if given else ""

        def ranges(x: tuple[float, float] | None, y: tuple[float, float] | None) -> str:
            given = [(name, ends) for name, ends in (("x", x), ("y", y)) if ends]
            return ", ".join(f"{name} = {a:g} to {b:g} m" for name, (a, b) in given) or "everywhere"

        def point(at: tuple[float, float]) -> str:
            return f"({at[0]:g}, {at[1]:g})"

        def place(part: Support | Load) -> str:
            return f"{part.width:g} m wide about {point(part.at)}"

        size = f"{panel.length:g} m long, {panel.height:g} m high and {panel.thickness:g} m thick"
        rows = [("Panel", f"{size}; plane stress")]
        rows += [("Opening", ranges(o.x, o.y)) for o in panel.openings]
        rows += describe_materials(self.inputs, self.means)[: 2 if table.steel else 1]
        for i, bar in enumerate(panel.bars):
            route = " to ".join(map(point, bar.points))
            own = shown(f"bar[{i}].fy", "; fy = ")
            rows.append(("Bar", f"{shown(f'bar[{i}].area')} from {route}{own}"))
        for i, web in enumerate(panel.webs):
            ratio, own = shown(f"web[{i}].ratio"), shown(f"web[{i}].fy", "; fy = ")
            along = f"along {'xy'[web.axis]}, {ranges(web.x, web.y)}"
            rows.append(("Web", f"a ratio of {ratio} {along}{own}"))
        for s in panel.supports:
            springs = f", on springs of {s.stiffness:g} kN/m per m" if s.stiffness else ""
            rows.append(("Support", f"{s.type}, {place(s)}{springs}"))
        for i, load in enumerate(panel.loads):
            kind = ("constant" if load.constant else "rising") + shown(f"load[{i}].force", ", ")
            way = "on a plate" if load.plate else "spread"
            rows.append(("Load", f"{kind}, along {point(load.direction)}, {way} {place(load)}"))
        rows.append(("Shrinkage", shown("shrinkage")))
        span = " to ".join(dict.fromkeys(f"{side:.3g}" for side in (sides.min(), sides.max())))
        rows.append(("Mesh", f"{len(sides)} four-node elements, with sides of {span} m"))
        return [row for row in rows if row[1]]

    def check(self) -> list[str]:
        check_materials(self.means)
        # A crack's band is at most its element's diagonal.
        sides, most, warnings = self._grid.sides, materials_of(self.means)[0].largest_band[0], []
        if (np.hypot(*sides.T) > most).any():
            raise InputError(
                f"model.element_size: elements of up to {sides.max():.3g} m are too large for this "
                "concrete's fracture energy, since one would store more energy than its crack can "
                f"dissipate. Make it {0.55 * most.min():.2g} m or less."
            )
        if min(self._grid.number.shape) < 6 and self._panel.loads:
            warnings.append(
                "The panel has under 6 elements across, which makes it too stiff and too strong in "
                "bending and shear. Lower model.element_size."
            )
        table, largest = self.table, self._grid.sides.max()
        if table.steel and table.in_service and largest > 1.25 * table.crack_spacing:
            warnings.append(
                f"Elements of up to {largest:.3g} m are larger than the crack spacing of "
                f"{table.crack_spacing:g} m, so they gather several cracks into one that is too "
                "wide. Lower model.element_size, or give model.crack_spacing."
            )
        return warnings

    def prepare(self) -> None:
        self._solver = PanelSolver(self._panel, self._grid, self.table.crack_spacing)

    @cached_property
    def _stability(self) -> Stability:
        return Stability(self._panel, self._grid, arguments(self.table, self.means)[0][0])

    def solve(self, inputs: Inputs) -> Solution:
        rows, events = arguments(self.table, inputs)
        found, faults = [], {}
        for i, row in enumerate(rows):
            response = self._solver.solve(**row)
            found.append(self._outputs(response))
            if response.fault:
                faults[i] = Fault(_stopped(response))
        outputs = {name: np.array([own[name] for own in found]) for name in self.outputs}
        bands = np.hypot(*self._grid.sides.T)
        events |= {
            "large_element": np.array([(bands > r["concrete"].largest_band).any() for r in rows]),
            "constant_loads": np.array([own["resistance"] < 0 for own in found]),
        }
        if self.table.in_service:
            events["collapse"] = np.isinf(outputs["deflection"]) & ~events["constant_loads"]
        if self._panel.loads:
            met = list(map(self._stability.met, rows, (own["resistance"] for own in found)))
            events |= {name: np.array([own[name] for own in met]) for name in BUCKLING}
        return Solution(outputs, events, faults=faults)

    def sketch(self, inputs: Inputs) -> View:
        return PanelView(self._panel, self._grid, arguments(self.table, inputs)[0][0]["concrete"])

    def inspect(self, inputs: Inputs) -> Findings:
        rows = arguments(self.table, {key: x[:_MOST_INSPECTED] for key, x in inputs.items()})[0]
        solved = [(row["concrete"], self._solver.solve(**row), "") for row in rows]
        first = "resistance" if self.table.rises else "crack_width"
        solved.sort(key=lambda own: np.nan_to_num(self._outputs(own[1])[first]))
        shown = [solved[i] for i in sorted({0, len(solved) // 2, len(solved) - 1})]
        means = arguments(self.table, self.means)[0][0]
        if not all(np.array_equal(inputs[key], self.means[key]) for key in inputs):
            label = "For comparison, every variable at its mean, with no random field. "
            shown.append((means["concrete"], self._solver.solve(**means), label))
        curves = tuple(response for _, response, _ in solved)
        views = [PanelView(self._panel, self._grid, *own, curves) for own in shown]
        warnings = [f"{_stopped(r)[0].upper()}{_stopped(r)[1:]}" for r in curves if r.fault]
        if len(curves) == 1 and curves[0].resistance < 0:
            warnings.append(
                f"The constant loads alone break the panel, by {-curves[0].resistance:.4g} kN."
            )
        elif len(curves) == 1 and self.table.in_service and not curves[0].service:
            warnings.append("The panel does not carry its loads as given.")
        slender = []
        if self._panel.loads:
            # The last that is shown is the panel at its means.
            slender = self._stability.warnings(means, shown[-1][1].resistance)
        return Findings(tuple(views), (*warnings[:1], *slender))

    def refined(self, effort: float) -> Refined | None:
        if self.cells.size > _MOST_CHECKED and effort < 10 * self.pace.fewest_rows:
            return None
        finer = self.table.model_copy(update={"refinement": 2 * self.table.refinement})
        return Refined(PanelModel(finer), "Allow for that, or raise model.refinement.")

    def _outputs(self, response: PanelResponse) -> dict[str, float]:
        stage, missing = response.service, np.nan if response.fault else np.inf
        return {
            "resistance": response.resistance,
            "deflection": stage.deflection if stage else missing,
            "crack_width": stage.crack_width if stage else missing,
            "peak_deflection": response.peak.deflection if response.peak else np.nan,
            "failure_mode": float(response.mode or np.nan),
        }


def _stopped(response: PanelResponse) -> str:
    return f"the analysis stopped without a structural failure: {response.fault}."
