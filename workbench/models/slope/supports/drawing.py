"""The supports, with their forces and hinges at collapse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ....base.operations import Array
from ....fem.supports.member import normal_to
from .blocks import Carried, what_failed
from .capacity import FAILURES, SOIL, Support

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTHS = {"bar": 1.3, "strut": 2.0, "wall": 3.0, "pile": 2.5}
_FORCE, _MOMENT = "#1b7f5c", "#5b3fa8"
_TALLEST = {False: 0.05, True: 0.13}  # of the section's height: the diagrams of force and moment
_YIELDS = 0.003  # of the work that F takes from the soil


@dataclass(frozen=True, eq=False)
class Drawing:
    supports: Sequence[Support]
    height: float
    carried: Carried | None = None  # of one realisation

    def draw(self, axes: "Axes", forces: bool) -> None:
        from matplotlib.patheffects import withStroke

        for support in (x for x in self.supports if x.drawn):
            ends, width = support.member.ends, _WIDTHS[support.drawn]
            x, y = np.vstack([ends[:, 0], ends[-1:, 1]]).T
            halo = [withStroke(linewidth=width + 1.2, foreground="w")]
            dashes = (3, 1) if support.drawn == "pile" else ()
            axes.plot(x, y, c="#111", lw=width, dashes=dashes, path_effects=halo, zorder=4)
        if forces and self.carried is not None:
            for bends in (False, True):
                self._draw_forces(axes, bends)

    @property
    def caption(self) -> str:
        if self.carried is None or not np.isfinite(code := what_failed(self.carried)[0]):
            return ""
        failure = FAILURES[int(code) - 1]
        parts = ["The soil fails alone." if failure == SOIL else f"What fails: {failure}."]
        if force := self._largest(False):
            parts.append(
                f"Green shows the axial forces, up to {_rounded(force)} kN per metre of slope."
            )
        if moment := self._largest(True):
            parts.append(f"Violet shows the moments, up to {_rounded(moment)} kNm per metre.")
        return " ".join(["", *parts, *["Rings mark what yields."] * (failure != SOIL)])

    def _each(self, bends: bool) -> list[tuple[int, Array, Array]]:
        """The bars and struts, or the hinges, with their forces and their work."""
        assert self.carried is not None
        ends = np.cumsum([len(x.member.cells) for x in self.supports])[:-1]
        force, work = (np.split(x[0], ends) for x in self.carried[:2])
        return [
            (i, force[i], work[i])
            for i, x in enumerate(self.supports)
            if (x.member.bends if bends else x.drawn in ("bar", "strut"))
        ]

    def _largest(self, bends: bool) -> float:
        return max((abs(force).max() for _, force, _ in self._each(bends)), default=0.0)

    def _draw_forces(self, axes: "Axes", bends: bool) -> None:
        scale = _TALLEST[bends] * self.height / (self._largest(bends) or 1)
        colour = _MOMENT if bends else _FORCE
        for i, force, work in self._each(bends):
            ends = self.supports[i].member.ends
            if bends:
                pieces = self.supports[i - 1].member.ends
                line, values = np.vstack([pieces[:, 0], pieces[-1:, 1]]), np.r_[0, force, 0]
                directions = np.gradient(line, axis=0)
            else:
                line, values = ends.reshape(-1, 2), force.repeat(2)
                directions = np.tile(line[-1] - line[0], (len(line), 1))
                directions *= np.sign(directions[0, 0]) or 1
            normals = normal_to(directions) / np.hypot(*directions.T)[:, None]
            outline = np.vstack([line + scale * values[:, None] * normals, line[::-1]])
            axes.fill(*outline.T, fc=colour, ec=colour, alpha=0.55, lw=0.6, zorder=3)
            peaks = (work >= np.r_[0, work[:-1]]) & (work > np.r_[work[1:], 0]) & (work > _YIELDS)
            ring: dict[str, Any] = {"ms": 6, "mfc": "w", "mec": colour, "mew": 1.6, "zorder": 5}
            axes.plot(*ends[peaks].mean(axis=1).T, "o", **ring)


def _rounded(value: float) -> str:
    return f"{value:.{int(value < 10)}f}"
