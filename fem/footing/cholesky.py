"""Sparse Cholesky factors of eight matrices with one pattern, a matrix in each vector lane.

The factor is kept as 4×4 blocks, row after row, so that a block's sixteen sums stay in registers.
A block is stored by columns, and a diagonal block holds the reciprocals of its pivots.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..kernels.compiling import kernel
from ..kernels.lanes import load, load_block, maximum, splat, sqrt, store, store_block

Indices = NDArray[np.int64]

_LEAST_PIVOT = 1e-15  # of the diagonal entry; anything less is rounding error


class Pattern(NamedTuple):
    """The symbolic factorisation: the blocks of each block row, with the diagonal one last."""

    start: Indices
    columns: Indices


def analyse(rows: Indices, columns: Indices, size: int) -> tuple[Pattern, Indices]:
    """The factor's pattern for entries of a lower triangle, and where each entry is stored."""
    count = -(-size // 4)
    graph = sparse.csr_matrix((np.ones(len(rows)), (rows // 4, columns // 4)), (count, count))
    pattern = Pattern(*_fill(graph.indptr.astype(np.int64), graph.indices.astype(np.int64)))
    keys = np.repeat(np.arange(count), np.diff(pattern.start)) * count + pattern.columns
    block = np.searchsorted(keys, rows // 4 * count + columns // 4)
    return pattern, 16 * block + 4 * (columns % 4) + rows % 4


@kernel
def _fill(indptr: Any, indices: Any) -> Any:
    """Each row of the factor holds the paths up the elimination tree from the matrix's entries."""
    count = len(indptr) - 1
    parent, seen = np.full(count, -1), np.full(count, -1)
    start, columns = np.zeros(count + 1, np.int64), []
    for row in range(count):
        seen[row] = row
        for column in indices[indptr[row] : indptr[row + 1]]:
            while seen[column] != row:
                seen[column] = row
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
        for column in range(row + 1):
            if seen[column] == row:
                columns.append(column)
        start[row + 1] = len(columns)
    return start, np.array(columns)


@kernel
def _less(c: Any, a: Any, b: Any) -> Any:
    """The column c − a b."""
    return c[0] - a[0] * b, c[1] - a[1] * b, c[2] - a[2] * b, c[3] - a[3] * b


@kernel
def _times(a: Any, b: Any) -> Any:
    return a[0] * b, a[1] * b, a[2] * b, a[3] * b


@kernel
def factorise(pattern: Pattern, values: Any) -> None:
    """Overwrite the lower triangles with their factors."""
    start, columns = pattern
    one, least = splat(values, 1), splat(values, _LEAST_PIVOT)
    like = (one, one, one, one)
    in_row = np.full(len(start), -1)
    for row in range(len(start) - 1):
        for block in range(start[row], start[row + 1]):
            column, at = columns[block], 16 * block
            in_row[column] = block
            c0, c1 = load_block(values, at, like), load_block(values, at + 4, like)
            c2, c3 = load_block(values, at + 8, like), load_block(values, at + 12, like)
            last = start[column + 1] - 1
            for other in range(start[column], last):
                own = in_row[columns[other]]
                if own >= start[row]:
                    for k in range(0, 16, 4):
                        a = load_block(values, 16 * own + k, like)
                        b = load_block(values, 16 * other + k, like)
                        c0, c1 = _less(c0, a, b[0]), _less(c1, a, b[1])
                        c2, c3 = _less(c2, a, b[2]), _less(c3, a, b[3])
            for k in range(4):
                pivot = 16 * last + 5 * k
                if column == row:
                    floor = least * load(values, pivot)
                    store_block(values, at + 4 * k, c0)
                    scale = one / sqrt(maximum(floor, load(values, pivot)))
                else:
                    scale = load(values, pivot)
                done = _times(c0, scale)
                store_block(values, at + 4 * k, done)
                if column == row:
                    store(values, pivot, scale)
                # The columns that are left move up by one. Those past the block are never used.
                c0 = _less(c1, done, load(values, pivot + min(1, 3 - k)))
                c1 = _less(c2, done, load(values, pivot + min(2, 3 - k)))
                c2 = _less(c3, done, load(values, pivot + min(3, 3 - k)))


@kernel
def substitute(pattern: Pattern, values: Any, x: Any) -> None:
    """x = L⁻ᵀL⁻¹x."""
    start, columns = pattern
    o = splat(values, 0)
    like = (o, o, o, o)
    for row in range(len(start) - 1):
        last, y = start[row + 1] - 1, load_block(x, 4 * row, like)
        for block in range(start[row], last):
            for k in range(4):
                a = load_block(values, 16 * block + 4 * k, like)
                y = _less(y, a, load(x, 4 * columns[block] + k))
        store_block(x, 4 * row, y)
        for i in range(4):
            rest = load(x, 4 * row + i)
            for k in range(i):
                rest = rest - load(values, 16 * last + 4 * k + i) * load(x, 4 * row + k)
            store(x, 4 * row + i, rest * load(values, 16 * last + 5 * i))
    for row in range(len(start) - 2, -1, -1):
        last = start[row + 1] - 1
        for i in range(3, -1, -1):
            rest = load(x, 4 * row + i)
            for k in range(i + 1, 4):
                rest = rest - load(values, 16 * last + 4 * i + k) * load(x, 4 * row + k)
            store(x, 4 * row + i, rest * load(values, 16 * last + 5 * i))
        y = load_block(x, 4 * row, like)
        for block in range(start[row], last):
            for k in range(4):
                a, at = load_block(values, 16 * block + 4 * k, like), 4 * columns[block] + k
                store(x, at, load(x, at) - a[0] * y[0] - a[1] * y[1] - a[2] * y[2] - a[3] * y[3])
