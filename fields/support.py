"""Where a field lives: points, the cells of a regular grid, or the cells of a mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, finite_array, is_count, require_memory
from .solids import AS_HEXAHEDRON, CUBE, jacobians, tetrahedron_rule, trilinear

_GAUSS = {
    2: (np.array([-1, 1]) / 3**0.5, np.ones(2)),
    3: (np.array([-1, 0, 1]) * 0.6**0.5, np.array([5, 8, 5]) / 9),
}


@dataclass(frozen=True, eq=False, init=False)
class Points:
    """Points of shape (m, dim), or (m,) on a line, and the areas that Karhunen-Loève gives them."""

    coordinates: Array
    weights: Array

    def __init__(self, coordinates: ArrayLike, weights: ArrayLike | None = None) -> None:
        points = finite_array(coordinates, "coordinates")
        if points.ndim == 1:
            points = points[:, None]
        if points.ndim != 2 or not len(points) or points.shape[1] not in (1, 2, 3):
            raise ValueError(
                f"coordinates must have shape (m,), (m, 1), (m, 2) or (m, 3), with m ≥ 1, "
                f"not {np.shape(coordinates)}."
            )
        areas = finite_array(np.ones(len(points)) if weights is None else weights, "weights")
        if areas.shape != (len(points),) or (areas <= 0).any():
            raise ValueError(f"weights must be {len(points)} positive numbers, one for each point.")
        object.__setattr__(self, "coordinates", points)
        object.__setattr__(self, "weights", areas)

    @property
    def size(self) -> int:
        return len(self.coordinates)

    @property
    def dim(self) -> int:
        return self.coordinates.shape[1]

    @property
    def centres(self) -> Array:
        return self.coordinates


@dataclass(frozen=True, init=False)
class Grid:
    """Equal cells: `shape` counts them along x, y and z, and `origin` is the lowest corner.

    Values are in C order, so `values.reshape(grid.shape)[i, j]` is the i-th cell along x.
    """

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    origin: tuple[float, ...]

    def __init__(
        self, shape: int | Sequence[int], spacing: ArrayLike = 1.0, *, origin: ArrayLike = 0.0
    ) -> None:
        counts = np.atleast_1d(np.asarray(shape, dtype=object))
        if counts.shape not in ((1,), (2,), (3,)) or not all(is_count(n) for n in counts):
            raise ValueError(f"shape must be one to three whole numbers of cells, not {shape!r}.")
        object.__setattr__(self, "shape", tuple(int(n) for n in counts))
        for name, given in (("spacing", spacing), ("origin", origin)):
            values = finite_array(given, name)
            if values.shape not in ((), counts.shape):
                raise ValueError(f"{name} must be one number, or one for each axis, not {given!r}.")
            object.__setattr__(self, name, tuple(np.broadcast_to(values, counts.shape).tolist()))
        if min(self.spacing) <= 0:
            raise ValueError(f"spacing must be positive, not {spacing!r}.")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dim(self) -> int:
        return len(self.shape)

    @property
    def centres(self) -> Array:
        require_memory(3 * self.dim * self.size, f"A grid of {self.size} cells", "Use fewer cells.")
        index = np.indices(self.shape).reshape(self.dim, -1).T
        return (index + 0.5) * self.spacing + self.origin

    @property
    def weights(self) -> Array:
        return np.broadcast_to(math.prod(self.spacing), self.size)

    def _cells(self, chosen: np.ndarray) -> "Cells":
        """Some of the cells, by their corners."""
        index = np.column_stack(np.unravel_index(chosen, self.shape))
        box = (CUBE[: 2**self.dim, : self.dim] + 1) / 2
        return Cells((index[:, None] + box) * self.spacing + self.origin)


@dataclass(frozen=True, eq=False, init=False)
class Cells:
    """Quadrilaterals (m, 4, 2), triangles (m, 3, 2) or segments (m, 2, 1), by their corners.

    Corners go round a cell in either direction. A quadrilateral may repeat one to be a triangle.
    Tetrahedra (m, 4, 3), pyramids (m, 5, 3), wedges (m, 6, 3) and hexahedra (m, 8, 3) list their
    base and then their top, as VTK does. A hexahedron may repeat corners to be any of the others.
    """

    corners: Array

    def __init__(self, corners: ArrayLike) -> None:
        array = finite_array(corners, "corners")
        solids = [(count, 3) for count in AS_HEXAHEDRON]
        if array.shape[1:] not in ((4, 2), (3, 2), (2, 1), *solids) or not len(array):
            raise ValueError(
                "corners must have shape (m, 4, 2) for quadrilaterals, (m, 3, 2) for triangles, "
                "(m, 2, 1) for segments or (m, 4, 3), (m, 5, 3), (m, 6, 3) or (m, 8, 3) for "
                f"solids, with m ≥ 1, not {array.shape}."
            )
        object.__setattr__(self, "corners", array)
        if self.dim == 3:
            parts = jacobians(array)
            area = np.abs(parts.sum(axis=1))
            crossed = np.abs(parts).sum(axis=1) > 1.05 * area
        else:
            jacobian = self._maps()[:, 2]
            area = jacobian[:, 0]
            # A simple quadrilateral turns backwards at one corner at most; a bow tie, at two.
            at_corners = area[:, None] + jacobian[:, 1:3] @ [[1, 1, -1, -1], [1, -1, 1, -1]]
            crossed = (at_corners < -1e-6 * area[:, None]).sum(axis=1) > 1
        flat = area <= 1e-12 * np.ptp(array, axis=1).prod(axis=1)
        if (flat | crossed).any():
            raise ValueError(
                f"corners: cell {np.argmax(flat | crossed)} has no extent, or its sides cross. "
                "List the corners in order round each cell, and leave out empty cells."
            )

    @property
    def size(self) -> int:
        return len(self.corners)

    @property
    def dim(self) -> int:
        return self.corners.shape[2]

    @property
    def centres(self) -> Array:
        """Centroids."""
        points, weights = self._quadrature()
        return np.einsum("mq,mqd->md", weights, points)

    @property
    def weights(self) -> Array:
        """Lengths, areas or volumes."""
        if self.dim == 3:
            return np.abs(jacobians(self.corners).sum(axis=1))
        return self._maps()[:, 2, 0]

    def _maps(self) -> Array:
        """x, y and the area density of each cell, (m, 3, 4), as multiples of 1, s, t and st.

        s and t run from −1 to 1. A segment is a cell that does not depend on t.
        """
        order = {4: [0, 1, 2, 3], 3: [0, 1, 2, 2], 2: [0, 1, 1, 0]}[self.corners.shape[1]]
        basis = np.array([[1, 1, 1, 1], [-1, 1, 1, -1], [-1, -1, 1, 1], [1, -1, 1, -1]]) / 4
        first = self.corners[:, :1]
        maps = np.zeros((self.size, 3, 4))
        maps[:, : self.dim] = (basis @ (self.corners[:, order] - first)).transpose(0, 2, 1)
        maps[:, : self.dim, 0] += first[:, 0]
        x, y = maps[:, 0], maps[:, 1]
        if self.dim == 1:
            maps[:, 2, 0] = 2 * x[:, 1]
        else:
            for term, (i, j) in enumerate([(1, 2), (1, 3), (3, 2)]):
                maps[:, 2, term] = 4 * (x[:, i] * y[:, j] - x[:, j] * y[:, i])
        maps[:, 2] *= np.sign(maps[:, 2, :1])
        return maps

    def _at(self, reference: Array) -> tuple[Array, Array]:
        """The images (m, q, dim) of points (1 or m, q, dim) from −1 to 1, and their masses."""
        if self.dim == 3:
            return trilinear(self.corners, reference)
        s = reference[..., 0]
        t = reference[..., 1] if self.dim == 2 else np.zeros_like(s)
        values = self._maps() @ np.stack([np.ones_like(s), s, t, s * t], axis=1)
        return values[:, : self.dim].transpose(0, 2, 1), values[:, 2]

    def _quadrature(self, panels: int = 1, order: int = 2) -> tuple[Array, Array]:
        """Gauss points (m, q, dim), `order` to a panel each way, and weights that sum to 1."""
        if (panels, order, *self.corners.shape[1:]) == (1, 2, 4, 3):
            return tetrahedron_rule(self.corners)
        within, shares = _GAUSS[order]
        nodes = (2 * np.arange(panels)[:, None] + 1 + within) / panels - 1
        reference, weights = (
            np.reshape(np.meshgrid(*[along] * self.dim), (self.dim, -1)).T
            for along in (nodes, np.tile(shares, panels))
        )
        points, mass = self._at(reference[None])
        mass = mass * weights.prod(axis=1)
        return points, mass / mass.sum(axis=1, keepdims=True)


Support = Points | Grid | Cells


def part_of(support: Support, chosen: np.ndarray, average: bool) -> Cells | Points:
    """The places of the chosen values: cells if they are averages, or else points."""
    if isinstance(support, Points):
        return Points(support.coordinates[chosen])
    cells = support._cells(chosen) if isinstance(support, Grid) else Cells(support.corners[chosen])
    return cells if average else Points(cells.centres)


def bounds(support: Support) -> tuple[Array, Array]:
    """Of a box round it, which is not flat along any axis."""
    if isinstance(support, Grid):
        return np.array(support.origin), support.origin + np.multiply(
            support.shape, support.spacing
        )
    points = support.corners if isinstance(support, Cells) else support.centres[:, None]
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    margin = (low == high) * ((high - low).max() / 20 or 1)
    return low - margin, high + margin
