"""One realisation of a footing: its soil and, once solved, how it settles or collapses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...base.operations import Array
from ...fem import Footing, Mesh
from ..base import View
from ..drawing import draw_cells, vtu
from ..inputs import declared
from .table import Soil

if TYPE_CHECKING:
    import meshio
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOVING = 0.2  # of the footing's own speed in the mechanism
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class FootingView(View):
    footing: Footing
    grid: Mesh
    soil: Mapping[str, Array]
    outputs: Mapping[str, float] = field(default_factory=dict)
    displacements: Array | None = None
    mechanism: Array | None = None
    shear_strain: Array | None = None

    @property
    def collapsed(self) -> bool:
        return self.outputs.get("settlement") == np.inf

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
        return bool(np.interp(self.footing.centres, *self._trace).min() > -0.02)

    @cached_property
    def caption(self) -> str:  # type: ignore[override]
        found = self.outputs
        if not found:
            return "The mesh, and the soil of one realisation."
        parts = ["The soil collapses"]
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
        if self.shear_strain is not None and np.isfinite(self.shear_strain).all():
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
        tall = min(9.5 / columns * height / width, 4) + 1.3
        figure = Figure((10, rows * tall), layout="constrained")
        for i, shown in enumerate(maps):
            self._draw(figure.add_subplot(rows, columns, i + 1), *shown)
        return figure

    def _draw(self, axes: "Axes", values: Array, label: str, colours: str) -> None:
        footing, (width, height) = self.footing, np.ptp(self.grid.nodes, axis=0)
        draw_cells(axes, self.grid.corners, values, label, colours, edges=not self.outputs)
        axes.bar(footing.centres, width / 80, footing.width, footing.depth, color="#333")
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.set(xlim=(0, width), ylim=(0, height + width / 50))
        axes.spines[["top", "right"]].set_visible(False)

    def mesh(self) -> "meshio.Mesh | None":
        if self.displacements is None:
            return None
        vectors = {"displacement": self.displacements, "mechanism": self.mechanism}
        return vtu(self.grid, vectors, {**self.soil, "shear_strain": self.shear_strain})


def mechanism_warnings(views: Sequence[FootingView]) -> Iterator[str]:
    solved = [v for v in views if v.mechanism is not None and np.isfinite(v.mechanism).all()]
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
