"""The mesh of a simple slope: an embankment block, squeezed to fit the face, on a foundation."""

import math
from dataclasses import dataclass, fields

import numpy as np

from .mesh import Array, Mesh, add_midside_nodes

_GROWTH = 0.5  # how fast element size grows with the distance from a refined line
_SINGULAR = 0.05  # the element size there, as a share of the largest
_GRADED = 0.2
_DEFAULT_ELEMENTS = 2500


@dataclass(frozen=True, kw_only=True)
class Slope:
    """A slope that falls to the right, in m. x runs from the left boundary, y up from the base."""

    height: float
    run: float  # horizontal length of the face; 0 is a vertical cut
    crest: float  # level ground behind the crest
    toe: float  # level ground beyond the toe
    depth: float  # soil below the toe, on a rough firm base

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            positive = name in ("height", "crest") or (name == "toe" and self.depth > 0)
            if not math.isfinite(value) or value < 0 or (positive and value == 0):
                wanted = "greater than 0" if positive else "0 or more"
                raise ValueError(f"{name} must be a length of {wanted}, not {value:g}")

    @property
    def width(self) -> float:
        return self.crest + self.run + (self.toe if self.depth else 0)

    @property
    def default_element_size(self) -> float:
        """A tenth of the height, or what keeps a wide or deep section affordable."""
        area = self.width * self.depth + (self.crest + self.run) * self.height
        return max(self.height / 10, math.sqrt(area / _DEFAULT_ELEMENTS))

    def count_elements(self, element_size: float | None = None) -> int:
        """How many elements `mesh` would make, found without making them."""
        bank_x, bank_y, toe_x, below_y = (side.count for side in self._sides(element_size))
        return bank_x * bank_y + (bank_x + toe_x) * below_y

    def mesh(self, element_size: float | None = None, *, refinement: float = 1) -> Mesh:
        """Elements no larger than `element_size`, with rollers at the sides and a fixed base.

        Slip lines start at the toe of a steep slope, or of one on a firm base, and the error
        there is of first order, so elements shrink towards it. Without `element_size` they
        also shrink a little towards any toe, and towards the base, where deep mechanisms slide.
        `refinement` divides every size.
        """
        sides = self._sides(element_size)
        bank_x, bank_y, toe_x, below_y = (side.points(refinement) for side in sides)
        toe = self.crest + self.run
        x = np.r_[toe - bank_x[::-1], toe + toe_x[1:]]
        y = np.r_[self.depth - below_y[::-1], self.depth + bank_y[1:]]
        x[0] = y[0] = 0
        squeeze = 1 - np.maximum(y - self.depth, 0) / self.height * self.run / toe
        vertices = np.stack(np.broadcast_arrays(np.outer(squeeze, x), y[:, None]), axis=-1)

        row, column = np.indices((len(y) - 1, len(x) - 1))
        soil = (row < len(below_y) - 1) | (column < len(bank_x) - 1)
        quads = (row * len(x) + column)[soil][:, None] + [0, 1, len(x) + 1, len(x)]
        used, quads = np.unique(quads, return_inverse=True)
        nodes, elements = add_midside_nodes(vertices.reshape(-1, 2)[used], quads.reshape(-1, 4))

        base = nodes[:, 1] == 0
        side = (nodes[:, 0] == 0) | ((nodes[:, 0] == x[-1]) & (self.depth > 0))
        return Mesh(nodes, elements, np.column_stack([base | side, base]))

    def _sides(self, element_size: float | None) -> tuple["_Side", ...]:
        """The lines from the toe to the left, the top, the right and the base."""
        size = self.default_element_size if element_size is None else element_size
        if not 0 < size < math.inf:
            raise ValueError(f"element_size must be a length greater than 0, not {size:g}")
        coarse = element_size is None and size > self.height / 10
        singular = self.run < self.height or self.depth < size or coarse
        at_base = _GRADED * size if element_size is None else size
        at_toe = _SINGULAR * min(size, self.height / 4) if singular else at_base
        return (
            _Side(self.crest + self.run, size, at_toe, size),
            _Side(self.height, size, at_toe, size),
            _Side(self.toe if self.depth else 0, size, at_toe, size),
            _Side(self.depth, size, at_toe, at_base),
        )


@dataclass(frozen=True)
class _Side:
    """A line divided into parts that grow from `first` and from `last` up to `size`."""

    length: float
    size: float
    first: float
    last: float

    @property
    def count(self) -> int:
        # The margin keeps a length of exactly n sizes at n parts.
        return math.ceil(self._parts_up_to()[1][-1] * (1 - 1e-9))

    def points(self, refinement: float) -> Array:
        distance, parts = self._parts_up_to()
        return np.interp(
            np.linspace(0, parts[-1], round(self.count * refinement) + 1), parts, distance
        )

    def _parts_up_to(self) -> tuple[Array, Array]:
        """∫ ds / h(s), for the wanted size h, on a grid that is finest at both ends."""
        distance = self.length * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        middle = (distance[1:] + distance[:-1]) / 2
        near = np.minimum(self.first + _GROWTH * middle, self.last + _GROWTH * middle[::-1])
        return distance, np.r_[0, np.cumsum(np.diff(distance) / np.minimum(near, self.size))]
