"""Where the supports lie, and whether they can."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from ....base.errors import InputError
from ....base.operations import Array
from ....fem.meshes import CrossSection, Ground
from ....fem.meshes.geometry import height_at
from ....fem.meshes.lines import place_on, points_at, run_of
from ....fem.meshes.locate import locate
from ..table import SlopeTable
from .table import Reinforcement

_REACH = 0.01  # of the section's height: a support this near to the soil, or to a wall, meets it
_SAMPLES = 200


def reach_in(ground: Ground) -> float:
    return max(_REACH * np.ptp(ground.mesh.nodes[:, 1]), 0.1 * ground.element_size)


def wall_lines(table: SlopeTable, section: CrossSection) -> list[Array]:
    """For the mesher, which can follow only what lies in the section."""
    surface = np.column_stack([section.x, section.levels[0]])
    reach, lines = _REACH * np.ptp(section.levels), []
    for i, wall in enumerate(table.wall or ()):
        line = line_of(key := f"wall[{i}]", wall.points, reach)
        points = _sampled(line)
        x, y = points.T
        top = np.maximum(*(height_at(surface, x, side) for side in (-1, 1)))
        above = np.where(y > top, place_on(surface, points)[1], 0)
        beyond = [above, section.levels[-1, 0] - y, section.x[0] - x, x - section.x[-1]]
        _refuse_outside(f"{key}.points", points, np.max(beyond, axis=0), reach)
        lines.append(line)
    for (i, a), (j, b) in combinations(enumerate(lines), 2):
        if place_on(a, _sampled(b))[1].min() < reach:
            raise InputError(
                f"model.wall[{j}].points: this wall meets wall[{i}], and walls cannot be joined. "
                "Give one wall with a corner, or move them apart."
            )
    return lines


def line_of(key: str, points: Sequence[Sequence[float]], reach: float) -> Array:
    line = np.array(points)
    if not (abs(line) < 1e9).all():
        raise InputError(f"model.{key}.points: these lie far outside the section. Give them in m.")
    steps = np.diff(line, axis=0)
    if (lengths := np.hypot(*steps.T)).min() <= reach:
        raise InputError(
            f"model.{key}.points: it has next to no length from its point {lengths.argmin() + 1} "
            f"to the next ({lengths.min():.2g} m). Give points that are over {reach:.2g} m apart."
        )
    if ((steps[1:] * steps[:-1]).sum(axis=1) < -0.9 * lengths[1:] * lengths[:-1]).any():
        raise InputError(f"model.{key}.points: it doubles back. List its points in their order.")
    return line


def bar_lines(key: str, row: Reinforcement, ground: Ground) -> list[Array]:
    """Each from its head to its tip."""
    ways = {"points": ("count", "step"), "levels": ("length", "dip", "face")}
    way, other = ("points", "levels") if row.levels is None else ("levels", "points")
    if getattr(row, way) is None:
        raise InputError(f"model.{key}.points: this key is missing. Add it, or levels and length.")
    for name in (other, *ways[other]):
        if getattr(row, name) is not None:
            raise InputError(f"model.{key}.{name}: this does not go with {way}. Remove it.")
    if row.points is None:
        return list(_from_face(key, row, ground))
    if (row.count is None) != (row.step is None):
        raise InputError(f"model.{key}: a row needs both count and step = [dx, dy]. Add the other.")
    line = line_of(key, row.points, reach_in(ground))
    return [line + k * np.array(row.step or 0) for k in range(row.count or 1)]


def check_in_soil(key: str, line: Array, ground: Ground, start: float = 0) -> None:
    points = _sampled(line, start)
    _refuse_outside(key, points, locate(ground.mesh, points).outside, reach_in(ground))


def check_no_film(key: str, wall: Array, ground: Ground) -> None:
    """A film of soil outside a wall would fall off, and set the factor of safety."""
    apart, reach = place_on(ground.surface, points := _sampled(wall))[1], reach_in(ground)
    film = (apart > 0.05 * reach) & (apart < reach)
    if film.mean() * run_of(wall)[-1] > 6 * reach:
        x, y = points[film][film.sum() // 2]
        raise InputError(
            f"model.{key}.points: near ({x:.4g}, {y:.4g}) it runs just beside the surface. "
            "For a wall on a face, give the face's own points."
        )


def _from_face(key: str, row: Reinforcement, ground: Ground) -> Iterator[Array]:
    if row.length is None:
        raise InputError(f"model.{key}.length: this key is missing, and levels needs it. Add it.")
    if not (facing := {"left": -1, "right": 1}.get(str(row.face)) or ground.facing):
        raise InputError(
            f"model.{key}.face: this key is missing, and the ground is as high at one end as at "
            'the other. Add "left" or "right".'
        )
    dip, surface = np.radians(row.dip or 0), ground.surface[::facing]
    inwards = row.length * np.array([-facing * np.cos(dip), -np.sin(dip)])
    crest = surface[:, 1].argmax()
    for level in row.levels or ():
        falls = [(a, b) for a, b in pairwise(surface[crest:]) if a[1] >= level >= b[1] < a[1]]
        if not falls:
            raise InputError(
                f"model.{key}.levels: no face is at y = {level:g}. The ground falls from "
                f"{surface[crest, 1]:g} to {surface[crest:, 1].min():g}. Give levels, not depths"
                f"{', and check face' * bool(row.face)}."
            )
        a, b = falls[0]
        head = a + (b - a) * (a[1] - level) / (a[1] - b[1])
        yield np.array([head, head + inwards])


def _sampled(line: Array, start: float = 0) -> Array:
    return points_at(line, np.linspace(start, run_of(line)[-1], _SAMPLES))


def _refuse_outside(key: str, points: Array, outside: Array, reach: float) -> None:
    if outside.max() > reach:
        x, y = points[outside.argmax()]
        raise InputError(
            f"model.{key}: it lies outside the soil at ({x:.4g}, {y:.4g}), by about "
            f"{outside.max():.2g} m. Move it or shorten it, or extend the section."
        )
