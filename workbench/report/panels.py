"""Values on any support of a field: a curve, a plane section, or slices through a solid."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..base.operations import Array
from ..fields import Cells, Grid
from ..fields.support import Support, bounds

_WIDTH = 10.0  # inches
_PIXELS = 300
_COLOURS = "cividis"
_WIDE = 2.2  # a section this many times as wide as it is high gets its panels one below the other


def field_panels(
    support: Support,
    shown: Mapping[str, Array],
    region: NDArray[np.bool_] | None = None,
    ranges: Sequence[tuple[float, float] | None] | None = None,
) -> tuple[Figure, list[Axes]]:
    """A panel for each set of values, by its label. Cells outside the `region` are grey."""
    low, high = bounds(support)
    count, dim = len(shown), support.dim
    shape = 0.2 if dim == 1 else np.clip((high - low)[-1] / (high - low)[0], 0.08, 1.2)
    columns = 3 if dim == 3 else 1 if shape < 1 / _WIDE else min(count, 2)
    rows = count if dim == 3 else -(-count // columns)
    tall = 3.2 if dim == 3 else min(0.85 * _WIDTH / columns * shape, 4.5) + 1.25
    figure = Figure((_WIDTH, rows * tall), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    groups = grid if dim == 3 else grid.reshape(-1, 1)
    for spare in groups[count:].flat:
        spare.remove()
    for i, (panels, (label, values)) in enumerate(zip(groups, shown.items(), strict=False)):
        values = np.where(True if region is None else region, values, np.nan)
        limits = (ranges and ranges[i]) or (np.nanmin(values), np.nanmax(values))
        colours = ScalarMappable(Normalize(*limits), _COLOURS)
        colours.cmap = colours.cmap.with_extremes(bad="#e4e4e4")
        if dim == 1:
            order = np.argsort(support.centres[:, 0])
            panels[0].plot(support.centres[order, 0], values[order], lw=1)
            panels[0].set(xlabel="x")
            panels[0].set_title(label, size=10)
            continue
        if dim == 2:
            _plane(panels[0], support, values, colours)
        for across, axes in zip((1, 0, 2), panels if dim == 3 else (), strict=False):
            _slice(axes, support, values, across, colours)
        figure.colorbar(colours, ax=panels, label=label, location="top", shrink=0.7, aspect=40)
    for axes in figure.axes[: groups[:count].size]:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(groups[:count].flat)


def _plane(axes: Axes, support: Support, values: Array, colours: ScalarMappable) -> None:
    low, high = bounds(support)
    if isinstance(support, Grid):
        _image(axes, colours.to_rgba(values.reshape(support.shape).T), low, high)
    elif isinstance(support, Cells):
        faces = colours.to_rgba(values)
        cells = PolyCollection(support.corners, facecolors=faces, edgecolors=faces, linewidths=0.3)  # type: ignore[arg-type]
        cells.set_rasterized(True)
        axes.add_collection(cells)
        axes.autoscale()
        axes.margins(0.01)
    else:
        size = np.clip(6e4 / support.size, 1, 40)
        x, y = support.centres.T
        axes.scatter(x, y, s=size, c=colours.to_rgba(values), lw=0, rasterized=True)
    axes.set(aspect=_aspect(high - low), xlabel="x", ylabel="y")


def _slice(
    axes: Axes, support: Support, values: Array, across: int, colours: ScalarMappable
) -> None:
    """Through the middle. On a mesh, each pixel has the nearest cell, if it is within its box."""
    low, high = bounds(support)
    along, middle = [axis for axis in range(3) if axis != across], (low + high)[across] / 2
    if isinstance(support, Grid):
        cut = np.moveaxis(values.reshape(support.shape), across, 0)[support.shape[across] // 2]
        picture = colours.to_rgba(cut.T)
    else:
        lines = (np.linspace(low[axis], high[axis], _PIXELS) for axis in along)
        pixels = np.insert(np.stack(np.meshgrid(*lines), axis=-1), across, middle, axis=-1)
        nearest = KDTree(support.centres).query(pixels)[1]
        picture = colours.to_rgba(values[nearest])
        if isinstance(support, Cells):
            least, most = (f(support.corners, axis=1)[nearest] for f in (np.min, np.max))
            outside = np.abs(pixels - pixels.clip(least, most)) > 0.3 * (most - least)
            picture[outside.any(axis=-1), 3] = 0
    _image(axes, picture, low[along], high[along])
    axes.set(aspect=_aspect((high - low)[along]), xlabel="xyz"[along[0]], ylabel="xyz"[along[1]])
    axes.set_title(f"{'xyz'[across]} = {middle:.6g}", size=10)


def _image(axes: Axes, picture: np.ndarray, low: Array, high: Array) -> None:
    axes.imshow(picture, origin="lower", extent=(low[0], high[0], low[1], high[1]))


def _aspect(sides: Array) -> str:
    return "equal" if sides.max() < 25 * sides.min() else "auto"
