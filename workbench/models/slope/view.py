"""One realisation of a slope: its strength and, once solved, how it collapses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...base.operations import Array
from ...fem.meshes import Ground
from ..base import View
from ..drawing import RED, draw_arrows, draw_cells, section_figure, vtu
from .scene import Scene

if TYPE_CHECKING:
    import meshio
    from matplotlib.figure import Figure

# Slip along a side, summed over its length, against the sliding mass's own over its height.
# With less, the side changes the factor of safety by under about 0.5 %.
_CONTACT = 0.2
_NOTABLE_SHARE = 0.1
_TINY = 0.04  # a slide's depth, over the section's height
_WIDE = 3.5  # a section this many times as wide as it is high gets its panels one below the other


@dataclass(frozen=True, eq=False)
class SlopeView(View):
    ground: Ground
    values: dict[str, Array]  # of each element, by name
    scene: Scene
    factor_of_safety: float | None = None
    mechanism: Array | None = None
    shear_strain: Array | None = None

    @cached_property
    def _motion(self) -> Array:
        assert self.mechanism is not None
        return np.asarray(self.ground.motion(self.mechanism[None])[0])

    @cached_property
    def _slide(self) -> tuple[NDArray[np.bool_], Array, Array]:
        return self.ground.slides(self._motion)

    @property
    def sliding_volume(self) -> float:
        return float(self._slide[1])

    def reaches(self, side: str) -> bool:
        """Whether the sliding mass is cut off by the left or the right boundary."""
        grid, sliding = self.ground.mesh, self._slide[0]
        rollers = grid.fixed[:, 0] & ~grid.fixed[:, 1]
        x = grid.nodes[:, 0]
        rollers &= (x < (x.min() + x.max()) / 2) == (side == "left")
        touching = sliding & rollers[grid.elements].any(axis=1)
        y = grid.corners[..., 1]
        slip = np.ptp(y[touching], axis=1) @ np.hypot(*self._motion[touching].T)
        return bool(slip > _CONTACT * np.ptp(y[sliding]))

    @cached_property
    def caption(self) -> str:  # type: ignore[override]
        if self.factor_of_safety is None:
            kind = "" if "friction_angle" in self.values else "undrained "
            return f"The mesh, and the {kind}strength of one realisation."
        _, volume, depth = self._slide
        (left, _), (right, _) = self._extent
        return (
            f"Factor of safety {self.factor_of_safety:.2f}. About {volume:.{int(volume < 10)}f} m³ "
            f"slides per metre of slope, {depth:.1f} m thick at most, from x = {left:.1f} to "
            f"{right:.1f} m.{self.scene.supports.caption if self.scene.supports else ''}"
        )

    @cached_property
    def _extent(self) -> Array:
        """The lower left and the upper right of the sliding mass."""
        corners = self.ground.mesh.corners[self._slide[0]].reshape(-1, 2)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def tiny_at_a_load(self) -> float | None:
        """The x of a load's edge, if the slide is next to nothing and lies there."""
        (left, _), (right, _) = self._extent
        tiny = self._slide[2] < _TINY * np.ptp(self.ground.mesh.nodes[:, 1])
        edges = [x for strip in self.scene.strips for x in strip]
        near = (x for x in edges if abs(x - (left + right) / 2) <= right - left)
        return next(near, None) if tiny else None

    def _scale(self, values: Array) -> tuple[float, float] | None:
        """That of the soils which vary, if the others would leave them one colour."""
        soil = self.ground.soil
        varying = values[np.isin(soil, [k for k in np.unique(soil) if np.ptp(values[soil == k])])]
        narrow = len(varying) and np.ptp(varying) < 0.5 * np.ptp(values)
        return (varying.min(), varying.max()) if narrow else None

    def figure(self) -> "Figure":
        grid, solved = self.ground.mesh, self.shear_strain is not None
        shown = {"cohesion": "Undrained strength (kPa)"}
        if "friction_angle" in self.values:
            shown = {"cohesion": "Cohesion (kPa)", "friction_angle": "Friction angle (°)"}
        if solved and self.scene.supports:
            # The forces need the room more than a soil that is the same everywhere.
            most = max(shown, key=lambda name: len(np.unique(self.values[name])))
            shown = {most: shown[most]} if np.ptp(self.values[most]) else {}
        count, (width, height) = len(shown) + solved, np.ptp(grid.nodes, axis=0)
        stacked = count > 1 and width > _WIDE * height * (2 / count)
        stacked |= count > 1 and self.scene.supports is not None and width > 1.5 * height
        figure, panels, bars = section_figure(grid.nodes, *((1, count) if stacked else (count, 1)))
        for axes, bar, (name, label) in zip(panels, bars, shown.items(), strict=False):
            values = self.values[name]
            draw_cells(
                axes,
                grid.corners,
                values,
                label,
                "cividis",
                edges=not solved,
                bar=bar,
                scale=self._scale(values),
            )
        if self.shear_strain is not None:
            sliding = self._slide[0]
            strain = np.minimum(
                self.shear_strain / np.quantile(self.shear_strain[sliding], 0.95), 1
            )
            label = "Shear strain at collapse (relative)"
            draw_cells(panels[-1], grid.corners, strain, label, "Reds", bar=bars[-1])
            draw_arrows(panels[-1], grid.centres, self._motion, sliding)
            if np.ptp(self._extent, axis=0).max() < width / 15:
                ring: dict[str, Any] = {"ms": 45, "mfc": "none", "mec": RED, "clip_on": False}
                panels[-1].plot(*self._extent.mean(axis=0), "o", **ring)
        for axes in panels:
            self.scene.draw(axes, forces=solved and axes is panels[-1])
        return figure

    def mesh(self) -> "meshio.Mesh | None":
        if self.mechanism is None or self.shear_strain is None:
            return None
        grid, data = self.ground.mesh, {**self.values, "shear_strain": self.shear_strain}
        if self.ground.soil.any():
            data["soil"] = self.ground.soil.astype(float)
        return vtu(grid, {"mechanism": self.mechanism}, data)


def edge_warning(views: Sequence[SlopeView]) -> Iterator[str]:
    found = [x for view in views if (x := view.tiny_at_a_load()) is not None]
    if len(found) > _NOTABLE_SHARE * len(views):
        which = f"In {len(found)} of {len(views)} failures, the" if len(views) > 1 else "The"
        yield (
            f"{which} weakest slide is a tiny one at the edge of a load, near x = {found[0]:g}. "
            "Soil with little cohesion cannot bear such an edge. That sets the factor of safety, "
            "which then depends on the mesh and hides that of the section. Put a thin cohesive "
            "soil under the load and beside it, as a pavement, or load the whole crest."
        )


def side_warning(views: Sequence[SlopeView], advice: Sequence[str]) -> Iterator[str]:
    for side, widen in zip(("left", "right"), advice, strict=True):
        count = sum(view.reaches(side) for view in views)
        if count > _NOTABLE_SHARE * len(views):
            which = f"In {count} of {len(views)} failures, the" if len(views) > 1 else "The"
            yield (
                f"{which} mechanism reaches the {side} side boundary, which then affects the "
                f"answer. {widen}, and see whether the answer changes."
            )
