"""What is drawn over a slope's elements: its layers, water, loads and supports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...base.operations import Array
from ...fem.meshes import Loads
from ...fem.meshes.cells import sides_of
from .supports.drawing import Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE = "#1e90ff"


@dataclass(frozen=True, eq=False)
class Scene:
    loads: Loads
    head: Callable[[], Array | None]  # the pressure head at the loads' points, in m
    strips: Sequence[Sequence[float]]  # the ends of each surcharge
    points: Sequence[Sequence[float]] = ()  # of the loads on walls
    cracked: np.ndarray | None = None  # the elements in which a crack may open
    supports: Drawing | None = None

    @cached_property
    def _head(self) -> Array | None:
        return self.head()

    def draw(self, axes: "Axes", forces: bool = False) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        ground = self.loads.ground
        nodes, elements = ground.mesh.nodes, ground.mesh.elements
        middles, soil = elements[:, 4:], ground.soil[:, None]
        least = np.full(len(nodes), soil.max())
        np.minimum.at(least, middles, soil)
        between = nodes[sides_of(elements[:, :4])[soil > least[middles]]]
        axes.add_collection(LineCollection(list(between), colors="#333", linewidths=0.6))
        if self._head is not None:
            self._draw_water(axes, self._head)
        x, y = ground.surface.T
        tall = 0.02 * np.ptp(x)
        for strip in self.strips:
            start, end = np.clip(strip, x[0], x[-1])
            along = start + (end - start) * np.linspace(1e-6, 1 - 1e-6, 50)
            level = np.interp(along, x, y)
            axes.fill_between(
                along, level, level + tall, fc="none", ec="#333", hatch="||||", lw=0.6
            )
            _show_up_to(axes, level.max() + 1.2 * tall)
        for point in self.points:
            axes.plot(*point, "D", c="#333", mec="w", zorder=6)
        if self.cracked is not None and not forces:
            cells = list(ground.mesh.corners[self.cracked])
            axes.add_collection(PolyCollection(cells, fc="none", ec="#999", hatch="||", lw=0))
        if self.supports:
            self.supports.draw(axes, forces)

    def _draw_water(self, axes: "Axes", head: Array) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        ground = self.loads.ground
        inside = 4 * len(ground.soil)
        ends = ground.mesh.nodes[ground.exposed[1][:, :2]]
        depth = head[inside : inside + 4 * len(ends)].reshape(len(ends), -1).mean(axis=1)
        ends, level = ends[depth > 1e-6], (ends[..., 1].mean(axis=1) + depth)[depth > 1e-6]
        above = np.dstack([ends[:, ::-1, 0], np.maximum(ends[:, ::-1, 1], level[:, None])])
        water = list(np.concatenate([ends, above], axis=1))
        axes.add_collection(PolyCollection(water, fc="#bcdcf7", ec="face", lw=0.3, zorder=0))
        _show_up_to(axes, level.max(initial=-np.inf))
        axes.add_collection(
            LineCollection(list(self._phreatic), colors=_BLUE, lw=1.4, capstyle="round")
        )

    @cached_property
    def _phreatic(self) -> Array:
        """The pieces of the line on which the head is 0, as (pieces, ends, 2)."""
        head = self._head
        if head is None or not head.min() < 0 < head.max():
            return np.empty((0, 2, 2))
        points, wet, triangles = self.loads.points, head > 0, self.loads.triangles
        cut = triangles[wet[triangles].any(axis=1) & ~wet[triangles].all(axis=1)]
        sides = sides_of(cut[self.loads.ground.cover(points[cut].mean(axis=1)).getnnz(axis=1) > 0])
        a, b = sides[wet[sides[..., 0]] != wet[sides[..., 1]]].T
        share = head[a] / (head[a] - head[b])
        return (points[a] + share[:, None] * (points[b] - points[a])).reshape(-1, 2, 2)


def _show_up_to(axes: "Axes", level: float) -> None:
    low, high = axes.get_ylim()
    axes.set_ylim(low, min(max(high, level), 2 * high - low))
