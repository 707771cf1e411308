"""The profiles, the trend, the marginal, and the fitted correlation beside that of the readings."""

import math
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.special import ndtr, ndtri

from ...fields.estimation.empirical import horizontal_semivariance, vertical_semivariance
from ...fields.estimation.likelihood import correlation
from ...inputs.soundings.behaviour import ZONES
from ...inputs.soundings.sounding import Array
from ...inputs.soundings.strength import corrected_resistance, gives_strength
from ...models.drawing import BLUE, RED
from ...tasks.site.analysis import Analysis

GREY = "#a4acb9"
_IN_A_ROW, _MOST_PANELS = 6, 24
_OF_ZONES = (
    *("none", "#b9a5d6", "#4b4b3c", "#3d7f9e", "#8cc2ad"),
    *("#f0d77b", "#f0a63c", "#c75b1e", "#a8332f", "#27466b"),
)
_RIVALS = ("#2e8b57", "#c77700", "#7b4fa3", "#505a6b")

Picture = tuple[Figure, str]  # with its caption


def profiles(analysis: Analysis) -> Picture:
    layer = analysis.layer
    shown = layer.soundings[:_MOST_PANELS]
    rows = math.ceil(len(shown) / _IN_A_ROW)
    across = math.ceil(len(shown) / rows)
    types = sorted({zone for zones in analysis.zones[: len(shown)] for zone in zones} - {0})
    figure = Figure((min(10, 1 + 3 * across), 1.2 + 3 * rows + 0.5 * bool(types)))
    # A fixed layout, since a constrained one draws every panel twice.
    width, height = figure.get_size_inches()
    below = 0.5 + 0.55 * bool(types)
    figure.subplots_adjust(0.7 / width, below / height, 0.985, 1 - 0.3 / height, 0.1, 0.32)
    one_unit = len(set(map(gives_strength, shown))) == 1
    grid = figure.subplots(rows, across, sharex=one_unit, sharey=True, squeeze=False)
    for axes, sounding, used, zones in zip(
        grid.flat, shown, layer.used, analysis.zones, strict=False
    ):
        given = gives_strength(sounding)
        values = sounding.columns["su"] if given else corrected_resistance(sounding)
        marker = "." if len(sounding) < 60 else ""
        axes.plot(values, sounding.depths, c=GREY, lw=0.7, marker=marker)
        axes.plot(np.where(used, values, np.nan), sounding.depths, c=BLUE, lw=0.7, marker=marker)
        if not given:
            _strip(axes, sounding.depths, zones)
        axes.set_title(sounding.name[:20], size=10, parse_math=False)
        axes.tick_params(labelbottom=True)
        axes.locator_params(axis="x", nbins=4)
        _style(axes, "su, kPa" if given else "qt, MPa")
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel("Depth, m")
    grid[0, 0].invert_yaxis()
    which = f"The first {len(shown)}" if len(shown) < len(layer.soundings) else "The"
    caption = f"{which} soundings as they were read. Blue readings are in the fit."
    if types:
        keys = [Patch(color=_OF_ZONES[zone], label=ZONES[zone]) for zone in types]
        columns = 2 if across == 1 else 3 if across == 2 else 5
        figure.legend(handles=keys, loc="lower center", ncols=columns, frameon=False, fontsize=8)
        caption += " The strip is their soil behaviour type, with coarse soil in warm colours."
    return figure, caption


def _strip(axes: Axes, depths: Array, zones: np.ndarray) -> None:
    edges = np.r_[depths[0], (depths[1:] + depths[:-1]) / 2, depths[-1]]
    first = np.r_[0, np.flatnonzero(np.diff(zones)) + 1]
    spans = [[(0.93, a), (1, a), (1, b), (0.93, b)] for a, b in pairwise(edges[[*first, -1]])]
    colours = [_OF_ZONES[zone] for zone in zones[first]]
    strip = PolyCollection(spans, facecolors=colours, lw=0, transform=axes.get_yaxis_transform())
    axes.add_collection(strip, autolim=False)
    axes.margins(x=0.1)


