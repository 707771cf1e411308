"""Water pressure in a slope, from a water table or from steady seepage."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...base.errors import InputError
from ...base.operations import Array
from ...fem.meshes import Loads, Seepage
from ..inputs import Inputs
from .soils import Values
from .table import SlopeTable, shown

_TABULATED = 2, 24, 10  # steps of each level, for so many random ones


class Heads(NamedTuple):
    """Pressure heads in m at the loads' points, negative in dry soil, and their chain rule."""

    head: Array
    # From derivatives by the head to those by the model's inputs, and by the soils' values.
    pullback: Callable[[Array], tuple[dict[str, Array], dict[str, Array]]]


class WaterTable:
    """Hydrostatic below a line, whose levels may be random. Above the ground, it is open water."""

    def __init__(self, table: SlopeTable, loads: Loads) -> None:
        points = table.water_table or []
        for i, point in enumerate(points):
            if isinstance(point[0], str):
                raise InputError(f"model.water_table[{i}]: x must be a number. Only y may vary.")
        self._x = x = np.array([point[0] for point in points], float)
        for i in np.flatnonzero(np.diff(x) * (x[-1] - x[0]) <= 0).tolist():
            raise InputError(
                f"model.water_table[{i + 1}]: the line doubles back or is vertical at "
                f"x = {x[i + 1]:g}. List its points in order of x."
            )
        self.formulas = {f"water_table[{i}][1]": y for i, (_, y) in enumerate(points)}
        order, (along, self._y) = np.argsort(x), loads.points.T
        self._shares = sparse.vstack(
            [sparse.csr_matrix(np.interp(along, x[order], order == i)) for i in range(len(x))],
            "csr",
        )

    def __call__(self, inputs: Inputs, values: Values) -> Heads:
        def pullback(slope: Array) -> tuple[dict[str, Array], dict[str, Array]]:
            return dict(zip(self.formulas, (self._shares @ slope.T)[..., None], strict=True)), {}

        return Heads(_levels(inputs, self.formulas) @ self._shares - self._y, pullback)

    def terms(self, inputs: Inputs) -> Array:
        """Numbers in which the pressure is linear: here its head, averaged over fours of points."""
        shares, y = self._fours
        return np.maximum(_levels(inputs, self.formulas).astype(np.float32) @ shares - y, 0)  # type: ignore[no-any-return]

    def by_terms(self, by_wet_head: Array) -> Array:
        """From derivatives by the head, or 0 where that is less, to those by the terms."""
        return by_wet_head.reshape(len(by_wet_head), -1, 4).sum(axis=2)

    @cached_property
    def _fours(self) -> tuple[Array, Array]:
        shares = self._shares.toarray().reshape(len(self._x), -1, 4)
        y = self._y.reshape(-1, 4)
        return shares.mean(axis=2, dtype=np.float32), y.mean(axis=1).astype(np.float32)

    def describe(self) -> str:
        points = [
            f"({x:g}, {shown(y)})" for x, y in zip(self._x, self.formulas.values(), strict=True)
        ]
        listed = ", ".join(points if len(points) < 9 else [*points[:4], "…", points[-1]])
        return f"hydrostatic below the line {listed}, and open water where that is above the ground"


class SteadyFlow:
    def __init__(self, table: SlopeTable, loads: Loads) -> None:
        assert table.seepage is not None
        self.formulas = {"seepage.left": table.seepage.left, "seepage.right": table.seepage.right}
        ratios = np.array([soil.anisotropy or 1 for soil in table.soil])
        self._seepage = Seepage(loads.ground, anisotropy=ratios[loads.ground.soil])
        self._interpolation, y = loads.interpolation, loads.ground.surface[:, 1]
        self._random = [key for key, x in self.formulas.items() if isinstance(x, str)]
        count, margin = _TABULATED[len(self._random)], 0.3 * np.ptp(y)
        self._steps = np.linspace(y.min() - margin, y.max() + margin, count)
        self._table: Array | None = None

    def __call__(self, inputs: Inputs, values: Values) -> Heads:
        k, levels = values.get("permeability", np.ones((1, 1))), _levels(inputs, self.formulas)
        guess = None if self._table is None else sparse.csr_matrix(self.terms(inputs)) @ self._table
        flows = self._seepage.solve_many(k, levels, guess)

        def pullback(slope: Array) -> tuple[dict[str, Array], dict[str, Array]]:
            by_k, by_level = flows.pullback(slope @ self._interpolation)
            by_input = dict(zip(self.formulas, by_level.T[..., None], strict=True))
            return by_input, {"permeability": by_k}

        return Heads(flows.head @ self._interpolation.T, pullback)

    def tabulate(self, means: Inputs, values: Values) -> None:
        """Solve for a table of the random levels, from which later searches start."""
        grid = np.meshgrid(*[self._steps] * len(self._random), indexing="ij")
        swept = {key: x.reshape(-1, 1) for key, x in zip(self._random, grid, strict=True)}
        k, levels = (
            values.get("permeability", np.ones((1, 1))),
            _levels({**means, **swept}, self.formulas),
        )
        self._table = np.nan_to_num(self._seepage.solve_many(k, levels).head)
        self._wet = np.maximum(self._table @ self._interpolation.T, 0)

    def terms(self, inputs: Inputs) -> Array:
        """Numbers in which the pressure is about linear: the weights of a table over the levels."""
        weights, count = np.ones((1, 1)), len(self._steps)
        for key in self._random:
            place = (inputs[key] - self._steps[0]) / np.diff(self._steps[:2])
            low, nodes = np.clip(np.floor(place), 0, count - 2), np.arange(count)
            own = (nodes == low) * (1 + low - place) + (nodes == low + 1) * (place - low)
            weights = weights[:, :, None] * own[:, None]
            weights = weights.reshape(len(weights), -1)
        return weights

    def by_terms(self, by_wet_head: Array) -> Array:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        return np.einsum("np,kp->nk", by_wet_head, self._wet)  # type: ignore[no-any-return]

    def describe(self) -> str:
        left, right = map(shown, self.formulas.values())
        return f"steady seepage, with water at y = {left} to the left and y = {right} to the right"


def make_water(table: SlopeTable, loads: Loads) -> WaterTable | SteadyFlow | None:
    if table.seepage and table.water_table:
        raise InputError("model.water_table: model.seepage finds the water table. Remove one.")
    for fault in _faults(table):
        raise InputError(fault)
    if table.seepage:
        return SteadyFlow(table, loads)
    return WaterTable(table, loads) if table.water_table else None


def _faults(table: SlopeTable) -> Iterator[str]:
    for i, soil in enumerate(table.soil):
        if table.seepage and soil.permeability is None and len(table.soil) > 1:
            yield f"model.soil[{i}].permeability: this key is missing, and seepage needs it."
        for key in ("permeability", "anisotropy"):
            if not table.seepage and getattr(soil, key) is not None:
                yield f"model.soil[{i}].{key}: only model.seepage uses this. Remove it."


def _levels(inputs: Inputs, formulas: dict[str, float | str]) -> Array:
    return np.hstack(np.broadcast_arrays(*(inputs[key] for key in formulas)))
