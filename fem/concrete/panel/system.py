"""What all realisations of a panel share, and their internal forces and stiffness.

Forces are in MN. An element is a four-node rectangle with four Gauss points, and its eight
displacements fill one vector. Strains are ((εx + εy)/2, (εx − εy)/2, γxy/2): Mohr's circle.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...kernels.compiling import kernel
from ...kernels.lanes import (
    add_dot,
    add_multiples,
    lane_array,
    load,
    load_block,
    splat,
    store,
    store_block,
)
from ..materials import Array
from . import laws
from .cholesky import Indices, Skyline
from .grid import Grid
from .steel import GAUSS, Fibres, strain_rows

POINTS = np.array([(xi, eta) for eta in GAUSS for xi in GAUSS])


class System(NamedTuple):
    """Vectors of unknowns are padded to whole blocks of eight."""

    unknowns: Indices  # (element, 8)
    shape: Indices  # of each element: those with the same sides share their rows
    rows: Array  # (shape, point, component) by 8: the strains of unit displacements
    columns: Array  # (shape, half, unknown) by 8: the same transposed, two points to a half
    volume: Array  # of each of an element's points
    fibre_start: Indices  # by element
    fibre_rows: Array
    spring_unknowns: Indices  # (entry, 2)
    springs: Array
    spring_places: Indices
    places: Indices  # (element, 36): where its lower triangle lies in the skyline
    skyline: Skyline


class Matter(NamedTuple):
    """One realisation, its history, and its response to the latest displacements."""

    concrete: Array
    history: Array
    softening: Array  # the factor on each point's compressive stress
    response: Array
    steel: Array
    plastic: Array  # each fibre's plastic strain
    fibres: Array  # (strain, stress, slope)

    @classmethod
    def unstrained(cls, concrete: Array, steel: Array) -> "Matter":
        n, m = len(concrete), len(steel)
        history, response = np.zeros((n, laws.HISTORY)), np.zeros((n, 8))
        response[:, laws.COS_2] = 1
        return cls(concrete, history, np.ones(n), response, steel, np.zeros(m), np.zeros((m, 3)))


def discretise(grid: Grid, thickness: float, fibres: Fibres, springs: sparse.csr_matrix) -> System:
    unknowns = (2 * grid.elements[:, :, None] + np.arange(2)).reshape(-1, 8)
    _, first, shape = np.unique(grid.sides.round(9), axis=0, return_index=True, return_inverse=True)
    ex, ey, shear = strain_rows(grid.sides[first, None], POINTS)
    rows = np.stack([ex + ey, ex - ey, shear], axis=2) / 2
    halves = np.pad(rows.reshape(-1, 2, 6, 8), ((0, 0), (0, 0), (0, 2), (0, 0)))

    size = -(-2 * len(grid.nodes) // 8) * 8
    padding = sparse.identity(size - springs.shape[0])
    linear = sparse.block_diag([springs, padding], "coo")
    pairs = np.c_[linear.row, linear.col].astype(np.int64)[linear.row >= linear.col]
    i, j = np.tril_indices(8)
    low, high = np.sort([unknowns[:, i], unknowns[:, j]], axis=0)
    skyline = Skyline.of(np.r_[high.ravel(), pairs[:, 0]], np.r_[low.ravel(), pairs[:, 1]], size)
    return System(
        unknowns,
        shape.ravel(),
        _aligned(rows),
        _aligned(halves.swapaxes(2, 3)),
        thickness * grid.sides.prod(axis=1) / 4,
        np.searchsorted(fibres.element, np.arange(len(unknowns) + 1)),
        _aligned(fibres.strains),
        pairs,
        linear.data[linear.row >= linear.col],
        skyline.places(*pairs.T),
        np.ascontiguousarray(skyline.places(high, low)),  # or one element would compile anew
        skyline,
    )


def _aligned(rows: Array) -> Array:
    array = lane_array(rows.size // 8 + 1, np.float64)
    array[:-1] = rows.reshape(-1, 8)
    return array


@kernel
def internal_forces(system: System, matter: Matter, u: Any, forces: Any) -> None:
    """It also fills in the matter's response."""
    concrete, history, softening, response, steel, plastic, fibres = matter
    unknowns, fibre_rows = system.unknowns, system.fibre_rows
    rows, columns = system.rows, system.columns
    own, strains = np.empty(8), np.empty(16)
    o = splat(own, 0)
    zeros = (o, o, o, o, o, o, o, o)
    forces[:] = 0
    for e in range(len(unknowns)):
        for k in range(8):
            own[k] = u[unknowns[e, k]]
        for half in range(2):
            block = load_block(columns, 16 * system.shape[e] + 8 * half, zeros)
            store(strains, half, add_dot(own, 0, block, o))
        total = o
        for point in range(4):
            i, at = 4 * e + point, 8 * (point // 2) + 3 * (point % 2)
            centre = strains[at] + concrete[i, laws.SHRINKAGE]
            radius = np.sqrt(strains[at + 1] ** 2 + strains[at + 2] ** 2)
            cos, sin = 1.0, 0.0
            if radius > 1e-14:
                cos, sin = strains[at + 1] * (1 / radius), strains[at + 2] * (1 / radius)
            response[i, laws.COS_2], response[i, laws.SIN_2] = cos, sin
            for k in range(2):
                strain = centre + (1 - 2 * k) * radius
                stress, slope = laws.principal_stress(strain, k, i, concrete, history, softening[i])
                response[i, laws.MAJOR + k] = strain
                response[i, laws.MAJOR_STRESS + k] = stress
                response[i, laws.MAJOR_SLOPE + k] = slope
            major, minor = response[i, laws.MAJOR_STRESS], response[i, laws.MINOR_STRESS]
            residual = 2 * laws.RESIDUAL * concrete[i, laws.MODULUS]
            mean = (major + minor + residual * centre) * system.volume[e]
            shear = (major - minor + residual * radius) * system.volume[e]
            at = 12 * system.shape[e] + 3 * point
            total = total + mean * load(rows, at)
            total = total + shear * cos * load(rows, at + 1)
            total = total + shear * sin * load(rows, at + 2)
        for i in range(system.fibre_start[e], system.fibre_start[e + 1]):
            strain = 0.0
            for k in range(8):
                strain += fibre_rows[i, k] * own[k]
            stress, slope = laws.steel_stress(strain, i, steel, plastic)
            fibres[i, 0], fibres[i, 1], fibres[i, 2] = strain, stress, slope
            total = total + stress * steel[i, laws.VOLUME] * load(fibre_rows, i)
        store(own, 0, total)
        for k in range(8):
            forces[unknowns[e, k]] += own[k]
    for k in range(len(system.springs)):
        row, column = system.spring_unknowns[k, 0], system.spring_unknowns[k, 1]
        forces[row] += system.springs[k] * u[column]
        if row != column:
            forces[column] += system.springs[k] * u[row]


@kernel
def assemble(system: System, matter: Matter, floor: float, values: Any) -> None:
    """The tangent stiffness, with no slope below `floor` times the modulus: positive definite."""
    response, rows, flat = matter.response, system.rows, values.reshape(-1)
    work = np.empty((8, 8))
    o = splat(work, 0)
    for i in range(len(values)):
        store(values, i, o)
    for e in range(len(system.unknowns)):
        block = (o, o, o, o, o, o, o, o)
        for point in range(4):
            i, at = 4 * e + point, 12 * system.shape[e] + 3 * point
            cos, sin = response[i, laws.COS_2], response[i, laws.SIN_2]
            mean, direct, shear = load(rows, at), load(rows, at + 1), load(rows, at + 2)
            store(work, 0, mean + cos * direct + sin * shear)
            store(work, 1, mean - cos * direct - sin * shear)
            store(work, 2, cos * shear - sin * direct)
            modulus = matter.concrete[i, laws.MODULUS]
            # The axes' turning gives the shear modulus (σ1 − σ2) / 2(ε1 − ε2).
            gap, turning = response[i, laws.MAJOR] - response[i, laws.MINOR], modulus
            if gap > 1e-12:
                turning = (response[i, laws.MAJOR_STRESS] - response[i, laws.MINOR_STRESS]) / gap
            for k in range(3):
                slope = response[i, laws.MAJOR_SLOPE + k] if k < 2 else 2 * min(turning, modulus)
                scale = max(slope, floor * modulus) * system.volume[e]
                block = add_multiples(work, 8 * k, scale * load(work, k), block)
        for i in range(system.fibre_start[e], system.fibre_start[e + 1]):
            scaled = matter.fibres[i, 2] * matter.steel[i, laws.VOLUME] * load(system.fibre_rows, i)
            block = add_multiples(system.fibre_rows, 8 * i, scaled, block)
        store_block(work, 0, block)
        entry = 0
        for row in range(8):
            for column in range(row + 1):
                flat[system.places[e, entry]] += work[row, column]
                entry += 1
    for k in range(len(system.springs)):
        flat[system.spring_places[k]] += system.springs[k]
