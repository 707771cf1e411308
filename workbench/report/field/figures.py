"""Pictures of realisations, and of their statistics beside those wanted."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from ...models.drawing import BLUE, RED, charts
from ...reliability import Marginal
from ...tasks.field.request import Request
from ...tasks.field.sample import Check, Sample
from ..panels import field_panels

_MOST_PANELS = 4


def realisations_figure(request: Request, sample: Sample) -> Figure:
    each = max(1, 2 // len(sample.values))
    shown, ranges = dict[str, np.ndarray](), []
    for name, values in list(sample.values.items())[:_MOST_PANELS]:
        rows = values[:each]
        shown |= {f"{name}, realisation {k}": row for k, row in enumerate(rows, start=1)}
        ranges += [(float(rows.min()), float(rows.max()))] * len(rows)
    return field_panels(request.places.support, shown, ranges=ranges)[0]


def check_figure(name: str, law: Marginal, check: Check) -> Figure:
    lagged = [statistic for statistic in check.statistics if statistic.direction]
    directions = list(dict.fromkeys(statistic.direction for statistic in lagged))
    figure, (first, *others) = charts(3.2, 1 + len(directions))
    _histogram(first, name, law, check)
    for axes, direction in zip(others, directions, strict=True):
        own = [(s.lag, s.wanted, s.found, s.error) for s in lagged if s.direction == direction]
        lag, wanted, found, error = np.array(own, dtype=float).T
        axes.plot([0, *lag], [0, *wanted], color=RED, lw=1.2)
        axes.errorbar(lag, found, 2 * error, fmt="o", color=BLUE, ms=4, capsize=2)
        axes.set(xlabel=f"lag along {direction}", xlim=(0, None), ylim=(0, None))
    for axes in others[:1]:
        axes.set_ylabel("semivariance of the normal")
    return figure


def _histogram(axes: Axes, name: str, law: Marginal, check: Check) -> None:
    mean, variance = check.probe.mean, np.maximum(check.probe.covariance.diagonal(), 0)
    # Evenly spread shares, of which each place takes its own.
    shares = (np.arange(200 * len(mean)) + 0.5) / (200 * len(mean))
    wanted = law.from_normal(mean + np.sqrt(variance) * ndtri(shares).reshape(200, -1)).ravel()
    edges = np.histogram_bin_edges(np.quantile(wanted, [0.002, 0.995]), 24)
    for values, style in (
        (law.from_normal(check.normals), {"color": BLUE, "alpha": 0.5, "fill": True}),
        (wanted, {"color": RED}),
    ):
        axes.stairs(np.histogram(values, edges)[0] / values.size, edges, **style)  # type: ignore[arg-type]
    axes.set(xlabel=name, ylabel="share of the values")
