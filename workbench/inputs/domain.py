"""Where a vertical line passes through the cells that a field lives on."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ..base.operations import Array
from ..fields import Cells, Grid
from ..fields.support import Support

Mask = NDArray[np.bool_]
AXES = "xyz"


@dataclass(frozen=True, eq=False)
class Column:
    """The stretch of a vertical line within each cell that it meets."""

    cells: NDArray[np.intp]
    bottoms: Array
    tops: Array
    slack: float

    def holds(self, levels: Array, region: Mask | None = None) -> Mask:
        within = np.abs(levels[:, None] - levels[:, None].clip(self.bottoms, self.tops))
        met = within <= self.slack
        return np.asarray((met if region is None else met & region[self.cells]).any(axis=1))


class Domain:
    """The last axis is the vertical one. A grid, or a cloud of points, counts as one box."""

    def __init__(self, support: Support) -> None:
        self.dim, self._corners = support.dim, None
        if isinstance(support, Cells):
            self._corners = support.corners
            self._low, self._high = support.corners.min(axis=1), support.corners.max(axis=1)
        elif isinstance(support, Grid):
            self._low = np.array([support.origin])
            self._high = self._low + np.multiply(support.shape, support.spacing)
        else:
            # The points stand for elements, which reach beyond them.
            margin = np.ptp(support.centres, axis=0).max() / support.size ** (1 / self.dim)
            self._low = support.centres.min(axis=0, keepdims=True) - margin
            self._high = support.centres.max(axis=0, keepdims=True) + margin
        self._slack = 1e-6 * float((self._high.max(axis=0) - self._low.min(axis=0)).max())

    @property
    def extent(self) -> str:
        ends = zip(AXES, self._low.min(axis=0), self._high.max(axis=0), strict=False)
        return " and ".join(f"{axis} from {low:.8g} to {high:.8g}" for axis, low, high in ends)

    def column(self, plan: Array) -> Column:
        """At a place in plan, which has all coordinates but the last."""
        low, high = self._low[:, :-1] - self._slack, self._high[:, :-1] + self._slack
        cells = np.flatnonzero(((low <= plan) & (plan <= high)).all(axis=1))
        if self._corners is None or self.dim == 1:
            return Column(cells, self._low[cells, -1], self._high[cells, -1], self._slack)
        # Every face of a cell's convex hull is among the simplices of its corners.
        corners = self._corners[cells] - np.append(plan, 0)
        faces = corners[:, list(combinations(range(corners.shape[1]), self.dim))]
        in_plan = np.concatenate([faces[..., :-1], np.ones((*faces.shape[:-1], 1))], axis=-1)
        upright = np.abs(np.linalg.det(in_plan)) < self._slack ** (self.dim - 1)
        in_plan[upright] = np.eye(self.dim)
        shares = np.linalg.inv(in_plan)[..., -1, :]
        pierced = ~upright & (shares > -1e-4).all(axis=-1)
        levels, met = (shares * faces[..., -1]).sum(axis=-1), pierced.any(axis=1)
        bottoms = levels.min(axis=1, where=pierced, initial=np.inf)
        tops = levels.max(axis=1, where=pierced, initial=-np.inf)
        return Column(cells[met], bottoms[met], tops[met], self._slack)

    def holds(self, point: Array) -> bool:
        return bool(self.column(point[:-1]).holds(point[-1:])[0])
