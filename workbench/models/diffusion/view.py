"""One realisation along the line: its conductivity and, once solved, its profile."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...base.operations import Array
from ..base import View
from ..drawing import BLUE, RED, charts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class DiffusionView(View):
    x: Array  # of the nodes
    conductivity: Array
    position: float
    nodal: Array | None = None
    at_means: Array | None = None

    @property
    def value(self) -> float:
        assert self.nodal is not None
        return float(np.interp(self.position, self.x, self.nodal))

    @cached_property
    def caption(self) -> str:  # type: ignore[override]
        if self.nodal is None:
            return "The conductivity of one realisation."
        return f"The value at x = {self.position:.3g} is {self.value:.4g}."

    def figure(self) -> "Figure":
        figure, panels = charts(3, 1 + (self.nodal is not None))
        for axes, label in zip(panels, ("Conductivity", "Value"), strict=False):
            axes.set(xlabel="x", ylabel=label, xlim=(0, 1.01 * self.x[-1]))
        panels[0].stairs(self.conductivity, self.x, baseline=None, color=BLUE, lw=0.9)
        if self.nodal is not None:
            panels[1].plot(self.x, self.nodal, color=BLUE, label="This realisation")
            panels[1].plot(self.position, self.value, "o", color=RED, label="Output")
            if self.at_means is not None and not np.array_equal(self.at_means, self.nodal):
                panels[1].plot(self.x, self.at_means, "--", color="#666", label="At the means")
            panels[1].legend(frameon=False)
        return figure
