"""The probability and the hazard rate over a structure's life, as a table and a chart."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models.drawing import charts
from ..page import Section
from .wording import probability


def section(life: Mapping[str, Any]) -> Section:
    name, times = life["variable"], life["times"]
    table = [["First fails by", name, "pf by then", "β", "Hazard rate since the age before"]]
    figure, (left, right) = charts(columns=2)
    for mode, own in life["modes"].items():
        for i, time in enumerate(times):
            pf, hazard = (_rate(own[k][i], own[f"{k}_interval"][i]) for k in ("pf", "hazard"))
            beta = "" if own["beta"][i] is None else f"{own['beta'][i]:.2f}"
            table.append([mode * (not i), f"{time:g}", pf, beta, hazard])
        (line,) = left.plot(times, np.array(own["beta"], float), "o-", ms=4, label=mode)
        right.stairs(own["hazard"][1:], times, baseline=None, color=line.get_color(), lw=1.5)
    for axes, label in ((left, "Reliability index β"), (right, "Hazard rate")):
        axes.set_xlabel(name, parse_math=False)
        axes.set_ylabel(label)
    left.legend(frameon=False)
    lead = f"Brackets hold 95 % intervals. The structure is taken only to weaken as {name} grows."
    caption = f"The hazard rate is the chance of failing in one unit of {name}, if it still stands."
    return Section("Over its life", [lead], table, [(figure, caption)])


def _rate(value: float | None, ends: list[float] | None) -> str:
    if value is None or ends is None:
        return ""
    low, high = map(probability, ends)
    return f"{probability(value)} ({low} to {high})" if value else f"below {high}"
