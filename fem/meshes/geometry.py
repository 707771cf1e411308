"""A cross-section as it is surveyed: the ground surface, a firm base, and the tops of layers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .mesh import Array

_TOUCH = 1e-3  # of the section's thickness: lines this close are meant to meet


@dataclass(frozen=True, eq=False, init=False)
class CrossSection:
    """Soil between `surface` and the level `base`, in m. Each soil but the first has a top.

    A top that rises above the ground is cut off by it. Beyond its ends, a top follows a boundary
    that it ends on, and otherwise goes on level.
    """

    x: Array  # stations that never fall; two are equal at a vertical step
    levels: Array  # (soils + 1, stations): the surface, the tops, and the base

    def __init__(self, surface: ArrayLike, base: float, tops: Sequence[ArrayLike] = ()) -> None:
        ground = polyline(surface, "surface")
        if not np.isfinite(base) or base >= ground[:, 1].max() or base > ground[:, 1].min():
            x, y = ground[ground[:, 1].argmin()]
            raise ValueError(
                f"base is at y = {base:g}, but must lie below the surface, which comes down to "
                f"({x:g}, {y:g})."
            )
        lines = [ground, *(polyline(top, f"soil[{i + 1}].top") for i, top in enumerate(tops))]
        x = np.unique(np.concatenate([line[:, 0] for line in lines]).clip(*ground[[0, -1], 0]))
        sides = [[height_at(line, x, side) for side in (-1, 1)] for line in lines]
        levels = np.array(sides).transpose(0, 2, 1).reshape(len(lines), -1)
        x, levels = np.repeat(x, 2), np.vstack([levels, np.full(2 * len(x), float(base))])
        touch = _TOUCH * (ground[:, 1].max() - base)
        _continue_tops(x, levels, lines, touch)
        x, levels = _with_crossings(x, levels)
        levels = levels.clip(base, levels[0])
        _refuse_crossing(x, levels, touch)
        levels = np.minimum.accumulate(levels)
        # A film of soil between lines that were meant to meet would be meshed with slivers.
        for i in range(1, len(lines)):
            closed = levels[i - 1] - levels[i] < 1e-3 * touch
            levels[i, closed] = levels[i - 1, closed]
        object.__setattr__(self, "x", x)
        object.__setattr__(self, "levels", levels)
        for i in np.flatnonzero(self.areas < touch**2).tolist():
            raise ValueError(
                f"soil[{i}] lies nowhere in the section. List the soils from the top down, each "
                "with a top below the one before, and between the surface and the base."
            )

    @property
    def areas(self) -> Array:
        """Of each soil, in m²."""
        return np.asarray(np.trapezoid(-np.diff(self.levels, axis=0), self.x))

    def soil_at(self, points: Array) -> NDArray[np.intp]:
        """The soil at each point, or −1 outside the section."""
        x, y = points.T
        above = sum(np.interp(x, self.x, level) > y for level in self.levels)
        inside = (x > self.x[0]) & (x < self.x[-1]) & (above < len(self.levels))
        return np.where(inside, above - 1, -1)


def polyline(points: ArrayLike, name: str) -> Array:
    """The points from left to right. They may be given from right to left."""
    try:
        line = np.array(points, float)
    except (TypeError, ValueError):
        line = np.empty(0)
    if line.ndim != 2 or line.shape[1] != 2 or len(line) < 2 or not (abs(line) < 1e9).all():
        raise ValueError(f"{name} must be a list of two or more points [x, y], in m.")
    direction = 1 if line[-1, 0] >= line[0, 0] else -1
    dx, dy = np.diff(line, axis=0).T
    moves = np.flatnonzero((dx != 0) | (dy != 0))
    back = direction * dx < 0
    vertical = np.where(dx == 0, np.sign(dy), 0)[moves]
    back[moves[1:]] |= vertical[1:] * vertical[:-1] < 0
    for i in np.flatnonzero(back):
        raise ValueError(
            f"{name} doubles back at its point {i + 2}, ({line[i + 1, 0]:g}, {line[i + 1, 1]:g}). "
            "List the points in order of x. A vertical step is allowed, but no overhang."
        )
    if not dx.any():
        raise ValueError(f"{name} has no width: all of its points have x = {line[0, 0]:g}.")
    return line[::direction]


def height_at(line: Array, x: Array, side: int) -> Array:
    """y just to the left (−1) or right (1) of each x. The line goes on level beyond its ends."""
    y = np.interp(x, *line.T)
    first = np.minimum(np.searchsorted(line[:, 0], x), len(line) - 1)
    return np.where((side < 0) & (line[first, 0] == x), line[first, 1], y)


def _continue_tops(x: Array, levels: Array, lines: Sequence[Array], touch: float) -> None:
    """Where a top ends on the boundary above or below it, let it follow that from there on."""
    tops, station = range(1, len(lines)), np.arange(len(x))
    ends = {}
    for i in tops:
        left = np.searchsorted(x, lines[i][0, 0])
        right = np.searchsorted(x, lines[i][-1, 0], side="right") - 1
        ends[i] = [(left, station <= left), (right, station >= right)]
    followed = set()
    for i in tops:
        above = levels[:i].min(axis=0)
        for end, (k, beyond) in enumerate(ends[i]):
            if 0 < k < len(x) - 1 and levels[i, k] > above[k] - touch:
                levels[i, x == x[k]] = np.where(abs(levels[i] - above) < touch, above, levels[i])[
                    x == x[k]
                ]
                levels[i, beyond] = above[beyond]
                followed.add((i, end))
    for i in reversed(tops):
        below = levels[i + 1]
        for end, (k, beyond) in enumerate(ends[i]):
            meets = abs(levels[i] - below) < touch
            if 0 < k < len(x) - 1 and (i, end) not in followed and meets[k]:
                moved = beyond | ((x == x[k]) & meets)
                levels[i, moved] = below[moved]


def _with_crossings(x: Array, levels: Array) -> tuple[Array, Array]:
    """The same lines, with a station wherever two of them cross."""
    station = np.arange(len(x), dtype=float)
    found = [station]
    for upper, lower in combinations(levels, 2):
        gap = upper - lower
        k = np.flatnonzero(gap[:-1] * gap[1:] < 0)
        found.append(k + gap[k] / (gap[k] - gap[k + 1]))
    at = np.unique(np.concatenate(found))
    return np.interp(at, station, x), np.array([np.interp(at, station, y) for y in levels])


def _refuse_crossing(x: Array, levels: Array, touch: float) -> None:
    for i in range(2, len(levels) - 1):
        excess = levels[i] - levels[i - 1]
        if excess.max() > touch:
            k = excess.argmax()
            raise ValueError(
                f"soil[{i}].top crosses the top of soil[{i - 1}]: at x = {x[k]:g} it is "
                f"{excess[k]:.3g} m higher. List the soils from the top down. Where a layer "
                "pinches out, give both tops the same points."
            )
