"""Design charts: what a study found against each swept value."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from ...inputs.sweep import described, shown
from ...models.drawing import BLUE, RED, charts
from ..run.wording import label

Row = Mapping[str, Any]
Reading = tuple[float, float, float]  # a value with its interval; NaN for what is not known

_MOST_CURVES, _MOST_FIGURES, _MOST_KEYS = 10, 6, 6
_NOTHING = (math.nan,) * 3


@dataclass(frozen=True)
class _Quantity:
    name: str
    read: Callable[[Row], Reading]
    log: bool = False


def _pf(point: Row) -> Reading:
    if point["pf"] is None:
        return _NOTHING
    low, high = point["pf_interval"] or (math.nan, math.nan)
    return point["pf"] or math.nan, low, high


def _beta(point: Row) -> Reading:
    pf, low, high = (float(-ndtri(p)) for p in _pf(point))
    return pf if math.isfinite(pf) else math.nan, high, low


def _found(point: Row) -> Reading:
    design = point.get("design")
    if not design or design["value"] is None:
        return _NOTHING
    low, high = design["value_interval"] or (math.nan, math.nan)
    return design["value"], low, high


def _output(name: str) -> _Quantity:
    def read(point: Row) -> Reading:
        value = point["outputs"].get(name, {}).get("value")
        return _NOTHING if value is None else (value, math.nan, math.nan)

    return _Quantity(label(name).capitalize(), read)


def _quantities(points: Sequence[Row]) -> list[_Quantity]:
    if design := next((p["design"] for p in points if p.get("design")), None):
        return [_Quantity(f"{design['key']} for β = {design['beta']:g}", _found)]
    if known := [x for p in points if p["pf"] is not None for x in [p["pf"] or _pf(p)[2]] if x > 0]:
        log = max(known) > 10 * min(known)
        return [_Quantity("Failure probability", _pf, log), _Quantity("Reliability index β", _beta)]
    names = dict.fromkeys(
        k for point in points for k, x in point["outputs"].items() if "name" not in x
    )
    return [_output(name) for name in list(names)[:2]]


def _number(value: Any) -> float | None:
    if value == "inf":
        return math.inf
    return None if isinstance(value, bool) or not isinstance(value, int | float) else value


def _in_order(values: Sequence[Any]) -> list[Any]:
    distinct = list({shown(value): value for value in values}.values())
    if any(_number(value) is None for value in distinct):
        return distinct
    return sorted(distinct, key=lambda value: _number(value) or 0)


def grouped(points: Sequence[Row], keys: Sequence[str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for point in points:
        name = described({key: point["values"][key] for key in keys if key in point["values"]})
        groups.setdefault(name, []).append(point)
    return groups


def free_keys(points: Sequence[Row]) -> list[str]:
    """Those that vary. On a grid, the first of several that go together stands for them all."""
    every = dict.fromkeys(key for point in points for key in point["values"])
    keys = [key for key in every if len(grouped(points, [key])) > 1]

    def follows(key: str, other: str) -> bool:
        own, others, both = (len(grouped(points, x)) for x in ([key], [other], [key, other]))
        return own == others == both < len(points)

    return [key for i, key in enumerate(keys) if not any(follows(key, k) for k in keys[:i])]


def design_charts(points: Sequence[Row]) -> Iterator[tuple[str, list[tuple[Figure, str]]]]:
    """Each swept key with its figures and their captions."""
    quantities, keys = _quantities(points), free_keys(points)
    counts = {key: len(_in_order([p["values"].get(key) for p in points])) for key in keys}
    for key in keys[: _MOST_KEYS if quantities else 0]:
        own = [point for point in points if key in point["values"]]
        # A key that only follows this one, as in listed points, makes no curves.
        others = [k for k in keys if k != key and len(grouped(own, [key, k])) > counts[key]]
        others = [] if len(grouped(own, others)) == len(own) else others
        by = min(others, key=lambda k: (counts[k] > _MOST_CURVES, -counts[k]), default=None)
        panels = grouped(own, [k for k in others if k != by])
        pictures = []
        for name in spread(list(panels), _MOST_FIGURES):
            caption = f"With {name}. " if name else ""
            bars = any(point["pf_interval"] for point in panels[name])
            caption += "Bars are 95 % intervals." if bars else "These values have no intervals."
            if any(point["pf"] == 0 for point in panels[name]):
                caption += " A triangle is a bound, where no failure was found."
            if any(point["status"] == "not_converged" for point in panels[name]):
                caption += " An open mark has not converged."
            if len(panels) > _MOST_FIGURES or (by and counts[by] > _MOST_CURVES):
                caption += " These are some of the curves; results.csv has all."
            joined = bool(others) or len(keys) == 1
            pictures.append((_figure(panels[name], key, by, quantities, joined), caption))
        yield key, pictures


def spread(items: list[Any], most: int) -> list[Any]:
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round()
    return [items[int(place)] for place in places]


def _figure(
    points: Sequence[Row], key: str, by: str | None, quantities: Sequence[_Quantity], joined: bool
) -> Figure:
    figure, panels = charts(4.4, len(quantities))
    levels = spread(_in_order([p["values"].get(by) for p in points]), _MOST_CURVES)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(levels))) if by else [BLUE]
    for axes, quantity in zip(panels, quantities, strict=True):
        places, is_scale = _x_axis(axes, _in_order([point["values"][key] for point in points]))
        for level, colour in zip(levels, colours, strict=True):
            own = [p for p in points if shown(p["values"].get(by)) == shown(level)]
            own.sort(key=lambda point: places[shown(point["values"][key])])
            x = np.array([places[shown(point["values"][key])] for point in own])
            style = ("-" if is_scale else ":") if joined else "none"
            axes.plot([], [], "o", ms=4, ls=style, color=colour, label=plain(shown(level)))
            last_is_inf = own[-1]["values"][key] == "inf"
            _curve(axes, x, own, quantity, colour, style, last_is_inf)
        axes.set_xlabel(plain(key))
        axes.set_ylabel(plain(quantity.name))
        axes.set_yscale("log" if quantity.log else "linear")
    if by:
        lines = panels[0].get_legend_handles_labels()
        figure.legend(*lines, title=plain(by), loc="outside upper center", ncols=6, frameon=False)
    return figure


def plain(text: str) -> str:
    """Users' text, which Matplotlib must not take for a formula or for a hidden label."""
    return "∞" if text == "inf" else text[:50].replace("$", r"\$").lstrip("_")


