"""One realisation of a slope: its strength and, once solved, how it collapses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...base.operations import Array
from ...fem.meshes import Ground
from ..base import View
from ..drawing import draw_arrows, draw_cells, section_figure, vtu
from .scene import Scene

if TYPE_CHECKING:
    import meshio
    from matplotlib.figure import Figure

# Slip along a side, summed over its length, against the sliding mass's own over its height.
# With less, the side changes the factor of safety by under about 0.5 %.
_CONTACT = 0.2
_NOTABLE_SHARE = 0.1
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
        grid, (sliding, volume, depth) = self.ground.mesh, self._slide
        drop = grid.nodes[:, 1].max() - grid.corners[sliding, :, 1].min()
        return (
            f"Factor of safety {self.factor_of_safety:.2f}. About {volume:.{int(volume < 10)}f} m³ "
            f"slides per metre of slope, {depth:.1f} m thick at most, down to {drop:.1f} m below "
            f"the crest.{self.scene.supports.caption if self.scene.supports else ''}"
        )

    def figure(self) -> "Figure":
        grid, solved = self.ground.mesh, self.shear_strain is not None
        shown = {"cohesion": "Undrained strength (kPa)"}
        if "friction_angle" in self.values:
            shown = {"cohesion": "Cohesion (kPa)", "friction_angle": "Friction angle (°)"}
        if solved and self.scene.supports:
            # The forces need the room more than a soil that is the same everywhere.
            shown = dict([x for x in shown.items() if np.ptp(self.values[x[0]])][:1])
        count, (width, height) = len(shown) + solved, np.ptp(grid.nodes, axis=0)
        stacked = count > 1 and width > _WIDE * height
        figure, panels, bars = section_figure(grid.nodes, *((1, count) if stacked else (count, 1)))
        for axes, bar, (name, label) in zip(panels, bars, shown.items(), strict=False):
            values = self.values[name]
            draw_cells(axes, grid.corners, values, label, "cividis", edges=not solved, bar=bar)
        if self.shear_strain is not None:
            sliding = self._slide[0]
            strain = np.minimum(
                self.shear_strain / np.quantile(self.shear_strain[sliding], 0.95), 1
            )
            label = "Shear strain at collapse (relative)"
            draw_cells(panels[-1], grid.corners, strain, label, "Reds", bar=bars[-1])
            draw_arrows(panels[-1], grid.centres, self._motion, sliding)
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


def side_warning(views: Sequence[SlopeView], advice: Sequence[str]) -> Iterator[str]:
    for side, widen in zip(("left", "right"), advice, strict=True):
        count = sum(view.reaches(side) for view in views)
        if count > _NOTABLE_SHARE * len(views):
            which = f"In {count} of {len(views)} failures, the" if len(views) > 1 else "The"
            yield (
                f"{which} mechanism reaches the {side} side boundary, which then affects the "
                f"answer. {widen}, and see whether the answer changes."
            )
