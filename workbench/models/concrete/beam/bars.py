"""A beam's bars in each realisation: where they lie, and what corrosion has left of them."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from ....base.errors import InputError
from ....base.operations import Array
from ....fem.concrete.beam import Beam
from ....fem.concrete.corrosion import area_left, pit_depth
from ...inputs import Input, Inputs, Mask
from .table import AREA, BeamTable

_LEAST_COVER = 0.005  # of the height, to a bar's centre
_SMALLEST_BAR = 3.0  # mm²
_MOST_STEEL = 0.25  # of the section's area


class Layout(NamedTuple):
    """Each broadcasts to (realisations, bars, elements)."""

    areas: Array
    levels: Array
    left: Array  # the share of the area that no pit has taken
    held: Mask  # by realisation


class Bars:
    def __init__(self, table: BeamTable, beam: Beam) -> None:
        self._table, self._beam = table, beam
        self.areas = {
            f"bar[{i}].area": Input(AREA, bar.area or 0.0)
            if bar.diameter is None
            else Input(AREA, (bar.count or 1) * np.pi * bar.diameter**2 / 4)
            for i, bar in enumerate(table.bar)
        }

    def check(self, means: Inputs) -> list[str]:
        table, shape = self._table, self._beam.shape
        for i, bar in enumerate(table.bar):
            y, area = means[f"bar[{i}].y"], means[f"bar[{i}].area"].max()
            radius = max((bar.diameter or 0) / 2000, _LEAST_COVER * shape.height)
            if not (inside := (y >= radius) & (y <= shape.height - radius)).all():
                raise InputError(
                    f"model.bar[{i}].y: a bar at {y[~inside][0]:g} is outside its section, which "
                    f"is {shape.height:g} m high. Give its centre's height above the soffit, in m."
                )
            if 0 < area < _SMALLEST_BAR or area > 1e6 * _MOST_STEEL * shape.area:
                raise InputError(
                    f"model.bar[{i}]: an area of {area:g} looks like the wrong unit, in a section "
                    f"of {shape.area:.3g} m². Give it in mm²."
                )
        return [
            f"model.bar[{i}] ends at x = {first[1]:g}, where model.bar[{j}] begins, so neither "
            "carries force there. If they are lapped, let one run past the other's end."
            for (i, first), (j, second) in permutations(enumerate(self._beam.bars), 2)
            if first[1] == second[0]
            and table.bar[i].y == table.bar[j].y
            and (
                first[1] not in self._beam.supports or means[f"bar[{i}].y"].max() > shape.height / 2
            )
        ]

    def of(self, inputs: Inputs) -> Layout:
        areas, levels = (
            _stacked([inputs[f"bar[{i}].{key}"] for i in range(len(self._table.bar))])
            for key in ("area", "y")
        )
        left = _stacked([self._left(i, inputs) for i in range(len(self._table.bar))])
        low, high = self._beam.shape.height * np.array([_LEAST_COVER, 1 - _LEAST_COVER])
        held = ((levels < low) | (levels > high)).any(axis=(1, 2))
        return Layout(areas * left, levels.clip(low, high), left, held)

    def describe(self) -> list[tuple[str, str]]:
        rows = []
        for i, (bar, (start, end)) in enumerate(zip(self._table.bar, self._beam.bars, strict=True)):
            size = f"{shown(self.areas[f'bar[{i}].area'].formula)} mm²"
            if bar.diameter:
                size = f"{bar.count or 1} of {bar.diameter:g} mm, {size},"
            text = f"{size} at y = {shown(bar.y)} m, from x = {start:g} to {end:g}"
            pits = "" if bar.pitting is None else f"; pitting factor {shown(bar.pitting)}"
            rows.append((f"Bar {i}", text + pits))
        if rust := self._table.corrosion:
            years = f"from year {shown(rust.start)} to year {shown(rust.time)}"
            rows.append(("Corrosion", f"{shown(rust.current)} µA/cm², {years}"))
        return rows

    def _left(self, i: int, inputs: Inputs) -> Array:
        bar = self._table.bar[i]
        if bar.pitting is None or bar.diameter is None:
            return np.ones((1, 1))
        years = inputs["corrosion.time"] - inputs["corrosion.start"]
        depth = pit_depth(inputs[f"bar[{i}].pitting"], inputs["corrosion.current"], years)
        return area_left(depth, bar.diameter)


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def _stacked(arrays: list[Array]) -> Array:
    return np.stack(np.broadcast_arrays(*arrays), axis=1)
