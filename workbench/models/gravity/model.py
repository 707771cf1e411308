"""A gravity block: from its weight, the water and the joint's strength to its factors of safety."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...base.errors import InputError, at
from ...base.operations import Array
from ...base.quantity import Quantity
from ...fem.gravity import GravityBlock, Stability, Uplift
from ...fem.meshes.loads import WATER
from ...fields import Cells
from ..base import Event, Findings, Model, Solution, View, typical
from ..inputs import Inputs, stated
from .table import GravityTable
from .view import GravityView

_PARTS = 50  # of the joint, for fields
_TALLEST = 400.0  # m; no dam is taller
_HEAVIEST = 10.0  # of the block's weight: a larger load is in another unit


class GravityModel(Model):
    Table = GravityTable
    outputs: Mapping[str, Quantity] = {
        "factor_of_safety": Quantity("factor of safety"),
        "sliding_factor": Quantity("factor against sliding"),
        "overturning_factor": Quantity("factor against overturning"),
        "contact": Quantity("share of the joint in contact"),
        "peak_stress": Quantity("peak stress", "kPa"),
        "failure_mode": Quantity("failure mode", categories=("sliding", "overturning")),
    }
    events: Mapping[str, Event] = {
        "overtopping": Event(
            "The water stood above the crest in {count} of {total} realisations. It then presses "
            "on the whole upstream face. Its flow over the block, and scour, are left out.",
            warns=False,
        )
    }

    def __init__(self, table: GravityTable) -> None:
        super().__init__(table)
        self._block = block = GravityBlock(np.array(table.outline))
        edges = np.linspace(0, block.joint, _PARTS + 1)
        self.cells: Cells = Cells(np.c_[edges[:-1], edges[1:]][:, :, None])
        for key in ("uplift", "crack_water", "drain"):
            if table.water_level is None and getattr(table, key) is not None:
                raise InputError(
                    f"model.{key}: a block with no reservoir would ignore this. Remove it, or add "
                    "model.water_level."
                )
        if table.drain and table.drain.distance >= block.joint:
            raise InputError(
                f"model.drain.distance: must be under the joint's length of {block.joint:.4g} m, "
                f"not {table.drain.distance:g}. Give it in m from the heel."
            )
        for i, load in enumerate(table.load or ()):
            with at(f"model.load[{i}]", ["point"]):
                if load.horizontal is None and load.vertical is None:
                    raise ValueError("this load has no force. Add horizontal, vertical or both.")
                if not block.holds(np.array(load.point)):
                    raise ValueError(
                        f"point {load.point} is outside the block. Give one in or on it, "
                        "anywhere on the force's line."
                    )

    def describe(self) -> list[tuple[str, str]]:
        table, block = self.table, self._block

        def given(*keys: str) -> str:
            return "; ".join(text for key in keys for text in stated(self.inputs, key))

        rise = np.degrees(np.arcsin(block.along[1]))
        lie = f"{'rising' if rise > 0 else 'falling'} {abs(rise):.3g}° to the toe"
        size = f"{np.ptp(block.outline[:, 1]):.4g} m high and {table.length:g} m long"
        rows = [
            ("Block", f"rigid, {size}, with a section of {block.area:.4g} m²; {given('unit_w')}"),
            (
                "Joint",
                f"{block.joint:.4g} m long, {lie if rise else 'level'}, with no tension; "
                + given("friction_angle", "cohesion"),
            ),
            ("Water", given("water_level", "tailwater_level") or "none"),
        ]
        if table.water_level is not None:
            parts = [given("uplift") or "the whole head at the heel"]
            if table.drain:
                parts.append(f"a drain {table.drain.distance:g} m from it, {given('drain.')}")
            fills = "unchanged where the joint opens", "the reservoir fills an open heel"
            rows.append(("Uplift", "; ".join([*parts, fills[table.crack_water is not False]])))
        for i, load in enumerate(table.load or ()):
            place = "at ({:g}, {:g})".format(*load.point)
            rows.append((f"Load {load.name or i + 1}", f"{place}; {given(f'load[{i}].')}"))
        return rows

    def check(self) -> list[str]:
        if not (self.means["cohesion"].any() or self.means["friction_angle"].any()):
            raise InputError(
                "model.friction_angle: the joint has no strength. Give it a friction_angle or a "
                "cohesion above 0."
            )
        return list(self._doubts({key: float(x[0, 0]) for key, x in self.means.items()}))

    def _doubts(self, means: dict[str, float]) -> Iterator[str]:
        heights = self._block.outline[:, 1]
        if (size := np.ptp(self._block.outline, axis=0).max()) > _TALLEST:
            yield f"model.outline spans {size:g}, which is unusual. Check that it is given in m."
        datum = "Check that it is a y of model.outline, in m, and not a depth."
        for key, foot in (("water_level", heights[0]), ("tailwater_level", heights[-1])):
            if means.get(key, foot) < foot:
                yield f"model.{key} is {means[key]:g}, below the joint at {foot:g}. {datum}"
            if means.get(key, foot) > (crest := heights.max()):
                yield f"model.{key} is {means[key]:g}, above the crest at {crest:g}. {datum}"
        if means.get("tailwater_level", -np.inf) > means.get("water_level", heights[0]):
            yield (
                "model.tailwater_level is above the water on the left. Draw the section with the "
                "reservoir on the left: only the heel's side fills a crack."
            )
        weight = means["unit_weight"] * self._block.area * self.table.length
        for key, force in means.items():
            if key.startswith("load[") and abs(force) > _HEAVIEST * weight:
                yield (
                    f"model.{key} is {force:g}, and the block weighs {weight:.4g} kN. Check that "
                    "it is given in kN, for the block's model.length."
                )

    def solve(self, inputs: Inputs) -> Solution:
        found = self._stability(inputs)[0]
        outputs = {
            "factor_of_safety": np.minimum(found.sliding, found.overturning),
            "sliding_factor": found.sliding,
            "overturning_factor": found.overturning,
            "contact": np.diff(found.contact)[:, 0] / self._block.joint,
            "peak_stress": found.stresses.max(axis=1),
            "failure_mode": 1.0 + (found.overturning < found.sliding),
        }
        # A formula with no value must not pass for a dry or a floating block.
        known = sum(x.sum(axis=1) for x in inputs.values())
        outputs = {name: np.where(np.isfinite(known), x, np.nan) for name, x in outputs.items()}
        crest = self._block.outline[:, 1].max()
        return Solution(outputs, {"overtopping": self._levels(inputs)[0] > crest})

    def sketch(self, inputs: Inputs) -> View:
        return self._view(inputs, 0)

    def inspect(self, inputs: Inputs) -> Findings:
        factor = self.solve(inputs).outputs["factor_of_safety"]
        rows = np.argsort(factor)[: (~np.isnan(factor)).sum()]
        return Findings(tuple(self._view(inputs, row) for row in typical(rows)))

    def _levels(self, inputs: Inputs) -> list[Array]:
        dry = self._block.outline[:, 1].min(keepdims=True)[None]
        return [inputs.get(key, dry)[:, 0] for key in ("water_level", "tailwater_level")]

    def _loads(self, inputs: Inputs) -> Iterator[tuple[Array, Array, Array]]:
        """Each one's point, and its force to the right and upwards in kN."""
        for i, load in enumerate(self.table.load or ()):
            keys = (f"load[{i}].{key}" for key in ("horizontal", "vertical"))
            right, down = (inputs.get(key, np.zeros((1, 1)))[:, 0] for key in keys)
            yield np.array(load.point), right, -down

    def _stability(self, inputs: Inputs) -> tuple[Stability, Uplift]:
        block, table, levels = self._block, self.table, self._levels(inputs)
        actions = [
            block.force(block.centroid, 0, -inputs["unit_weight"][:, 0] * block.area),
            *map(block.water, block.faces, levels),
            *(
                block.force(p, x / table.length, y / table.length)
                for p, x, y in self._loads(inputs)
            ),
        ]
        heel, toe = (WATER * np.maximum(levels[1] - y, 0) for y in block.outline[[0, -1], 1])
        uplift = Uplift(
            heel,
            toe,
            WATER * np.maximum(levels[0] - block.outline[0, 1], 0) - heel,
            inputs["uplift"][:, 0] if "uplift" in inputs else 1.0,
            table.drain.distance / block.joint if table.drain else 0.0,
            inputs["drain.efficiency"][:, 0] if table.drain else 0.0,
        )
        strength = inputs["cohesion"], np.tan(np.radians(inputs["friction_angle"]))
        fills = table.crack_water is not False
        return block.stability(actions, uplift, *strength, crack_water=fills), uplift

    def _view(self, inputs: Inputs, row: int) -> GravityView:
        own = {key: x[row % len(x)][None] for key, x in inputs.items()}
        found, uplift = self._stability(own)
        return GravityView(
            self._block,
            self.table.length,
            [float(level[0]) for level in self._levels(own)],
            [(point, np.r_[x, y]) for point, x, y in self._loads(own)],
            np.array([np.r_[s, u] for s, u in uplift.profile(found.crack)]),
            Stability(*(x[0] for x in found)),
            {key: own[key][0] for key in ("friction_angle", "cohesion") if np.ptp(own[key]) > 0},
        )
