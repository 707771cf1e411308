"""A sparse Cholesky factor, stored as small dense panels, and its triangular solves over lanes.

A panel is 4, 6 or 8 consecutive columns P of L with the rows J that any of them touches. It holds
M = [L_PP⁻¹; −L_JP L_PP⁻¹], so that the forward solve is a product with M and the backward solve one
with Mᵀ, each with the panel's unknowns in registers. The factor is computed in double precision
and only then rounded, so its error grows with the root of the condition number, no faster.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from .compiling import inner_inlined, lean_kernel
from .lanes import add_dot, add_multiples, load, load_block, splat, store, store_block

_NARROWEST, _WIDEST = 4, 8
# In multiply-adds: what a row costs beyond its entries, and what a panel costs to start and end.
_ROW_COST = 1.5
_PANEL_COST = 30.0


class Panels(NamedTuple):
    first: NDArray[np.uint32]  # each panel's first column, then the number of unknowns
    start: NDArray[np.uint32]  # where each panel's rows J begin in `rows`
    rows: NDArray[np.uint32]
    values: NDArray[Any]  # each panel's M, row by row


def elimination_order(graph: sparse.csr_matrix) -> NDArray[np.intp]:
    """Minimum-degree order, with each subtree contiguous so that like columns are neighbours."""
    factor = _lu(_dominant(graph), "MMD_AT_PLUS_A")
    lower = factor.L
    n = graph.shape[0]
    order, parent, size, free_end = np.full((4, n + 1), [[0], [n], [1], [n]])
    _postorder(lower.indptr, lower.indices, order, parent, size, free_end)
    return np.argsort(factor.perm_c)[order[:n]]


def fill_of(graph: sparse.csr_matrix) -> sparse.csc_matrix:
    """A matrix with the pattern of the lower factor, in the order given."""
    return _lu(_dominant(graph), "NATURAL").L


def _dominant(graph: sparse.csr_matrix) -> sparse.spmatrix:
    """A matrix of this pattern that needs no pivoting, and in whose factor nothing cancels."""
    ones = sparse.csc_matrix((np.ones(graph.nnz), graph.indices, graph.indptr), graph.shape)
    return sparse.diags(np.diff(ones.indptr) + 0.001) - ones


def factorise(matrix: sparse.csr_matrix) -> Panels:
    """The factor of a positive definite matrix, in the order given. Its size is even, 4 or more."""
    factor = _lu(matrix, "NATURAL")
    pivots = factor.U.diagonal()
    if (pivots <= 0).any() or (factor.perm_r != np.arange(len(pivots))).any():
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    lower = factor.L
    del factor
    first = _partition(lower)
    # Each entry's panel, and its row among those that the panel touches.
    widths, column = np.diff(first), np.repeat(np.arange(len(pivots)), np.diff(lower.indptr))
    panel = np.repeat(np.arange(len(widths)), widths)[column]
    touched, row = np.unique(panel * len(pivots) + lower.indices, return_inverse=True)
    owner, touched = np.divmod(touched, len(pivots))
    dense = np.zeros((len(touched), _WIDEST))
    dense[row, column - first[panel]] = lower.data
    within = np.arange(len(touched)) - np.searchsorted(owner, owner)
    own = within < widths[owner]
    square = np.tile(np.eye(_WIDEST), (len(widths), 1, 1))
    square[owner[own], within[own]] = dense[own]
    inverse = np.tril(np.linalg.inv(square))
    ends = np.searchsorted(owner, np.arange(len(widths) + 1))
    for p, (begin, end) in enumerate(pairwise(ends)):
        dense[begin:end] @= -inverse[p]
    dense[own] = inverse[owner[own], within[own]] / np.sqrt(pivots)[:, None]
    values = dense[np.arange(_WIDEST) < widths[owner, None]]
    start, rows = (x.astype(np.uint32) for x in (ends - first, touched[~own]))
    return Panels(first.astype(np.uint32), start, rows, values)


def _lu(matrix: sparse.spmatrix, order: str) -> Any:
    return splu(matrix.tocsc(), order, diag_pivot_thresh=0, options={"SymmetricMode": True})


@lean_kernel
def _postorder(
    indptr: Any, indices: Any, order: Any, parent: Any, size: Any, free_end: Any
) -> None:
    n = len(indptr) - 1
    for j in range(n):
        for k in range(indptr[j], indptr[j + 1]):
            if j < indices[k] < parent[j]:
                parent[j] = indices[k]
        size[parent[j]] += size[j]
    for j in range(n - 1, -1, -1):
        place = free_end[parent[j]] - 1
        free_end[parent[j]] -= size[j]
        free_end[j] = place
        order[place] = j


def _partition(lower: sparse.csc_matrix) -> NDArray[np.intp]:
    """The first columns of the panels that cost least in all, by dynamic programming."""
    n = lower.shape[0]
    step, first = np.zeros(n, np.intp), [0]
    _best_widths(lower.indptr, lower.indices, np.r_[np.full(n, np.inf), 0], step, np.full(n, -1))
    while first[-1] < n:
        first.append(first[-1] + step[first[-1]])
    return np.array(first)


@lean_kernel
def _best_widths(indptr: Any, indices: Any, cost: Any, step: Any, seen: Any) -> None:
    n = len(step)
    for begin in range(n - 2, -1, -2):
        rows = 0
        for width in range(1, min(_WIDEST, n - begin) + 1):
            for k in range(indptr[begin + width - 1], indptr[begin + width]):
                rows += seen[indices[k]] != begin
                seen[indices[k]] = begin
            total = rows * (width + _ROW_COST) + _PANEL_COST + cost[begin + width]
            if width % 2 == 0 and width >= _NARROWEST and total < cost[begin]:
                cost[begin], step[begin] = total, width


@inner_inlined
def gather(values: Any, at: Any, rows: Any, begin: Any, end: Any, x: Any, block: Any) -> Any:
    """block + Mᵀ x[rows[begin:end]], where M starts at values[at]."""
    for j in range(begin, end):
        block = add_multiples(values, at, load(x, rows[j]), block)
        at += len(block)
    return block


@inner_inlined
def scatter(values: Any, at: Any, rows: Any, begin: Any, end: Any, b: Any, block: Any) -> None:
    """b[rows[begin:end]] += M block, where M starts at values[at]."""
    for j in range(begin, end):
        row = rows[j]
        store(b, row, add_dot(values, at, block, load(b, row)))
        at += len(block)


@inner_inlined
def _forward_panel(
    values: Any, at: Any, rows: Any, begin: Any, end: Any, column: Any, b: Any, y: Any, zeros: Any
) -> None:
    width = len(zeros)
    block = load_block(b, column, zeros)
    store_block(b, column, zeros)
    for k in range(width):
        store(y, column + k, add_dot(values, at + k * width, block, zeros[0]))
    scatter(values, at + width * width, rows, begin, end, b, block)


@inner_inlined
def _backward_panel(
    values: Any, at: Any, rows: Any, begin: Any, end: Any, column: Any, x: Any, block: Any
) -> None:
    """It reads the values downwards from `at`, since the processor prefetches one stream best."""
    width = len(block)
    for j in range(end - begin):
        at -= width
        block = add_multiples(values, at, load(x, rows[end - 1 - j]), block)
    for k in range(1, width + 1):
        block = add_multiples(values, at - k * width, load(x, column + width - k), block)
    store_block(x, column, block)


@lean_kernel
def forward(panels: Panels, b: Any, y: Any) -> None:
    """y = L⁻¹b. It leaves b zero, ready for the next assembly."""
    first, start, rows, values = panels
    o = splat(values, 0)
    at = np.int64(0)
    for p in range(len(first) - 1):
        column, begin, end = np.int64(first[p]), np.int64(start[p]), np.int64(start[p + 1])
        width = np.int64(first[p + 1]) - column
        if width == 8:
            _forward_panel(values, at, rows, begin, end, column, b, y, (o, o, o, o, o, o, o, o))
        elif width == 6:
            _forward_panel(values, at, rows, begin, end, column, b, y, (o, o, o, o, o, o))
        else:
            _forward_panel(values, at, rows, begin, end, column, b, y, (o, o, o, o))
        at += width * (width + end - begin)


@lean_kernel
def backward(panels: Panels, x: Any) -> None:
    """x = L⁻ᵀx."""
    first, start, rows, values = panels
    o = splat(values, 0)
    at = np.int64(len(values))
    for p in range(len(first) - 2, -1, -1):
        column, begin, end = np.int64(first[p]), np.int64(start[p]), np.int64(start[p + 1])
        width = np.int64(first[p + 1]) - column
        if width == 8:
            _backward_panel(values, at, rows, begin, end, column, x, (o, o, o, o, o, o, o, o))
        elif width == 6:
            _backward_panel(values, at, rows, begin, end, column, x, (o, o, o, o, o, o))
        else:
            _backward_panel(values, at, rows, begin, end, column, x, (o, o, o, o))
        at -= width * (width + end - begin)
