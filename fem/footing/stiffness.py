"""Assemble, factorise and solve on one mesh, with a realisation in each vector lane.

Strains are (εx + εy, εx − εy, γxy), and the stresses that work on them ((σx + σy)/2, (σx − σy)/2,
τxy), with tension positive. Isotropic elasticity is then diagonal, and Mohr-Coulomb a round cone.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..kernels.compiling import kernel
from ..kernels.lanes import add_dot, lane_array, load, load_block, splat, store, store_block
from ..kernels.panels import gather, scatter
from ..meshes.mesh import Array
from ..meshes.quadrature import GaussPoints
from .cholesky import Indices, Pattern, analyse, factorise

LANES = 8


class Stiffness(NamedTuple):
    """What all realisations share. Vectors of unknowns have `size` rows, the last a dummy."""

    pattern: Pattern
    strains: Array  # (element, unknown, point, component): B; flat
    weights: Array  # (element, point), in m²; flat
    numbers: Indices  # (element, unknown), rising in each element; flat
    places: Indices  # where each entry of each element's lower triangle is stored; flat
    padding: Indices  # the diagonal entries that only fill blocks up
    size: int


class Joints(NamedTuple):
    """Further points, in fours, whose strains are an opening and a slip."""

    opening: sparse.csr_matrix
    slip: sparse.csr_matrix
    weights: Array  # (four, point)
    cells: Indices  # the element on which each four lies


def discretise(
    points: GaussPoints, ties: sparse.csr_matrix, joints: Joints | None = None
) -> tuple[Stiffness, sparse.csr_matrix]:
    """The system for the displacements `ties` @ unknowns, and `ties` in its own numbering.

    They are the mesh's free ones, and then any that only the `joints` have.
    """
    ex, ey, shear = points.strain_matrices()
    maps, weights, centres = [ex + ey, ex - ey, shear], points.weights, points.mesh.centres
    nodal = points.numbers.reshape(len(weights), 16)
    incidence = sparse.csr_matrix(
        (np.ones(nodal.size), nodal.ravel(), np.arange(0, nodal.size + 1, 16)),
        (len(weights), points.unknowns + 1),
    )[:, :-1]
    if joints:
        fours = sparse.kron(sparse.eye(len(joints.cells)), np.ones((1, 4)), "csr")
        touched = fours @ (abs(joints.opening) + abs(joints.slip))
        more = touched, joints.opening, 0 * joints.slip, joints.slip
        widen = sparse.eye(points.unknowns, ties.shape[0])
        incidence, *maps = (
            sparse.vstack([a @ widen, b], "csr")
            for a, b in zip((incidence, *maps), more, strict=True)
        )
        weights, centres = np.r_[weights, joints.weights], np.r_[centres, centres[joints.cells]]
    elements, incidence = len(weights), incidence @ abs(ties)
    position = _dissect(incidence, centres)
    dummy = 4 * (int(position.max()) // 4 + 1)
    renumber = sparse.eye(dummy + 1, format="csr")[position]
    ties, incidence = ties @ renumber, (incidence @ renumber).sorted_indices()
    numbers = np.full((elements, 16), dummy)
    numbers[np.arange(16) < np.diff(incidence.indptr)[:, None]] = incidence.indices

    rows, columns = np.broadcast_arrays(
        np.arange(4 * elements).reshape(elements, 1, 4), numbers[:, :, None]
    )
    strains = [(b @ ties)[rows.ravel(), columns.ravel()].A1 for b in maps]
    rows, columns = (numbers[:, k].ravel() for k in np.tril_indices(16))
    real, padding = rows < dummy, np.setdiff1d(np.arange(dummy), position)
    pattern, found = analyse(np.r_[rows[real], padding], np.r_[columns[real], padding], dummy)
    places = np.full(len(rows), 16 * len(pattern.columns))
    places[real], padding = np.split(found, [real.sum()])
    flat = np.stack(strains, axis=1).ravel()
    weights = weights.ravel()
    return Stiffness(pattern, flat, weights, numbers.ravel(), places, padding, dummy + 1), ties


def _dissect(incidence: sparse.csr_matrix, centres: Array) -> Indices:
    """Each unknown's row, by nested dissection of the grid of elements.

    Each separator is padded to whole blocks. A block that straddled two would join their fill,
    which costs 2.5 times the work.
    """
    grid = np.c_[*(np.unique(along, return_inverse=True)[1] for along in centres.T)]
    touching = np.bincount(incidence.indices)
    position = np.full(len(touching), -1)

    def number(elements: Indices, first: int) -> int:
        if len(elements) > 3:
            along = grid[elements, np.ptp(grid[elements], axis=0).argmax()]
            lower = along <= (along.min() + along.max()) // 2
            first = number(elements[~lower], number(elements[lower], first))
        seen, counts = np.unique(incidence[elements].indices, return_counts=True)
        own = seen[(counts == touching[seen]) & (position[seen] < 0)]
        position[own] = first + np.arange(len(own))
        first += len(own)
        return first + -first % 4 * (len(elements) > 3)

    number(np.arange(len(centres)), 0)
    return position


def lanes(rows: int) -> Array:
    return lane_array(rows, np.float64)


def empty_factor(system: Stiffness) -> Array:
    return lanes(16 * len(system.pattern.columns) + 1)


@kernel
def symmetric_product(d: Any, x: Any) -> Any:
    """D x, for the entries 00, 01, 02, 11, 12 and 22 of D."""
    return (
        d[0] * x[0] + d[1] * x[1] + d[2] * x[2],
        d[1] * x[0] + d[3] * x[1] + d[4] * x[2],
        d[2] * x[0] + d[4] * x[1] + d[5] * x[2],
    )


@kernel
def factorise_tangent(system: Stiffness, tangent: Any, factor: Any) -> None:
    """The factor of Σ w BᵀDB, where `tangent` has six rows of D for each Gauss point."""
    b, places, o = system.strains, system.places, splat(factor, 0)
    six = (o, o, o, o, o, o)
    for row in range(len(factor)):
        store(factor, row, o)
    for row in system.padding:
        store(factor, row, splat(factor, 1))
    stresses, entry = np.empty((12, LANES)), 0
    for element in range(len(system.weights) // 4):
        for i in range(16):
            for g in range(4):
                point, at = 4 * element + g, 192 * element + 12 * i + 3 * g
                w = system.weights[point]
                strain = splat(b, w * b[at]), splat(b, w * b[at + 1]), splat(b, w * b[at + 2])
                d = load_block(tangent, 6 * point, six)
                store_block(stresses, 3 * g, symmetric_product(d, strain))
            stress = load_block(stresses, 0, (o, o, o, o, o, o, o, o, o, o, o, o))
            for j in range(i + 1):
                row = places[entry]
                store(
                    factor, row, load(factor, row) + add_dot(b, 192 * element + 12 * j, stress, o)
                )
                entry += 1
    factorise(system.pattern, factor)


@kernel
def find_strains(system: Stiffness, u: Any, strains: Any) -> None:
    """strains = B u, with three rows for each Gauss point."""
    o = splat(u, 0)
    zeros = (o, o, o, o, o, o, o, o, o, o, o, o)
    for e in range(len(system.weights) // 4):
        found = gather(system.strains, 192 * e, system.numbers, 16 * e, 16 * e + 16, u, zeros)
        store_block(strains, 12 * e, found)


@kernel
def add_forces(system: Stiffness, weighted: Any, forces: Any) -> None:
    """forces += Bᵀ weighted, for stresses that are already multiplied by their weights."""
    o = splat(forces, 0)
    for e in range(len(system.weights) // 4):
        stress = load_block(weighted, 12 * e, (o, o, o, o, o, o, o, o, o, o, o, o))
        scatter(system.strains, 192 * e, system.numbers, 16 * e, 16 * e + 16, forces, stress)
