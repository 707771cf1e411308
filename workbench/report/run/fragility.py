"""A fragility curve as rows, a table and a chart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...models.drawing import BLUE, charts
from ..page import Section
from .charts import _logarithmic
from .wording import probability


def section(curve: Mapping[str, Any], observed: bool) -> Section:
    name = curve["variable"]
    table = [[name, "Failure probability", "95 % interval", "Reliability index"]]
    for level, pf, interval, beta in zip(
        *(curve[key] for key in ("levels", "pf", "pf_interval", "beta")), strict=True
    ):
        found = "unknown" if pf is None else probability(pf) if pf else "none found"
        spread = " to ".join(map(probability, interval or ()))
        table.append([f"{level:g}", found, spread, "" if beta is None else f"{beta:.2f}"])
    lead = (
        f"The failure probability with {name} held at each level"
        f"{', given what was observed' * observed}. The answer above is over its whole law."
    )
    caption = "Bars are 95 % intervals. A triangle is an upper bound, where no failure was found."
    return Section(f"Fragility against {name}", [lead], table, [(_chart(curve), caption)])


def _chart(curve: Mapping[str, Any]) -> Figure:
    figure, (axes,) = charts()
    x, pf = np.array(curve["levels"], float), np.array(curve["pf"], float)
    lower, upper = np.array([pair or (np.nan, np.nan) for pair in curve["pf_interval"]], float).T
    axes.plot(x, np.where(pf > 0, pf, np.nan), "o-", color=BLUE, ms=4)
    axes.vlines(x[pf > 0], lower[pf > 0], upper[pf > 0], color=BLUE)
    axes.plot(x[pf == 0], upper[pf == 0], "v", color=BLUE, mfc="none")
    shown = np.r_[pf, lower[pf > 0], upper]
    shown = shown[shown > 0] if (shown > 0).any() else np.ones(1)
    axes.set_ylim(shown.min() / 3, min(3 * shown.max(), 1.3))
    _logarithmic(axes)
    axes.set_xlabel(curve["variable"], parse_math=False)
    axes.set_ylabel("Failure probability at this level")
    return figure
