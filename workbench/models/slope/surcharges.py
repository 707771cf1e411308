"""Loads on the ground and on walls. Each is a matrix from its input to the nodal forces."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ...base.errors import InputError
from ...fem.meshes import Loads
from ...fem.supports.beam import Beam, holder
from ...fem.supports.member import along
from .supports.placing import reach_in
from .table import LineLoad, SlopeTable, shown

_DIRECTIONS = {"pressure": (0, -1), "force": (0, -1), "horizontal": (1, 0)}
_STEEPEST = 3  # of the ground under a line load


def surcharges_of(
    table: SlopeTable, loads: Loads, beams: Sequence[Beam]
) -> Iterator[tuple[str, sparse.csr_matrix]]:
    for i, load in enumerate(table.surcharge or ()):
        start, end = sorted(load.x)
        for name in _given(load):
            if not (matrix := loads.surcharge(start, end, _DIRECTIONS[name])).nnz:
                raise InputError(
                    f"model.surcharge[{i}].x: there is no ground from x = {load.x[0]:g} to "
                    f"{load.x[1]:g}. Give the two ends of the loaded strip."
                )
            yield f"surcharge[{i}].{name}", matrix
    for i, line in enumerate(table.line_load or ()):
        key = f"line_load[{i}]"
        if not _given(line):
            raise InputError(f"model.{key}.force: this key is missing. Add it, or horizontal.")
        if (line.x is None) == (line.point is None) or (line.point and line.width):
            raise InputError(
                f"model.{key}: give either x, with any width, for a load on the ground, or "
                "point = [x, y] for one on a wall or a pile."
            )
        for name in _given(line):
            yield f"{key}.{name}", _line_load(key, line, _DIRECTIONS[name], loads, beams)


def describe_surcharges(table: SlopeTable) -> Iterator[tuple[str, str]]:
    def sideways(value: float | str | None, unit: str) -> str:
        return "" if value is None else f", and {shown(value)} {unit} to the right"

    for load in table.surcharge or ():
        where = "from x = {:g} to {:g} m".format(*sorted(load.x))
        yield "Surcharge", f"{shown(load.pressure)} kPa {where}{sideways(load.horizontal, 'kPa')}"
    for line in table.line_load or ():
        form = "spread from x = {:g} to {:g} m" if line.strip else "at ({:g}, {:g})"
        force = f"{shown(line.force or 0)} kN/m down{sideways(line.horizontal, 'kN/m')}"
        yield "Line load", f"{force}, {form.format(*line.strip or line.point or ())}"


def _given(load: object) -> list[str]:
    return [name for name in _DIRECTIONS if getattr(load, name, None) is not None]


def _line_load(
    key: str, load: LineLoad, direction: tuple[int, int], loads: Loads, beams: Sequence[Beam]
) -> sparse.csr_matrix:
    ground = loads.ground
    if load.strip:
        (start, end), (x, y) = load.strip, ground.surface.T
        levels = np.interp(np.linspace(start, end, 21)[1:-1], x, y)
        if start < x[0] or end > x[-1] or np.ptp(levels) > _STEEPEST * (end - start):
            raise InputError(
                f"model.{key}.x: the load is spread from x = {start:g} to {end:g}, and overhangs "
                "an edge of the ground. Move it, or give a smaller width."
            )
        return loads.surcharge(start, end, direction) / (end - start)
    if (shares := holder(beams, np.array(load.point), reach_in(ground))) is None:
        raise InputError(f"model.{key}.point: it meets no wall or pile. On the ground, give x.")
    row = along(shares, np.array([direction], float))[:, ~ground.mesh.fixed.ravel()]
    return sparse.eye(len(ground.soil), 1, format="csr") @ row
