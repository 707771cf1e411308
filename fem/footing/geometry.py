"""One or two strip footings on a level layer, their mesh, and how they hold the soil."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..meshes.mesh import Array, Mesh, add_midside_nodes

_GROWTH = 0.5  # of an element's size with its distance from a footing's edge
_MOST_ELEMENTS = 10_000


@dataclass(frozen=True, kw_only=True)
class Footing:
    """A strip of `width` on a layer of `depth`, with a rough base and smooth sides.

    The sides are `extent` beyond the outer edges. With a `spacing`, from centre to centre, there
    are two such footings. A rigid footing stays straight and is free to tilt. Under a rough one
    the soil cannot spread. x runs from the left side, and y up from the base.
    """

    width: float
    depth: float
    extent: float
    spacing: float | None = None
    rigid: bool = False
    rough: bool = False

    def __post_init__(self) -> None:
        if not 1e-6 <= self.width <= 1e6:
            raise ValueError(f"width must be a positive length in m, not {self.width:g}.")
        for name in ("depth", "extent"):
            if not 0.01 <= (length := getattr(self, name)) / self.width <= 1000:
                raise ValueError(
                    f"{name} must be from 0.01 to 1000 times the width, not {length:g}. "
                    "Check that both are in m."
                )
        if self.spacing is not None and not 1.01 <= self.spacing / self.width <= 1000:
            raise ValueError(
                f"spacing runs from centre to centre, so it must be from 1.01 to 1000 times the "
                f"width of {self.width:g}, not {self.spacing:g}."
            )

    @property
    def centres(self) -> Array:
        """The x of each footing's centre."""
        offsets = [0.0] if self.spacing is None else [0.0, self.spacing]
        return self.extent + self.width / 2 + np.array(offsets)

    def mesh(
        self,
        *,
        element_size: float | None = None,
        edge_size: float | None = None,
        levels: tuple[float, ...] = (),
        refinement: int = 1,
    ) -> Mesh:
        """Rectangles that grow from `edge_size` at the footings' edges, up to `element_size`.

        Mesh lines follow the heights `levels`. `refinement` divides each element's sides.
        Elements are numbered up each column in turn, from the left.
        """
        for name, size in (("element_size", element_size), ("edge_size", edge_size)):
            if size is not None and not 1e-4 * self.width <= size < math.inf:
                raise ValueError(f"{name} must be 0.0001 of the width or more, not {size:g}.")
        if not all(0 < level < self.depth for level in levels):
            raise ValueError(f"levels must lie between 0 and the depth, not at {levels}.")
        span = max(self.extent, self.spacing or 0, self.width)
        # Elements far longer than the layer is deep carry a ripple away from the edges.
        wide = element_size or min(span / 5, max(self.depth, span / 40))
        tall = element_size or self.depth / 6
        edge = edge_size or self.width / 100

        def graded(*marks: float, largest: float = wide) -> Array:
            return _graded(marks, min(edge, largest), largest, refinement)

        half, outer = graded(0, self.width / 2), graded(0, self.extent)
        steps = [outer[::-1], half, half[::-1]]
        if self.spacing is not None:
            between = graded(0, (self.spacing - self.width) / 2)
            steps += [between, between[::-1], half, half[::-1]]
        x = np.cumsum(np.concatenate([[0], *steps, outer]))
        depths = sorted({self.depth - level for level in levels})
        y = np.cumsum(np.r_[0, graded(0, *depths, self.depth, largest=tall)[::-1]])
        if (count := (len(x) - 1) * (len(y) - 1)) > _MOST_ELEMENTS:
            raise ValueError(
                f"element_size gives {count} elements, and the limit is {_MOST_ELEMENTS}. Use "
                "larger elements, less refinement or a smaller extent, and lengths in m."
            )
        index = np.arange(len(x) * len(y)).reshape(len(x), len(y))
        quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=2)
        vertices = np.stack(np.meshgrid(x, y, indexing="ij"), axis=2).reshape(-1, 2)
        nodes, elements = add_midside_nodes(vertices, quads.reshape(-1, 4))
        base, sides = nodes[:, 1] == 0, np.isin(nodes[:, 0], x[[0, -1]])
        return Mesh(nodes, elements, np.c_[base | sides, base])


def _graded(marks: tuple[float, ...], least: float, largest: float, refinement: int) -> Array:
    """Element sizes that end on each mark, and follow min(least + growth × distance, largest)."""
    turn, bend = (largest - least) / _GROWTH, math.log(largest / least) / _GROWTH
    ends = np.array(marks, float)
    # The number of elements up to a distance is the integral of one over their size.
    counts = np.log1p(_GROWTH * np.minimum(ends, turn) / least) / _GROWTH
    counts += np.maximum(ends - turn, 0) / largest
    parts = [
        np.linspace(a, b, refinement * math.ceil((b - a) * (1 - 1e-9)) + 1)[1:]
        for a, b in pairwise(counts)
    ]
    t = np.concatenate([[0], *parts])
    reached = least * np.expm1(_GROWTH * np.minimum(t, bend)) / _GROWTH
    return np.diff(reached + np.maximum(t - bend, 0) * largest)


@dataclass(frozen=True, eq=False)
class Contact:
    """How the footings meet the soil, in terms of the mesh's free displacements."""

    ties: sparse.csr_matrix  # from the independent unknowns to the free displacements
    loads: Array  # (footing, free): the nodal forces of a pressure of 1 kPa
    gauges: Array  # (2 × footing, free): each one's settlement, then each one's clockwise tilt

    @classmethod
    def of(cls, footing: Footing, mesh: Mesh) -> "Contact":
        free, count = int((~mesh.fixed).sum()), len(footing.centres)
        number = np.cumsum(~mesh.fixed).reshape(-1, 2) - 1
        x, y = mesh.nodes.T
        surface = np.flatnonzero(y == y.max())
        surface = surface[np.argsort(x[surface])]
        ties, kept = sparse.eye(free, format="lil"), np.ones(free, bool)
        loads, gauges = np.zeros((count, free)), np.zeros((2 * count, free))
        for i, centre in enumerate(footing.centres):
            offsets = (x[surface] - centre) / footing.width
            under = abs(offsets) < 0.5 + 1e-8
            offsets, (across, up) = offsets[under], number[surface[under]].T
            if len(up) < 3 or abs(np.ptp(offsets) - 1) > 1e-7 or abs(offsets).min() > 1e-8:
                raise ValueError("mesh must be one that this footing's `mesh` method made.")
            lengths = np.diff(offsets[::2]) * footing.width
            for nodes, share in ((up[:-1:2], 1 / 6), (up[1::2], 2 / 3), (up[2::2], 1 / 6)):
                loads[i, nodes] -= share * lengths
            gauges[i, up[np.argmin(abs(offsets))]] = -1
            gauges[count + i, up[[0, -1]]] = np.array([1, -1]) / footing.width
            if footing.rigid:
                kept[up[1:-1]] = False
                ties[up[1:-1], up[0]] = 0.5 - offsets[1:-1]
                ties[up[1:-1], up[-1]] = 0.5 + offsets[1:-1]
            if footing.rough:
                kept[across[1:]] = False
                ties[across[1:], across[0]] = 1
        return cls(ties.tocsr()[:, kept], loads, gauges)
