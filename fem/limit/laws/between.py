"""A bar, a plastic hinge, a strut, or the push of soil on a pile."""

from typing import Any, NamedTuple

from ...kernels.lanes import maximum, minimum
from ...meshes.mesh import Array
from ..law import Cone, within


class Between(NamedTuple):
    """A force p from −`backwards` × capacity to the capacity. Its links have no slip."""

    capacity: Any
    backwards: Any  # 0 for a bar, which only pulls, and otherwise 1
    divided: Any  # 1 if F divides the capacity, and otherwise 0

    @classmethod
    def of(cls, capacity: Array, backwards: Array, divided: Array) -> "Between":
        return cls(within(capacity), backwards, divided)

    def in_units_of(self, stress: Array) -> "Between":
        return self._replace(capacity=self.capacity / stress)

    def cones(self, factor: Any) -> tuple[Cone, Cone]:
        capacity, backwards, divided = self
        most, one = capacity * (1 - divided + divided / factor), 0 * capacity + 1
        return Cone(most, one), Cone(backwards * most, -one)

    def project(self, cones: Any, bulk: Any, root: Any, p: Any, tau: Any) -> tuple[Any, Any]:
        high, low = cones[0].radius * root, -cones[1].radius * root
        slips = maximum(p - high, 0) / bulk, maximum(low - p, 0) / bulk
        return minimum(maximum(p, low), high), slips

    def loss(self, cones: Any, root: Any, tau: Any) -> tuple[Any, Any]:
        return self.divided * cones[0].radius * root, self.divided * cones[1].radius * root
