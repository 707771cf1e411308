"""Features of a formula that are thinner than the cells, which sample it only at their centres."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..base.expressions import Expression, Values
from ..models.base import Model

_POINTS = 48  # along each line through a cell
_NOTABLE = 0.1  # of the larger of the feature's value and that beside it
_THIN = 0.8  # cells
_MOST_CELLS = 20_000


def thin_features(model: Model, formulas: Mapping[str, Expression], means: Values) -> Iterator[str]:
    """Along a line through each cell, such a feature leaves the value at both ends and returns."""
    places = model.coordinates
    corners = getattr(model.cells, "corners", None)
    if corners is None or len(corners) > _MOST_CELLS:
        return
    # Another offset in each cell, so that a row of them finds what is far thinner than one step.
    offsets = np.random.default_rng(0).random(len(corners))
    along = 2 * (np.arange(_POINTS)[:, None] + offsets) / _POINTS - 1
    for key, formula in formulas.items():
        for k, axis in enumerate(places):
            if axis not in formula.names:
                continue
            size, region = np.ptp(corners[..., k], axis=1), model.inputs[key].region
            line = np.clip(
                places[axis] + size * along, corners[..., k].min(), corners[..., k].max()
            )
            values = formula({**means, **places, axis: line})
            with np.errstate(invalid="ignore"):
                ends = np.sort(values[[0, -1]], axis=0)
                beyond = np.maximum(np.maximum(values - ends[1], ends[0] - values), 0)
                at, most = beyond.argmax(axis=0), beyond.max(axis=0)
                widths = 2 * (beyond > most / 2).mean(axis=0)
                # A smooth turn, as at the foot of a parabola, is as wide as the line is long.
                thin = (most > _NOTABLE * abs(values).max(axis=0)) & (widths < _THIN)
            thin &= (abs(along[at, np.arange(len(at))]) <= 0.5) & (
                True if region is None else region
            )
            for cell in np.flatnonzero(thin)[:1]:
                yield (
                    f"model.{key} has a feature near {axis} = {line[at[cell], cell]:.3g} that is "
                    f"thinner than the elements there, which measure {size[cell]:.2g}. Each takes "
                    "the formula at its centre, so the feature is lost or distorted. Use smaller "
                    "elements or, in ground, make it a soil of its own."
                )
