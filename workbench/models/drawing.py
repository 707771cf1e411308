"""What models draw with. Matplotlib is slow to load, so it waits until a figure is made."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ..base.operations import Array

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED = "#1f5c99", "#b3261e"
_WIDTH = 10.0  # inches
_DIGIT, _RIGHT, _BELOW, _ABOVE = 0.09, 0.2, 0.55, 0.75  # inches, in a figure of a section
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


def section_figure(
    nodes: Array, columns: int, rows: int = 1
) -> tuple["Figure", list["Axes"], list["Axes"]]:
    """Panels, each to scale and framed on the nodes, and above each the place of its colour bar.

    The margins are fixed, since to fit them to the labels would take as long as to draw them.
    """
    from matplotlib.figure import Figure

    low, high = nodes.min(axis=0), nodes.max(axis=0)
    margin = 0.01 * (high - low).max()
    low, high = low - margin, high + margin
    digits = max(len(f"{y:.0f}") for y in (low[1], high[1])) + 2 * (high[1] - low[1] < 25)
    left, column = 0.45 + _DIGIT * digits, _WIDTH / columns
    wide = column - left - _RIGHT
    tall = float(np.clip(wide * (high - low)[1] / (high - low)[0], 0.6, 4.5))
    row = _BELOW + tall + _ABOVE
    figure, panels, bars = Figure((_WIDTH, rows * row)), [], []
    inches = np.tile(figure.get_size_inches(), 2)
    for i, j in np.ndindex(rows, columns):
        x, y = j * column + left, (rows - 1 - i) * row + _BELOW
        axes = figure.add_axes(tuple([x, y, wide, tall] / inches), aspect="equal")
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
        axes.spines[["top", "right"]].set_visible(False)
        panels.append(axes)
        bar = [x + 0.15 * wide, y + tall + 0.12, 0.7 * wide, 0.12]
        bars.append(tuple(bar / inches))
    return figure, panels, [figure.add_axes(bar) for bar in bars]


def draw_cells(
    axes: "Axes",
    corners: Array,
    values: Array,
    label: str,
    colours: str,
    *,
    edges: bool = False,
    bar: "Axes | None" = None,
    scale: tuple[float, float] | None = None,
) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    cells = PolyCollection(corners, array=values, cmap=colours, linewidths=0.3)  # type: ignore[arg-type]
    cells.set_edgecolor("#ffffff66" if edges else "face")
    axes.add_collection(cells)
    axes.add_collection(LineCollection(list(_outline(corners)), colors="#333", linewidths=0.8))
    place: dict[str, Any] = {"cax": bar} if bar else {"ax": axes, "shrink": 0.7, "aspect": 30}
    if scale:
        cells.set_clim(scale)
        place["extend"] = "both"
    axes.figure.colorbar(cells, label=label, location="top", **place)


def draw_arrows(axes: "Axes", centres: Array, motion: Array, shown: NDArray[np.bool_]) -> None:
    """Evenly spaced arrows, among the cells that are `shown`. A motion of 1 spans one spacing."""
    low, high = centres.min(axis=0), centres.max(axis=0)
    step = (high - low).max() / _ARROWS_ACROSS
    lattice = np.mgrid[low[0] : high[0] + step : step, low[1] : high[1] + step : step]
    distance, nearest = scipy.spatial.KDTree(centres).query(lattice.reshape(2, -1).T)
    chosen = np.unique(nearest[(distance < step / 2) & shown[nearest]])
    arrows = motion[chosen] / np.maximum(np.hypot(*motion[chosen].T), 1)[:, None]
    axes.quiver(
        *centres[chosen].T, *arrows.T, angles="xy", scale_units="xy", scale=1.1 / step, width=0.003
    )


def draw_force(
    axes: "Axes",
    point: Array,
    force: Array,
    length: float,
    label: str,
    colour: str,
    side: Any = None,
) -> None:
    """An arrow of this length that ends at the point, with the label's `side` at its tail."""
    if size := np.hypot(*force):
        x, y = force / size
        tail = tuple(point - length * force / size)
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(point), tail, arrowprops=arrow, annotation_clip=False)
        side = side or ("center" if abs(y) > 0.3 else "right" if x > 0 else "left")
        level = "center" if abs(y) <= 0.3 else "top" if y > 0 else "bottom"
        offset: dict[str, Any] = {"xytext": (-2 * x, -2 * y), "textcoords": "offset points"}
        axes.annotate(label, tail, **offset, ha=side, va=level, color=colour, fontsize=9)


def _outline(corners: Array) -> Array:
    """The sides that belong to one cell only."""
    sides = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 2)
    _, first, count = np.unique(sides.sum(axis=1), axis=0, return_index=True, return_counts=True)
    return sides[first[count == 1]]
