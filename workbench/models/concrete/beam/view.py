"""One realisation of a beam: its strength and bars and, once solved, its cracks and its curve."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....base.operations import Array
from ....fem.concrete.beam import BeamResponse, BeamSolver
from ....fem.concrete.beam.section import CRACKING, CRUSHING, RUPTURE, YIELDING
from ...base import View
from ...drawing import BLUE, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MODES = {
    YIELDING: "the concrete gave way after the steel had yielded",
    CRUSHING: "the concrete crushed before the steel yielded",
    RUPTURE: "a bar ruptured",
    CRACKING: "a crack opened that the steel could not hold",
}

_INK = "#222"
_SHOWN_BEYOND = 2.5  # times the deflection at the peak


class Collapse(NamedTuple):
    response: BeamResponse  # of this realisation, and those that were looked at with it
    row: int
    at_means: Array  # the curve


@dataclass(frozen=True, eq=False)
class BeamView(View):
    solver: BeamSolver
    crack_spacing: float
    fc: Array
    levels: Array  # by bar and element
    left: Array  # of each bar's area
    collapse: Collapse | None = None

    @property
    def caption(self) -> str:  # type: ignore[override]
        if self.collapse is None:
            return "The beam and its elements, with the concrete of one realisation."
        response, i, _ = self.collapse
        shear = abs(np.diff(response.peak.moments[i]) / np.diff(self.solver.elements.x))
        return (
            f"Resistance {response.resistance[i]:.4g} kN, when {MODES[int(response.mode[i])]} at "
            f"x = {response.position[i]:.3g} m. The cracks are those at the peak, the widest "
            f"{1000 * response.peak.crack_widths[i].max():.2g} mm. The shear force reaches about "
            f"{shear.max(initial=0):.0f} kN, and is not checked."
        )

    def figure(self) -> "Figure":
        from matplotlib.figure import Figure

        rows = {"beam": 2.3}
        if (self.left < 1).any():
            rows["pits"] = 1.3
        rows |= {"moments": 1.7, "curve": 2.8} if self.collapse else {"section": 1.8}
        figure = Figure((10, sum(rows.values()) + 0.4), layout="constrained")
        panels = figure.subplots(len(rows), height_ratios=list(rows.values()))
        for name, axes in zip(rows, panels, strict=True):
            axes.spines[["top", "right"]].set_visible(False)
            if name in ("beam", "pits", "moments"):
                length = self.solver.beam.length
                axes.set(xlim=(-0.015 * length, 1.015 * length), xlabel="x (m)")
            getattr(self, f"_draw_{name}")(axes)
        return figure

    def _draw_beam(self, axes: "Axes") -> None:
        beam, edges = self.solver.beam, self.solver.elements.edges
        height, middle = beam.shape.height, self.fc.mean()
        reach = max(abs(self.fc - middle).max(), 0.05 * middle)
        field = axes.pcolormesh(
            edges,
            [0, height],
            self.fc[None],
            cmap="YlGnBu",
            # The dark end of the colours is left out, so that cracks show on all of them.
            vmin=middle - reach,
            vmax=middle + 2.2 * reach,
            edgecolors="face" if self.collapse else "white",
            linewidth=0.3,
        )
        scale = axes.figure.colorbar(
            field, ax=axes, label="fc (MPa)", location="top", shrink=0.5, aspect=30
        )
        scale.ax.set_xlim(middle - reach, middle + reach)
        axes.bar(0, height, beam.length, align="edge", fill=False, edgecolor=_INK, lw=0.8)
        if beam.shape.flange_thickness:
            axes.hlines(height - beam.shape.flange_thickness, 0, beam.length, "#777", "--", lw=0.6)
        for (start, end), levels in zip(beam.bars, self.levels, strict=True):
            x = np.linspace(start, end, 100)
            axes.plot(x, np.interp(x, self.solver.elements.x, levels), color="#8a4b08", lw=1.8)
        for support in beam.supports:
            if support in beam.clamps:
                axes.vlines(support, -0.2 * height, 1.2 * height, _INK, lw=5)
            else:
                axes.plot(support, -0.1 * height, "^", color=_INK, ms=10)
        for load in beam.loads:
            count = (
                1 if load.end == load.start else 2 + int(30 * (load.end - load.start) / beam.length)
            )
            x, colour = np.linspace(load.start, load.end, count), "#999" if load.constant else RED
            top = height * (1.45 if count == 1 else 1.2 if load.constant else 1.3)
            axes.vlines(x, 1.1 * height, top, colour, lw=2 if count == 1 else 0.8)
            axes.plot(
                x, np.full(count, 1.08 * height), "v", color=colour, ms=7 if count == 1 else 4
            )
            axes.hlines(top, load.start, load.end, colour, lw=0.8)
        axes.set(ylim=(-0.25 * height, 1.5 * height), yticks=[0, height], ylabel="y (m)")
        if self.collapse:
            self._draw_cracks(axes, self.collapse)

    def _draw_cracks(self, axes: "Axes", collapse: Collapse) -> None:
        response, i, _ = collapse
        beam, edges, peak = self.solver.beam, self.solver.elements.edges, response.peak
        step = max(self.crack_spacing, beam.length / 200)
        x = np.arange(response.position[i] % step, beam.length + 1e-9, step)
        inside = np.searchsorted(edges[1:-1], x)
        widths, depths = peak.crack_widths[i, inside], peak.crack_depths[i, inside]
        sagging, height = peak.moments[i, inside] > 0, beam.shape.height
        if widths.any():
            weight = (0.3 + 2.2 * np.sqrt(widths / widths.max())) * (widths > 0)
            low = np.where(sagging, 0, height - depths)
            axes.vlines(x, low, low + depths, _INK, lw=weight)
        axes.plot(response.position[i], height / 2, "o", ms=22, mfc="none", mec=RED, mew=1.5)

    def _draw_pits(self, axes: "Axes") -> None:
        there = self.solver.beam.has_bar(self.solver.elements.x) > 0
        for i, left in enumerate(np.where(there, 100 * self.left, np.nan)):
            if (left < 100).any():
                axes.stairs(left, self.solver.elements.edges, baseline=None, label=f"Bar {i}")
        axes.set(ylabel="Area left (%)", ylim=(None, 100))
        axes.legend(frameon=False, ncols=8, fontsize="small", loc=(0, 1))

    def _draw_section(self, axes: "Axes") -> None:
        shape = self.solver.beam.shape
        for low, high, width in shape.layers[1]:
            axes.bar(0, high - low, width, low, color="#d5d5d5")
        levels = self.levels.mean(axis=1)
        axes.hlines(levels, -0.4 * shape.width, 0.4 * shape.width, "#8a4b08", lw=1.8)
        axes.set(aspect="equal", xlabel="The section, to scale (m)", ylabel="y (m)")

    def _draw_moments(self, axes: "Axes") -> None:
        assert self.collapse is not None
        moments = self.collapse.response.peak.moments[self.collapse.row]
        axes.fill_between(self.solver.elements.x, moments, color=BLUE, alpha=0.18, lw=0)
        axes.plot(self.solver.elements.x, moments, color=BLUE)
        axes.invert_yaxis()
        axes.grid(alpha=0.25)
        axes.set_ylabel("Moment at the\npeak (kNm)")

    def _draw_curve(self, axes: "Axes") -> None:
        assert self.collapse is not None
        response, i, at_means = self.collapse
        others = [curve for k, curve in enumerate(response.curves) if k != i and response.mode[k]]
        for k, curve in enumerate(others):
            label = None if k else "Other failures"
            axes.plot(1000 * abs(curve[:, 0]), curve[:, 1], color="#ccc", lw=0.6, label=label)
        own = response.curves[i]
        if not np.array_equal(own, at_means):
            x, y = 1000 * abs(at_means[:, 0]), at_means[:, 1]
            axes.plot(x, y, "--", color=_INK, lw=1, label="Variables at their means")
        reach = 1000 * abs(response.peak.deflections[i]).max()
        axes.plot(1000 * abs(own[:, 0]), own[:, 1], color=BLUE, lw=1.8, label="This beam")
        axes.plot(reach, response.resistance[i], "o", color=RED, label="Its peak")
        usual = 1000 * abs(at_means[np.argmax(at_means[:, 1]), 0])
        axes.set_xlim(0, max(_SHOWN_BEYOND * reach, 1.2 * usual))
        axes.set_ylim(0 if response.resistance[i] > 0 else None, None)
        axes.set(xlabel="Deflection (mm)", ylabel="Rising loads (kN)")
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, fontsize="small", ncols=4, loc=(0, 1))