def _x_axis(axes: Axes, values: Sequence[Any]) -> tuple[dict[str, float], bool]:
    """Where each value stands, and whether the axis is a scale. Infinity is one step beyond it."""
    names, numbers = [shown(value) for value in values], [_number(value) for value in values]
    finite = [x for x in numbers if x is not None and math.isfinite(x)]
    is_scale = None not in numbers and len(finite) > 1
    places = [float(i) for i in range(len(values))]
    if is_scale:
        log = finite[0] > 0 and finite[-1] >= 10 * finite[0]
        axes.set_xscale("log" if log else "linear")
        low, high = finite[0], finite[-1]
        beyond = high * (high / low) ** 0.3 if log else high + 0.3 * (high - low)
        places = [*finite, beyond][: len(values)]
    if not is_scale or len(values) <= 8 or len(finite) < len(values):
        ticks = spread(list(zip(places, map(plain, names), strict=True)), 8 if is_scale else 20)
        slant = 30 if sum(len(name) for _, name in ticks) > 40 else 0
        axes.set_xticks(
            *zip(*ticks, strict=True), rotation=slant, ha="right" if slant else "center"
        )
        axes.set_xticks([], minor=True)
    return dict(zip(names, places, strict=True)), is_scale


def _curve(
    axes: Axes,
    x: np.ndarray,
    points: Sequence[Row],
    quantity: _Quantity,
    colour: Any,
    style: str = "-",
    last_is_inf: bool = False,
) -> None:
    y, low, high = np.array([quantity.read(point) for point in points], float).T
    end = len(x) - last_is_inf
    axes.plot(x[:end], y[:end], ls=style, color=colour, lw=1.4)
    if last_is_inf and style != "none":
        axes.plot(x[-2:], y[-2:], ls=":", color=colour, lw=1.4)
    known = np.isfinite(y + low + high)
    axes.vlines(x[known], low[known], high[known], color=colour, lw=1.2)
    sure = np.array([point["status"] == "converged" for point in points])
    axes.plot(x[sure], y[sure], "o", ms=4, color=colour)
    axes.plot(x[~sure], y[~sure], "o", ms=5, color=colour, mfc="white")
    unseen = np.array([point["pf"] == 0 for point in points])
    bound, mark = (high, "v") if quantity.read is _pf else (low, "^")
    axes.plot(x[unseen], bound[unseen], mark, color=colour, mfc="white")


def search_chart(design: Row) -> Figure:
    figure, (axes,) = charts()
    trials = sorted(design["trials"], key=lambda trial: trial["value"])
    _curve(axes, np.array([t["value"] for t in trials]), trials, _Quantity("", _beta), BLUE)
    axes.axhline(design["beta"], color=RED, ls="--", lw=1, label="Target")
    if design["value"] is not None:
        axes.axvline(design["value"], color=RED, lw=1, label="Found")
    if design["value_interval"]:
        axes.axvspan(*design["value_interval"], color=RED, alpha=0.12, lw=0)
    axes.set(xlabel=plain(design["key"]), ylabel="Reliability index β")
    axes.legend(frameon=False)
    return figure
