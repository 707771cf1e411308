"""One or two strip footings on a level layer, their mesh, and how they hold the soil."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..meshes.mesh import Array, Mesh, add_midside_nodes

_GROWTH = 0.5  # of an element's size with its distance from a footing's edge
# The same, for a slip line that crosses the mesh, and the size in widths from which they then grow.
_SLIP_GROWTH, _SLIP_SIZE = 0.14, 0.04
_MOST_ELEMENTS, _MOST_FOR_SLIP = 10_000, 25_000


@dataclass(frozen=True, kw_only=True)
class Footing:
    """A strip of `width` on a layer of `depth`, with a rough base and smooth sides.

    The sides are `extent` beyond the outer edges. With a `spacing`, from centre to centre, there
    are two such footings. A rigid footing stays straight and is free to tilt. Under a rough one
    the soil cannot spread. On plastic soil, a rigid one that is not `bonded` can lift and slide.
    x runs from the left side, and y up from the base.
    """

    width: float
    depth: float
    extent: float
    spacing: float | None = None
    rigid: bool = False
    rough: bool = False
    bonded: bool = True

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
        if not (self.bonded or self.rigid):
            raise ValueError("bonded must be true for a footing that is not rigid.")

    @property
    def centres(self) -> Array:
        """The x of each footing's centre."""
        offsets = [0.0] if self.spacing is None else [0.0, self.spacing]
        return self.extent + self.width / 2 + np.array(offsets)

    def bases(self, mesh: Mesh) -> list[tuple[NDArray[np.intp], Array]]:
        """The nodes under each footing, from the left, and their x from its centre, in widths."""
        x, y = mesh.nodes.T
        surface = np.flatnonzero(y == y.max())
        surface, found = surface[np.argsort(x[surface])], []
        for centre in self.centres:
            offsets = (x[surface] - centre) / self.width
            under = abs(offsets) < 0.5 + 1e-8
            offsets = offsets[under]
            if len(offsets) < 5 or abs(np.ptp(offsets) - 1) > 1e-7 or abs(offsets).min() > 1e-8:
                raise ValueError("mesh must be one that this footing's `mesh` method made.")
            found.append((surface[under], offsets))
        return found

    def mesh(
        self,
        *,
        element_size: float | None = None,
        edge_size: float | None = None,
        levels: tuple[float, ...] = (),
        refinement: int = 1,
        collapse: bool = False,
    ) -> Mesh:
        """Rectangles that grow from `edge_size` at the footings' edges, up to `element_size`.

        Mesh lines follow the heights `levels`. `refinement` divides each element's sides.
        For `collapse` they grow more slowly round a rough or unbonded rigid footing, whose slip
        lines are sharp. Elements are numbered up each column in turn, from the left.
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
        sharp = collapse and self.rigid and (self.rough or not self.bonded)
        slip_size = _SLIP_SIZE * self.width if sharp else math.inf
        edge = edge_size or (slip_size if sharp and self.rough else self.width / 100)

        def graded(*marks: float, largest: float = wide) -> Array:
            return _graded(marks, min(edge, largest), slip_size, largest, refinement)

        half, outer = graded(0, self.width / 2), graded(0, self.extent)
        steps = [outer[::-1], half, half[::-1]]
        if self.spacing is not None:
            between = graded(0, (self.spacing - self.width) / 2)
            steps += [between, between[::-1], half, half[::-1]]
        x = np.cumsum(np.concatenate([[0], *steps, outer]))
        depths = sorted({self.depth - level for level in levels})
        y = np.cumsum(np.r_[0, graded(0, *depths, self.depth, largest=tall)[::-1]])
        most = _MOST_FOR_SLIP if sharp else _MOST_ELEMENTS
        if (count := (len(x) - 1) * (len(y) - 1)) > most:
            raise ValueError(
                f"element_size gives {count} elements, and the limit is {most}. Use "
                "larger elements, less refinement or a smaller extent, and lengths in m."
            )
        index = np.arange(len(x) * len(y)).reshape(len(x), len(y))
        quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=2)
        vertices = np.stack(np.meshgrid(x, y, indexing="ij"), axis=2).reshape(-1, 2)
        nodes, elements = add_midside_nodes(vertices, quads.reshape(-1, 4))
        base, sides = nodes[:, 1] == 0, np.isin(nodes[:, 0], x[[0, -1]])
        return Mesh(nodes, elements, np.c_[base | sides, base])


def _graded(
    marks: tuple[float, ...], least: float, slip_size: float, largest: float, refinement: int
) -> Array:
    """Element sizes that end on each mark.

    They follow the least of `least` and `slip_size`, each grown with the distance, and `largest`.
    """
    ends = np.array(marks, float)
    turn = max(slip_size - least, 0) / (_GROWTH - _SLIP_GROWTH)
    middle = min(least + _GROWTH * turn, largest)
    spans = (least, middle, _GROWTH), (middle, largest, _SLIP_GROWTH)
    # The number of elements up to a distance is the integral of one over their size.
    counts = np.zeros(len(ends))
    for small, large, growth in spans:
        counts += np.log1p(growth * ends.clip(0, (large - small) / growth) / small) / growth
        ends -= (large - small) / growth
    counts += np.maximum(ends, 0) / largest
    parts = [
        np.linspace(a, b, refinement * math.ceil((b - a) * (1 - 1e-9)) + 1)[1:]
        for a, b in pairwise(counts)
    ]
    t = np.concatenate([[0], *parts])
    reached = np.zeros(len(t))
    for small, large, growth in spans:
        bend = math.log(large / small) / growth
        reached += small * np.expm1(growth * t.clip(0, bend)) / growth
        t -= bend
    return np.diff(reached + np.maximum(t, 0) * largest)


@dataclass(frozen=True, eq=False)
class Contact:
    """How the footings meet the soil, in terms of the mesh's free displacements."""

    ties: sparse.csr_matrix  # from the independent unknowns to the free displacements
    # (3 × footing, free): the nodal forces of 1 kPa on each, then of 1 kN/m to the right, and then
    # of 1 kNm/m clockwise.
    loads: Array
    gauges: Array  # (2 × footing, free): each one's settlement, then each one's clockwise tilt

    @classmethod
    def of(cls, footing: Footing, mesh: Mesh, *, edges: bool = True) -> "Contact":
        """Without its `edges`, a rigid footing leaves the node under each of them free.

        Plastic soil's displacement jumps there. The mesh spreads that over an element, which
        would otherwise lie wholly outside the footing, and widen it.
        """
        free, count = int((~mesh.fixed).sum()), len(footing.centres)
        number = np.cumsum(~mesh.fixed).reshape(-1, 2) - 1
        ties, kept = sparse.eye(free, format="lil"), np.ones(free, bool)
        loads, gauges = np.zeros((3 * count, free)), np.zeros((2 * count, free))
        for i, (nodes, offsets) in enumerate(footing.bases(mesh)):
            span, (across, up) = footing.width, number[nodes].T
            if edges or not footing.rigid:
                lengths = np.diff(offsets[::2]) * footing.width
                for rows, share in ((up[:-1:2], 1 / 6), (up[1::2], 2 / 3), (up[2::2], 1 / 6)):
                    loads[i, rows] -= share * lengths
            else:
                across, up, held = across[1:-1], up[1:-1], np.ptp(offsets[1:-1])
                span, offsets = held * footing.width, offsets[1:-1] / held
                loads[i, up[[0, -1]]] = -footing.width / 2
            gauges[i, up[np.argmin(abs(offsets))]] = -1
            gauges[count + i, up[[0, -1]]] = np.array([1, -1]) / span
            loads[count + i, across[0]], loads[2 * count + i] = 1, gauges[count + i]
            if footing.rigid:
                kept[up[1:-1]] = False
                ties[up[1:-1], up[0]] = 0.5 - offsets[1:-1]
                ties[up[1:-1], up[-1]] = 0.5 + offsets[1:-1]
            if footing.rough:
                kept[across[1:]] = False
                ties[across[1:], across[0]] = 1
        return cls(ties.tocsr()[:, kept], loads, gauges)
