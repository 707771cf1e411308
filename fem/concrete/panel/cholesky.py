"""The Cholesky factor of one skyline matrix, in 8×8 blocks whose columns are vectors.

A realisation follows its own path of steps and iterations, so the vector lanes hold the rows of a
block and not several realisations. A diagonal block of the factor is stored as its inverse.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.compiling import kernel
from ...kernels.lanes import add_dot, add_multiples, load, load_block, splat, store, store_block

Indices = NDArray[np.int64]

_LEAST_PIVOT = 1e-14  # of the diagonal entry; anything less is rounding error


class Skyline(NamedTuple):
    """Block (row, column) is number offset[row] + column, for columns from first[row] to row."""

    first: Indices
    offset: Indices

    @classmethod
    def of(cls, rows: Indices, columns: Indices, size: int) -> "Skyline":
        """For these entries of a lower triangle. `size` is a multiple of 8."""
        own = np.arange(size // 8)
        first = own.copy()
        np.minimum.at(first, rows // 8, columns // 8)
        return cls(first, np.cumsum(own - first + 1) - 1 - own)

    @property
    def vectors(self) -> int:
        return 8 * int(self.offset[-1] + len(self.offset))

    def places(self, rows: Indices, columns: Indices) -> Indices:
        return 64 * (self.offset[rows // 8] + columns // 8) + 8 * (columns % 8) + rows % 8


@kernel
def factorise(skyline: Skyline, values: Any) -> None:
    """Overwrite the lower triangle with its factor."""
    first, offset = skyline
    o = splat(values, 0)
    zeros = (o, o, o, o, o, o, o, o)
    work = np.empty((8, 8))
    for row in range(len(first)):
        for column in range(first[row], row + 1):
            at = 8 * (offset[row] + column)
            block = load_block(values, at, zeros)
            for k in range(8 * max(first[row], first[column]), 8 * column):
                own = o - load(values, 8 * offset[row] + k)
                block = add_multiples(values, 64 * offset[column] + 8 * k, own, block)
            store_block(work, 0, block)
            if column == row:
                _invert_factor(work, values, at)
                continue
            block, inverse = zeros, 64 * (offset[column] + column)
            for k in range(8):
                block = add_multiples(values, inverse + 8 * k, load(work, k), block)
            store_block(values, at, block)


@kernel
def _invert_factor(work: Any, values: Any, at: int) -> None:
    """Put L⁻¹ at `at`, where `work` is LLᵀ. The column operations on L turn I into L⁻ᵀ."""
    floors = np.empty(8)
    for k in range(8):
        floors[k] = _LEAST_PIVOT * values[at + k, k]
        store(values, at + k, splat(values, 0))
        values[at + k, k] = 1
    for k in range(8):
        scale = 1 / np.sqrt(max(work[k, k], floors[k]))
        column, inverse = (
            load(work, k) * splat(work, scale),
            load(values, at + k) * splat(work, scale),
        )
        store(values, at + k, inverse)
        for j in range(k + 1, 8):
            entry = splat(work, work[k, j] * scale)
            store(work, j, load(work, j) - entry * column)
            store(values, at + j, load(values, at + j) - entry * inverse)
    for k in range(8):
        for j in range(k):
            values[at + j, k], values[at + k, j] = values[at + k, j], 0.0


@kernel
def substitute(skyline: Skyline, values: Any, x: Any, sums: Any) -> None:
    """x = L⁻ᵀL⁻¹x. `sums` is room for a vector for each unknown."""
    first, offset = skyline
    o = splat(values, 0)
    zeros = (o, o, o, o, o, o, o, o)
    for row in range(len(first)):
        known = o
        for column in range(first[row], row):
            block = load_block(values, 8 * (offset[row] + column), zeros)
            known = add_dot(x, 8 * column, block, known)
        store(x, row, load(x, row) - known)
        store(x, row, add_dot(x, 8 * row, load_block(values, 8 * (offset[row] + row), zeros), o))
        store_block(sums, 8 * row, zeros)
    for row in range(len(first) - 1, -1, -1):
        for k in range(8):
            x[row, k] -= _across(sums, 8 * row + k)
        rest = load(x, row)
        for k in range(8):
            store(sums, 8 * row + k, rest * load(values, 8 * (offset[row] + row) + k))
            x[row, k] = _across(sums, 8 * row + k)
        solved = load(x, row)
        for k in range(8 * first[row], 8 * row):
            store(sums, k, load(sums, k) + solved * load(values, 8 * offset[row] + k))


@kernel
def _across(a: Any, i: int) -> Any:
    return (a[i, 0] + a[i, 1] + (a[i, 2] + a[i, 3])) + (a[i, 4] + a[i, 5] + (a[i, 6] + a[i, 7]))
