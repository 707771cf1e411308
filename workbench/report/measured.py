"""What the measurements make of a field: its mean and its spread, with their places."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..problem.measurements.measured import Measured
from ..problem.measurements.normals import Normals
from .panels import field_panels


def measured_figures(measured: Measured) -> Iterator[tuple[str, Figure, str]]:
    """For each field that has changed: a name for a file, a figure and a caption."""
    variables = measured.variables
    for name in variables.explained:
        mean, std = variables.moments(name)
        law, region = variables.laws[name].at_means, measured.regions.get(name)
        shown = {
            f"Mean of {name}, given the measurements": mean,
            f"Standard deviation of {name}": std,
        }
        figure, panels = field_panels(
            measured.cells, shown, region, (None, (0, max(law.std, std.max())))
        )
        for axes in panels if measured.cells.dim < 3 else ():
            for part in measured.parts:
                _mark(axes, part)
        caption = (
            f"The field {name} after conditioning. Before it, every point had a mean of "
            f"{law.mean:.3g} and a standard deviation of {law.std:.3g}."
        )
        caption += " Red marks the measurements in use." * (measured.cells.dim < 3)
        yield f"measured-{name}", figure, caption


def _mark(axes: Axes, part: Normals) -> None:
    points, colour = part.readings.points, "#d62728"
    if points.shape[1] == 1:
        axes.plot(
            points, np.zeros(len(points)), "^", c=colour, transform=axes.get_xaxis_transform()
        )
    elif part.readings.sounding is None:
        axes.plot(*points.T, "o", c=colour, mec="white", ms=5)
    else:
        axes.plot(*points.T, "s", c=colour, ms=1.5)
        name = part.readings.sounding[:20]
        label = axes.annotate(name, points[0], (0, 3), textcoords="offset points", ha="center")
        label.set(color=colour, size=8, parse_math=False)
