"""The report's plots, as the coordinates that its template draws in SVG.

SVG takes milliseconds where importing Matplotlib takes longer than the calibration, and it leaves
users' headers to the browser, which has fonts for every script.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ...base.operations import Array
from ...inputs.tables.table import Mask
from ...models.drawing import BLUE, RED, charts
from ...tasks.calibration.figures import Figures
from .wording import short

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GROUPS = 40
_MARKS = {
    "dots": (".", "#333c4a"),
    "odd": ("o", "#e08600"),
    "marks": ("o", BLUE),
    "guide": ("--", "#8a93a3"),
    "fit": ("-", BLUE),
    "limit": ("-", RED),
}


class Axis:
    """From values to pixels between `start` and `end`."""

    def __init__(self, label: str, values: ArrayLike, start: int, end: int, log: bool) -> None:
        self.label, self.start, self.end, self.log = label, start, end, log
        known = self._scaled(values)
        low, high = np.nanmin(known), np.nanmax(known)
        margin = 0.05 * (high - low) if high - low > 1e-9 * max(abs(high), log) else 0.5
        self._low, self._high = low - margin, high + margin
        self.ticks = [(float(self(x)), f"{x:.6g}") for x in self._marks()]

    def __call__(self, values: ArrayLike) -> Array:
        share = (self._scaled(values) - self._low) / (self._high - self._low)
        return np.round(self.start + share * (self.end - self.start), 1)

    @property
    def limits(self) -> Array:
        ends = np.array([self._low, self._high])
        return 10**ends if self.log else ends

    def _scaled(self, values: ArrayLike) -> Array:
        return np.log10(np.clip(values, 1e-300, 1e300)) if self.log else np.asarray(values, float)

    def _marks(self) -> list[float]:
        low, high = self._low, self._high
        if self.log and high - low > 0.8:
            room = abs(self.end - self.start) / (high - low)  # pixels for a power of ten
            digits = (1, 2, 5) if room > 135 else (1, 3) if room > 85 else (1,)
            powers = range(math.floor(low), min(math.ceil(high), 300), math.ceil((high - low) / 6))
            return [d * 10.0**p for p in powers for d in digits if low <= p + math.log10(d) <= high]
        low, high = (10**low, 10**high) if self.log else (low, high)
        most = 8 if abs(self.end - self.start) > 300 else 6
        power = 10.0 ** math.floor(math.log10((high - low) / most))
        step = next((d * power for d in (1, 2, 5) if high - low <= most * d * power), 10 * power)
        return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


@dataclass
class Plot:
    """Paths are SVG's, by the class that styles them."""

    caption: str
    x: Axis
    y: Axis
    size: str = "half"
    paths: list[tuple[str, str]] = field(default_factory=list)
    series: list[tuple[ArrayLike, ArrayLike, str]] = field(default_factory=list)

    def dots(self, x: ArrayLike, y: ArrayLike, style: str = "dots") -> None:
        self.series.append((x, y, style))
        # One dot stands for all that it would hide, which bounds the size of the page.
        pixels = self.x(x) + 1j * self.y(y)
        grain = 1 if len(pixels) > 5000 else 10
        seen = np.unique(np.round(pixels[np.isfinite(pixels)] * grain)) / grain
        self.paths.append((style, "".join(f"M{z.real:g} {z.imag:g}h0" for z in seen.tolist())))

    def line(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        self.series.append((x, y, style))
        points = zip(self.x(x), self.y(y), strict=True)
        self.paths.append((style, "M" + "L".join(f"{a:g} {b:g}" for a, b in points)))

    def figure(self) -> "Figure":
        """The same for Matplotlib."""
        figure, (axes,) = charts(5)
        for x, y, style in self.series:
            axes.plot(x, y, _MARKS[style][0], color=_MARKS[style][1])
        for name, own in (("x", self.x), ("y", self.y)):
            limits = own.limits[:: 1 if (own.end > own.start) == (name == "x") else -1]
            axes.set(**{f"{name}scale": "log" if own.log else "linear", f"{name}lim": limits})
            axis, ends = getattr(axes, f"{name}axis"), (own._low, own._high)
            places = np.interp(
                [(at - own.start) / (own.end - own.start) for at, _ in own.ticks], (0, 1), ends
            )
            axis.set_ticks(
                10**places if own.log else places, [t for _, t in own.ticks], parse_math=False
            )
            axis.set_ticks([], minor=True)
            axis.set_label_text(own.label, parse_math=False)
        return figure


def against_model(test: Array, model: Array, whole: Figures, odd: Mask) -> Plot:
    both, ends = np.r_[test, model], np.array([model.min(), model.max()])
    caption = "Grey: test = prediction. Blue: the median. Red: prediction / γRd of student."
    plot = Plot(caption, Axis("Prediction", both, 60, 460, True), Axis("Test", both, 340, 10, True))
    plot.dots(model, test)
    plot.dots(model[odd], test[odd], "odd")
    plot.line(ends, ends, "guide")
    plot.line(ends, ends * math.exp(whole["log_mean"]), "fit")
    plot.line(ends, ends / whole["gamma_rd"]["student"], "limit")
    return plot


def probability(theta: Array, whole: Figures, odd: Mask) -> Plot:
    order, n = np.argsort(theta), len(theta)
    theta, odd, z = theta[order], odd[order], ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    ends, limit = z[[0, -1]], 1 / whole["gamma_rd"]["student"]
    caption = "Probability plot: a lognormal θ follows the blue line. Red: 1/γRd. Orange: outliers."
    x = Axis("Standard normal quantile", z, 60, 460, False)
    plot = Plot(caption, x, Axis("θ", np.r_[theta, limit], 340, 10, True))
    plot.dots(z, theta)
    plot.dots(z[odd], theta[odd], "odd")
    plot.line(ends, np.exp(whole["log_mean"] + whole["log_std"] * ends), "fit")
    plot.line(ends, [limit, limit], "limit")
    return plot


def of_trend(x: Array, theta: Array, trend: Figures) -> Plot:
    log, name = trend["logarithmic"], short(trend["column"])
    caption = f"ln θ against {'ln ' * log}{name}: correlation {trend['correlation']:.2f}"
    plot = Plot(caption, Axis(name, x, 60, 305, log), Axis("θ", theta, 180, 10, True), "third")
    ends = np.array([np.nanmin(x), np.nanmax(x)])
    plot.dots(x, theta)
    fitted = np.exp(trend["intercept"] + trend["slope"] * (np.log(ends) if log else ends))
    plot.line(ends, fitted, "limit" if trend["flagged"] else "fit")
    return plot


def of_groups(groups: Sequence[Figures]) -> Plot:
    known = [group for group in groups if group["cov"] is not None]
    drawn = known[:_MOST_GROUPS]
    values = np.array([g["gamma_rd"]["student"] for g in drawn])
    # An interval from three tests would squeeze all the others. It runs off the plot instead.
    ends = np.minimum([g["gamma_rd_interval"]["student"] for g in drawn], 3 * values.max())
    places = np.arange(len(drawn))
    caption = f"γRd of student with its 95 % interval. Grey: that of {short(drawn[0]['name'])}."
    caption += f" The first {len(drawn)} groups are drawn." * (len(drawn) < len(known))
    y = Axis("", [-0.5, len(drawn) - 0.5], 10, 24 * len(drawn) + 20, False)
    y.ticks = [(float(y(i)), short(g["name"])) for i, g in enumerate(drawn)]
    left = 30 + 7 * max(len(name) for _, name in y.ticks)
    plot = Plot(caption, Axis("γRd", np.r_[ends.ravel(), values], left, 900, True), y, "whole")
    plot.line([values[0]] * 2, [-1, len(drawn)], "guide")
    for place, pair in zip(places, ends, strict=True):
        plot.line(pair, [place, place], "fit")
    plot.dots(values, places, "marks")
    return plot
