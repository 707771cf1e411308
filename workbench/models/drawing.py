"""What models draw with. Matplotlib is slow to load, so it waits until a figure is made."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..base.operations import Array

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED = "#1f5c99", "#b3261e"
_WIDTH = 10.0  # inches
_ARROWS_ACROSS = 30


def charts(height: float = 4.2, columns: int = 1, rows: int = 1) -> tuple["Figure", list["Axes"]]:
    """Panels with a light grid, as wide as a report."""
    from matplotlib.figure import Figure

    figure = Figure((_WIDTH, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels


def vtu(grid: Any, at_nodes: Mapping[str, Any], in_cells: Mapping[str, Any]) -> "meshio.Mesh":
    """A plane mesh of eight-node elements with those of these vectors and values that it has."""
    import meshio

    known = {k: x for k, x in at_nodes.items() if x is not None and np.isfinite(x).all()}
    return meshio.Mesh(
        np.pad(grid.nodes, ((0, 0), (0, 1))),
        [("quad8", grid.elements)],
        point_data={name: np.pad(x, ((0, 0), (0, 1))) for name, x in known.items()},
        cell_data={name: [np.array(x)] for name, x in in_cells.items() if x is not None},
    )


def section_figure(nodes: Array, columns: int, rows: int = 1) -> tuple["Figure", list["Axes"]]:
    """Panels side by side, each to scale and framed on the nodes."""
    low, high = nodes.min(axis=0), nodes.max(axis=0)
    width, height = high - low
    tall = min(0.9 * _WIDTH / columns * height / width, 4.5)
    figure, panels = charts(rows * (tall + 1.25), columns, rows)
    margin = 0.01 * max(width, height)
    for axes in panels:
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
        axes.grid(False)
    return figure, panels


def draw_cells(
    axes: "Axes", corners: Array, values: Array, label: str, colours: str, *, edges: bool = False
) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    cells = PolyCollection(list(corners), array=values, cmap=colours, linewidths=0.3)
    cells.set_edgecolor("#ffffff66" if edges else "face")
    axes.add_collection(cells)
    axes.add_collection(LineCollection(list(_outline(corners)), colors="#333", linewidths=0.8))
    axes.figure.colorbar(cells, ax=axes, label=label, location="top", shrink=0.7, aspect=30)


def draw_arrows(axes: "Axes", centres: Array, motion: Array, shown: NDArray[np.bool_]) -> None:
    """Evenly spaced arrows, among the cells that are `shown`. A motion of 1 spans one spacing."""
    low, high = centres.min(axis=0), centres.max(axis=0)
    step = (high - low).max() / _ARROWS_ACROSS
    lattice = np.mgrid[low[0] : high[0] + step : step, low[1] : high[1] + step : step]
    distance, nearest = KDTree(centres).query(lattice.reshape(2, -1).T)
    chosen = np.unique(nearest[(distance < step / 2) & shown[nearest]])
    arrows = motion[chosen] / np.maximum(np.hypot(*motion[chosen].T), 1)[:, None]
    axes.quiver(
        *centres[chosen].T, *arrows.T, angles="xy", scale_units="xy", scale=1.1 / step, width=0.003
    )


def _outline(corners: Array) -> Array:
    """The sides that belong to one cell only."""
    sides = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 2)
    _, first, count = np.unique(sides.sum(axis=1), axis=0, return_index=True, return_counts=True)
    return sides[first[count == 1]]
