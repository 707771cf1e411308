"""How large a study's failures are, against how likely they are."""

import math
import re
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ...models.drawing import BLUE
from ...tasks.study.result import StudyResult
from ..run.wording import label_with_unit
from .charts import Row, free_keys, grouped, plain, spread

_MOST_PANELS, _IN_A_ROW = 18, 3


def size_charts(result: StudyResult) -> list[tuple[Figure, str]]:
    points = [point for point in result.points if point.get("at_failure") and point["pf"]]
    if len(points) < 2 or not (keys := free_keys(points)):
        return []

    def panels_along(key: str) -> dict[str, list[Row]]:
        return grouped(points, [other for other in keys if other != key])

    def decades(key: str) -> float:
        logs = ([math.log10(point["pf"]) for point in own] for own in panels_along(key).values())
        return float(np.mean([np.ptp(own) for own in logs]))

    key = max(keys, key=decades)
    panels = panels_along(key) if decades(key) else {"": list[Row](points)}
    caption = (
        f"given failure, against pf{f' as {key} changes' * bool(decades(key))}. Dots are medians. "
        "Thick bars hold 50 % of pf, and thin ones 90 %."
    )
    if len(panels) > _MOST_PANELS:
        panels = {name: panels[name] for name in spread(list(panels), _MOST_PANELS)}
        caption += " These are some of the curves; results.csv has all."
    names = dict.fromkeys(name for point in points for name in point["at_failure"])
    headings = {name: label_with_unit(result, name).capitalize() for name in names}
    return [
        (_figure(panels, k, heading), f"{heading} {caption}") for k, heading in headings.items()
    ]


def _figure(panels: dict[str, list[Row]], name: str, heading: str) -> Figure:
    across = min(len(panels), _IN_A_ROW)
    rows = math.ceil(len(panels) / across)
    figure = Figure((10, 2 + 2 * rows), layout="constrained")
    grid = figure.subplots(rows, across, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (title, points) in zip(grid, panels.items(), strict=False):
        pf, lowest, low, median, high, highest = _columns(points, name)
        axes.vlines(pf, lowest, highest, color=BLUE, lw=1, alpha=0.6)
        axes.vlines(pf, low, high, color=BLUE, lw=5, alpha=0.45)
        axes.plot(pf, median, "o-", color=BLUE, ms=4, lw=1)
        axes.set_title("\n".join(map(plain, re.split(r", (?=[\w.\[\]]+ = )", title))), size=8)
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    low, high = grid[0].get_xlim()
    grid[0].set_xlim(10 ** math.floor(math.log10(low)), min(10 ** math.ceil(math.log10(high)), 1.1))
    figure.supxlabel("Failure probability")
    figure.supylabel(heading)
    return figure


def _columns(points: Sequence[Row], name: str) -> np.ndarray:
    own = [(p["pf"], *p["at_failure"][name].values()) for p in points if name in p["at_failure"]]
    return np.reshape(sorted(own), (-1, 6)).T
