"""How slides divide by volume and depth, and how that changes as the factor of safety falls."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.operations import Array
from ..base import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST = 20  # in a band of the factor of safety
_MEASURES = (("Sliding volume", "m³/m"), ("Sliding depth", "m"))


@dataclass(frozen=True, eq=False)
class Modes(View):
    rows: Array  # factor, volume and depth, by rising factor
    weights: Array

    @classmethod
    def of(cls, factor: Array, volume: Array, depth: Array, weights: Array) -> "Modes | None":
        """None where too little of the probability was solved to tell, or all slides are alike."""
        rows = np.column_stack([factor, volume, depth])
        known = (np.isfinite(rows) & (rows > 0)).all(axis=1)
        if known.sum() < 2 * _FEWEST or np.isnan(factor).mean() > 0.05:
            return None
        order = np.flatnonzero(known)[np.argsort(factor[known], kind="stable")]
        # Upwards, so that a class holds its upper limit, as failure holds a factor of 1.
        digits = 10.0 ** (1 - np.floor(np.log10(rows := rows[order])))
        digits[:, 0] = np.where(rows[:, 0] < 3, 100, digits[:, 0])
        rows = np.ceil(rows * digits) / digits
        return cls(rows, weights[order]) if np.ptp(rows[:, 1:], axis=0).any() else None

    def _quantiles(self, column: int, shares: list[float], rows: np.ndarray | slice) -> Array:
        values, weights = self.rows[rows, column], self.weights[rows]
        return np.quantile(values, shares, weights=weights, method="inverted_cdf")

    def bands(self) -> list[tuple[str, np.ndarray]]:
        """Each band of the factor with its rows, lowest first. 1 is a limit if it can be."""
        factor, limits = self.rows[:, 0], [0.0, np.inf]
        failed = self._quantiles(0, [0.5, 0.15], factor <= 1) if factor[0] <= 1 else np.empty(0)
        for limit in (1, *failed, *self._quantiles(0, [0.75, 0.5, 0.25, 0.1, 0.03], slice(None))):
            trial = sorted([*limits, limit])
            sizes = np.diff(np.searchsorted(factor, trial, "right"))
            if sizes.min() >= _FEWEST and np.diff(trial).min() > 0.025:
                limits = trial
        return [
            (_between(low, high, "{:.2f}"), (factor > low) & (factor <= high))
            for low, high in pairwise(limits)
        ]

    @property
    def caption(self) -> str:  # type: ignore[override]
        def typical(name: str, rows: np.ndarray) -> str:
            volume, depth = (self._quantiles(k, [0.5, 0.1, 0.9], rows) for k in (1, 2))
            return (
                f"With a factor {name}, the median slide has {volume[0]:g} m³ per metre (80 % have "
                f"{volume[1]:g} to {volume[2]:g}) and is {depth[0]:g} m deep ({depth[1]:g} to "
                f"{depth[2]:g})."
            )

        bands = self.bands()
        ends = [typical(*band) for band in bands[:: max(len(bands) - 1, 1)]]
        return (
            "How the slides divide, from usual realisations (top) to the rarest (bottom). "
            f"{' '.join(ends)} Each sample counts by its probability."
        )

    def figure(self) -> "Figure":
        from matplotlib.figure import Figure

        bands = self.bands()
        figure = Figure((10, 1.9 + 0.4 * len(bands)), layout="constrained")
        panels = figure.subplots(1, 2, sharey=True)
        for column, axes in enumerate(panels, 1):
            self._draw_shares(axes, column, [rows for _, rows in bands])
        labels = [f"{name} ({self.weights[rows].sum():.2g})" for name, rows in bands]
        panels[0].set_yticks(range(len(bands)), labels)
        panels[0].set_ylabel("Factor of safety (probability)")
        return figure

    def _draw_shares(self, axes: "Axes", column: int, bands: list[np.ndarray]) -> None:
        from matplotlib import colormaps
        from matplotlib.ticker import MaxNLocator

        spans = np.array([self._quantiles(column, [0.05, 0.95], rows) for rows in bands])
        low, high = spans.min(), spans.max()
        ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)).round(9)
        inner = ticks[(ticks >= low) & (ticks < high)]
        # A limit with more digits than the rows would cut through one of its classes.
        limits = [0.0, *sorted({float(f"{x:.2g}") for x in inner}), np.inf]
        kind = np.searchsorted(limits, self.rows[:, column]) - 1
        counts = np.array([np.bincount(kind[r], self.weights[r], len(limits) - 1) for r in bands])
        shares = 100 * counts / counts.sum(axis=1, keepdims=True)
        shades = np.linspace(0.15, 0.95, len(limits) - 1)
        for k, (span, shade) in enumerate(zip(pairwise(limits), shades, strict=True)):
            share, before = shares[:, k], shares[:, :k].sum(axis=1)
            colour, label = colormaps["Blues"](shade), _between(*span, "{:g}")
            bars = axes.barh(range(len(bands)), share, left=before, color=colour, label=label)
            texts = [f"{x:.0f}" if x >= 5 else "" for x in share]
            axes.bar_label(bars, texts, label_type="center", color="w" if shade > 0.55 else "k")
        name, unit = _MEASURES[column - 1]
        axes.set(xlim=(0, 100), xlabel="Share of the probability (%)")
        axes.spines[["top", "right"]].set_visible(False)
        place: dict[str, Any] = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, 1),
            "ncols": 3,
            "frameon": False,
        }
        axes.legend(title=f"{name} ({unit})", handlelength=1, columnspacing=1, **place)


def _between(low: float, high: float, form: str) -> str:
    if high == np.inf:
        return f"over {form.format(low)}"
    return f"{form} to {form}".format(low, high) if low else f"up to {form.format(high)}"
