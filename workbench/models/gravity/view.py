"""One realisation of a gravity block: its section and forces, and the pressures in its joint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...base.operations import Array
from ...fem.gravity import GravityBlock, Stability
from ..base import View
from ..drawing import BLUE, RED, charts, draw_force
from ..inputs import declared
from .table import GravityTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class GravityView(View):
    block: GravityBlock
    length: float
    levels: Sequence[float]  # upstream and downstream
    loads: Sequence[tuple[Array, Array]]  # each one's point and force
    uplift: Array  # the corners of its diagram: the share of the joint, and the pressure
    found: Stability
    fields: Mapping[str, Array]

    @cached_property
    def caption(self) -> str:  # type: ignore[override]
        found, closed = self.found, float(np.ptp(self.found.contact)) / self.block.joint
        sliding, overturning = (
            f"{x:.3g}" if x < np.inf else "unlimited" for x in (found.sliding, found.overturning)
        )
        joint = "is closed" if closed > 0.9995 else f"is open over {100 - 100 * closed:.3g} %"
        return (
            f"The factor of safety is {sliding} against sliding, and {overturning} against "
            f"overturning. The joint {joint}."
        )

    def figure(self) -> "Figure":
        figure, panels = charts(4.2 + 0.7 * len(self.fields), 2, 1 + len(self.fields))
        section, (joint, *others) = panels[0], panels[1::2]
        for unused in panels[2::2]:
            unused.remove()
        section.set_subplotspec(section.get_gridspec()[:, 0])  # type: ignore[index]
        self._draw_section(section)
        for axes in panels[1::2]:
            axes.set_xlim(0, self.block.joint)
        panels[-1].set_xlabel("Along the joint, from the heel (m)")
        places, pressures = self.uplift.T
        places = places * self.block.joint
        joint.fill_between(places, pressures, color=BLUE, alpha=0.35, label="Uplift")
        if np.isfinite(self.found.stresses).all():
            x, stress = self.found.contact.repeat(2), np.r_[0, self.found.stresses, 0]
            joint.plot(x, stress, color=RED, clip_on=False, label="Effective stress")
        joint.set(ylabel="Pressure (kPa)", ylim=(0, None))
        joint.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
        for axes, (key, values) in zip(others, self.fields.items(), strict=True):
            edges = np.linspace(0, self.block.joint, len(values) + 1)
            axes.stairs(values, edges, baseline=None, color="#333")
            axes.set_ylabel(declared(GravityTable)[key].heading)
        return figure

    def _draw_section(self, axes: "Axes") -> None:
        block, found = self.block, self.found
        (heel, toe), size = block.outline[[0, -1]], float(np.ptp(block.outline, axis=0).max())
        low, high = block.outline.min(axis=0), block.outline.max(axis=0)
        left, right, bottom = low[0] - 0.4 * size, high[0] + 0.3 * size, low[1] - 0.3 * size
        ground = np.array([[left, heel[1]], heel, toe, [right, toe[1]]])
        axes.fill_between(ground[:, 0], ground[:, 1], bottom, color="#e6dfd0", lw=0)
        shores = [ground[0], *block.faces[0]], [*block.faces[1], ground[-1]]
        for shore, level in zip(map(np.array, shores), self.levels, strict=True):
            x, y = np.vstack([shore, [shore[-1, 0], level], [shore[0, 0], level]]).T
            water = axes.fill_between(x[-2:], low[1], level, color=BLUE, alpha=0.25, lw=0)
            water.set_clip_path(axes.fill(x, y, fill=False, lw=0)[0])
        axes.fill(*block.outline.T, facecolor="#c9c9c9", edgecolor="#333", lw=1)
        closed = heel + found.contact[:, None] * block.along
        axes.plot(*closed.T, color=RED, lw=3, solid_capstyle="butt")
        for point, force in self.loads:
            draw_force(axes, point, force, 0.18 * size, f"{np.hypot(*force):.4g} kN", "#333")
        if abs(found.resultant - block.joint / 2) < block.joint / 2 + 0.3 * size:
            up = np.array([-block.along[1], block.along[0]])
            force = self.length * (found.normal * up - found.shear * block.along)
            label = f"Reaction {np.hypot(*force):.0f} kN"
            draw_force(axes, heel + found.resultant * block.along, force, 0.18 * size, label, RED)
        top = max(high[1], min(max(self.levels), high[1] + size)) + 0.25 * size * bool(self.loads)
        axes.set(xlim=(left, right), ylim=(bottom, top + 0.03 * size))
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.grid(False)
