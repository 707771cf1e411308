"""One realisation of a footing: its soil and, once solved, how it settles or collapses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...base.operations import Array
from ...fem import Footing, Mesh
from ..base import View
from ..drawing import RED, draw_cells, draw_force, vtu
from ..inputs import declared
from .table import Soil

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOVING = 0.2  # of the footing's own speed in the mechanism
_NOTABLE_SHARE = 0.1
_HEADROOM = 0.09  # for the loads, as a share of the figure's width


@dataclass(frozen=True, eq=False)
class FootingView(View):
    footing: Footing
    grid: Mesh
    soil: Mapping[str, Array]
    loads: Array  # for each footing: the vertical and the horizontal load, and the eccentricity
    outputs: Mapping[str, float] = field(default_factory=dict)
    displacements: Array | None = None
    mechanism: Array | None = None
    shear_strain: Array | None = None

    @property
    def collapsed(self) -> bool:
        return self.outputs.get("settlement") == np.inf

    @property
    def soil_fails(self) -> bool:
        """Whether the soil takes part in the mechanism."""
        known = self.mechanism is not None and np.isfinite(self.mechanism).all()
        return bool(known) and self.outputs.get("failure_mode", 1) == 1

    @property
    def failure(self) -> str:
        ways = ("The soil collapses", "The footing slides", "The footing overturns")
        return ways[int(np.nan_to_num(self.outputs.get("failure_mode", 1), nan=1)) - 1]

    @cached_property
    def _trace(self) -> tuple[Array, Array]:
        """x along the surface, and the mechanism's rise there, over the deepest sinking."""
        assert self.mechanism is not None
        x, y = self.grid.nodes.T
        top = np.flatnonzero(y == y.max())
        top = top[np.argsort(x[top])]
        rise = self.mechanism[top, 1]
        return x[top], rise / -rise.min()

    @property
    def reaches_side(self) -> bool:
        rise = self._trace[1]
        return bool(rise[[0, -1]].max() > _MOVING * np.median(rise[rise > 0.02 * rise.max()]))

    @property
    def fails_at_edge(self) -> bool:
        """Whether the centre of every footing stays where it is in the mechanism."""
        still = np.interp(self.footing.centres, *self._trace).min() > -0.02
        return bool(still) and not self.footing.rigid

    @cached_property
    def caption(self) -> str:  # type: ignore[override]
        found = self.outputs
        if not found:
            return "The mesh, and the soil of one realisation."
        parts = [self.failure]
        if not self.collapsed:
            parts = [f"Settlement {1000 * found['settlement']:.3g} mm"]
            if found["tilt"] > 1e-6:
                parts.append(f"tilt 1 in {1 / found['tilt']:.0f}")
            if "differential_settlement" in found:
                parts.append(f"differential {1000 * found['differential_settlement']:.1f} mm")
        if "bearing_capacity" in found:
            parts.append(f"bearing capacity {found['bearing_capacity']:.0f} kPa")
        return "; ".join(parts) + "."

    def figure(self) -> "Figure":
        from matplotlib.figure import Figure

        varying = [name for name, values in self.soil.items() if np.ptp(values) > 0]
        maps = [
            (self.soil[n], declared(Soil)[n].heading, "cividis")
            for n in varying or list(self.soil)[:1]
        ]
        if self.shear_strain is not None and self.soil_fails:
            areas = np.ptp(self.grid.corners, axis=1).prod(axis=1)
            strain = self.shear_strain
            top = np.quantile(strain, 0.7, weights=areas * strain, method="inverted_cdf")
            maps.append(
                (np.minimum(strain / top, 1), "Shear strain at collapse (relative)", "Reds")
            )
        elif self.displacements is not None and not self.collapsed:
            sinking = -1000 * self.displacements[self.grid.elements[:, 4:], 1].mean(axis=1)
            maps.append((sinking, "Settlement (mm)", "Blues"))
        columns = min(len(maps), 2)
        rows, (width, height) = -(-len(maps) // columns), np.ptp(self.grid.nodes, axis=0)
        tall = min(9.5 / columns * (height / width + _HEADROOM * columns), 4) + 1.3
        figure = Figure((10, rows * tall), layout="constrained")
        for i, shown in enumerate(maps):
            self._draw(axes := figure.add_subplot(rows, columns, i + 1), *shown)
            self._draw_loads(axes, _HEADROOM * columns * max(width, 9.5 / 4 / columns * height))
        return figure

    def _draw(self, axes: "Axes", values: Array, label: str, colours: str) -> None:
        footing, width = self.footing, np.ptp(self.grid.nodes[:, 0])
        draw_cells(axes, self.grid.corners, values, label, colours, edges=not self.outputs)
        axes.bar(footing.centres, width / 80, footing.width, footing.depth, color="#333")
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.set_xlim(0, width)
        axes.spines[["top", "right"]].set_visible(False)

    def _draw_loads(self, axes: "Axes", room: float) -> None:
        """Each resultant, down to where it meets the base."""
        sides = ("right", "left") if self.footing.spacing else (None,)
        for centre, load, side in zip(self.footing.centres, self.loads, sides, strict=True):
            down, right, off = load
            label = f"{np.hypot(down, right):.0f} kN/m"
            more = [f"{np.degrees(np.arctan2(abs(right), down)):.1f}°"] * bool(right)
            more += [f"e = {off:.2g} m"] * bool(off)
            point = np.array([centre + off, self.footing.depth])
            label = "\n".join(filter(None, (label, ", ".join(more))))
            draw_force(axes, point, np.array([right, -down]), 0.55 * room, label, RED, side)
        axes.set_ylim(0, self.footing.depth + room)

    def mesh(self) -> "meshio.Mesh | None":
        if self.displacements is None:
            return None
        vectors = {"displacement": self.displacements, "mechanism": self.mechanism}
        return vtu(self.grid, vectors, {**self.soil, "shear_strain": self.shear_strain})


def mechanism_warnings(views: Sequence[FootingView]) -> Iterator[str]:
    solved = [view for view in views if view.soil_fails]
    findings = {
        "reaches_side": "reaches a side boundary, which raises the bearing capacity. Lengthen "
        "model.extent.",
        "fails_at_edge": "is a small slip at the edge of the flexible load, which sets the bearing "
        "capacity. A stiff footing bridges it: if yours does, set model.rigid = true.",
    }
    for name, finding in findings.items():
        count = sum(getattr(view, name) for view in solved)
        if count > _NOTABLE_SHARE * len(solved):
            which = f"In {count} of {len(solved)} failures, the" if len(solved) > 1 else "The"
            yield f"{which} collapse mechanism {finding}"