def trend_and_marginal(analysis: Analysis) -> Picture:
    fit, layer = analysis.fit, analysis.layer
    lognormal = fit.distribution == "lognormal"
    figure = Figure((10, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for profile in layer.profiles.values():
        marker = "." if len(profile.depths) < 60 else ""
        left.plot(profile.values, profile.depths, c=BLUE, lw=0.5, alpha=0.45, marker=marker)
    std = fit.std.value or 0.0
    total = math.hypot(std, (fit.model and fit.noise.value) or 0.0)
    depths = np.linspace(*fit.depth_range, 60)
    median = fit.median(depths)
    left.plot(median * (math.exp(std**2 / 2) if lognormal else 1), depths, c=RED, label="Mean")
    for z, label in ((-1.645, "5 and 95 %"), (1.645, None)):
        fractile = median * math.exp(z * total) if lognormal else median + z * total
        left.plot(fractile, depths, c=RED, ls="--", lw=1, label=label)
    left.invert_yaxis()
    left.legend(frameon=False, loc="upper right")
    below = "" if layer.top is None else f" below the level {layer.top:g}"
    _style(left, "su, kPa", f"Depth{below}, m")

    residuals = np.concatenate([profile.values for profile in analysis.residuals])
    reach = ndtri(1 - 0.5 / len(residuals))
    u = np.linspace(-reach, reach, min(len(residuals), 120))
    right.plot(u, np.quantile(residuals, ndtr(u), method="hazen"), "o", c=BLUE, ms=3)
    right.plot(u, total * u, c=RED, label=f"Fitted {fit.distribution}")
    right.legend(frameon=False, loc="upper left")
    _style(right, "Standard normal quantile", "ln(su / median)" if lognormal else "su − mean, kPa")
    caption = (
        "Left: the readings about the trend. Right: their probability plot, on which the fitted "
        "marginal with its noise is a line. Readings are correlated, so the ends may stray."
    )
    return figure, caption


def correlations(analysis: Analysis) -> Picture | None:
    fit, residuals = analysis.fit, analysis.residuals
    spacing = min(profile.spacing for profile in residuals)
    if math.isinf(spacing):
        return None
    noise = (fit.noise.value or 0.0) ** 2 if fit.model else 0.0

    def shown(semivariance: Array) -> Array:
        return 1 - (semivariance - noise) / (fit.std.value or 1.0) ** 2

    length = max(float(np.ptp(profile.depths)) for profile in residuals)
    reach = max(min(3 * (fit.vertical_scale.value or math.inf), length / 2), 4 * spacing)
    lags = np.unique(np.ceil(np.linspace(0, reach / spacing, 41)[1:])) * spacing
    distances, between = horizontal_semivariance(residuals)
    figure = Figure((10, 3.8), layout="constrained")
    panels = figure.subplots(1, 2 if len(distances) else 1, sharey=True, squeeze=False)[0]
    _panel(panels[0], analysis, "vertical", lags, shown(vertical_semivariance(residuals, lags)))
    if len(distances):
        _panel(panels[1], analysis, "horizontal", distances, shown(between))
    panels[0].set_ylabel("Correlation")
    panels[0].legend(frameon=False, loc="upper right", fontsize=9)
    caption = (
        "Dots are one minus the residuals' semivariance over the field's variance, with the noise "
        "taken out; horizontally, one for each pair of soundings. The models are fitted to the "
        "readings, and not to the dots. The band spans the scale's 95 % interval."
    )
    return figure, caption


def _panel(axes: Axes, analysis: Analysis, direction: str, lags: Array, seen: Array) -> None:
    fit, key = analysis.fit, f"{direction}_scale"
    axes.plot(lags, seen, "o", c=BLUE, ms=4, alpha=0.7, label="Readings")
    axes.axhline(0, c=GREY, lw=1)
    along = np.linspace(0, 1.03 * lags.max(), 200)
    if interval := getattr(fit, key).interval:
        low, high = (correlation(str(fit.model), 0 * along, along / end) for end in interval)
        axes.fill_between(along, low, high, color=RED, alpha=0.15, lw=0)
        colours = iter(_RIVALS)
        for model in fit.models:
            used = model.model == fit.model
            style = {"c": RED, "lw": 2} if used else {"c": next(colours), "lw": 0.9, "ls": "--"}
            if scale := getattr(model, key):
                curve = correlation(model.model, 0 * along, along / scale)
                label = model.model + " (used)" * used + " (rejected)" * model.rejected
                axes.plot(along, curve, label=label, **style)  # type: ignore[arg-type]
    else:
        axes.set_title(f"The {direction} scale is not known", size=10)
    axes.set_xlim(0, along[-1] or 1)
    _style(axes, f"{direction.capitalize()} distance, m")


def _style(axes: Axes, across: str, up: str = "") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.set(xlabel=across, ylabel=up)
