"""The charts of a reliability result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ...base.operations import Array
from ...models.drawing import BLUE, RED, charts
from ...tasks.result import Result
from .wording import label_with_unit

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Powers(LogFormatter):
    """Powers of ten in plain letters. To set them as formulas takes a tenth of a second."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        digits, power = f"{x:.2e}".split("e")
        return f"{float(digits):g} × 10{str(int(power)).translate(_RAISED)}".removeprefix("1 × ")


def _logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(_Powers())
    axes.yaxis.set_minor_formatter(_Powers())


def probability_curve(result: Result, curve: Mapping[str, Any]) -> Figure:
    figure, (axes,) = charts()
    x, p, lower, upper = (
        np.array(curve[k], float) for k in ("value", "probability", "lower", "upper")
    )
    seen = p > 0
    axes.fill_between(
        x, np.maximum(lower, 1e-300), upper, color=BLUE, alpha=0.18, lw=0, label="95 % band"
    )
    axes.plot(x[seen], p[seen], color=BLUE, label="Estimate")
    axes.axvline(curve["limit"], color=RED, ls="--", lw=1, label="Failure")
    if result.pf and result.pf_interval:
        reach = abs(np.array(result.pf_interval)[:, None] - result.pf)
        axes.errorbar(
            curve["limit"], result.pf, reach, fmt="o", color=RED, capsize=4, label="Answer"
        )
    least = min(p[seen].min(initial=1), upper.min(), result.pf or 1)
    _logarithmic(axes)
    axes.set(ylim=(least / 5, 1.3), ylabel=f"Probability of a value {curve['side']} this")
    name = label_with_unit(result, curve["of"])
    axes.set_xlabel(name if name == "g" else name[0].upper() + name[1:], parse_math=False)
    axes.legend(loc="lower right" if curve["side"] == "below" else "lower left", frameon=False)
    return figure


def convergence(history: Sequence[Mapping[str, Any]]) -> Figure:
    figure, (axes,) = charts(3)
    spent, pf, cov = (
        np.array([s.get(k) for s in history], float) for k in ("evaluations", "pf", "cov")
    )
    spread = np.exp(1.96 * np.sqrt(np.log1p(cov**2)))
    axes.fill_between(spent, pf / spread, np.minimum(pf * spread, 1), color=BLUE, alpha=0.18, lw=0)
    axes.plot(spent, pf, "o-", color=BLUE, ms=3)
    _logarithmic(axes)
    axes.set(xlabel="Evaluations", ylabel="Failure probability")
    return figure


def importance(shares: Mapping[str, float]) -> Figure:
    names = sorted(shares, key=shares.__getitem__)[-15:]
    figure, (axes,) = charts(1 + 0.35 * len(names))
    bars = axes.barh(range(len(names)), [shares[name] for name in names], color=BLUE, height=0.6)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xlim=(0, 1.05), xlabel="Importance factor α²")
    return figure


def limit_state_plane(
    g: Callable[[Array], Array] | None, names: Sequence[str], failures: Array, design_points: Array
) -> Figure:
    """Two standard normals, with the failure domain if g is cheap enough to map."""
    figure, (axes,) = charts(6)
    reach = max(5.0, 1.15 * np.abs(np.vstack([failures, design_points])).max(initial=0))
    if g is not None:
        grid = np.stack(np.meshgrid(*[np.linspace(-reach, reach, 301)] * 2), axis=-1)
        values = np.ma.masked_invalid(g(grid.reshape(-1, 2)).reshape(grid.shape[:2]))
        failed = (values <= 0).astype(float)
        axes.contourf(*grid.T.swapaxes(1, 2), failed, [0.5, 1.5], colors=[RED], alpha=0.12)
        if 0 < failed.mean() < 1:
            axes.contour(*grid.T.swapaxes(1, 2), values, [0], colors=[RED])
            axes.plot([], [], color=RED, label="Limit state, g = 0")
    if len(failures):
        axes.plot(*failures.T, ".", color="#333", label="Failure samples")
    if len(design_points):
        axes.plot(*design_points.T, "*", color=BLUE, ms=14, label="Design points")
    axes.plot(0, 0, "+", color="#333", ms=10, label="Median point")
    axes.set(aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
    axes.set_xlabel(f"Standard normal of {names[0]}", parse_math=False)
    axes.set_ylabel(f"Standard normal of {names[1]}", parse_math=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return figure
