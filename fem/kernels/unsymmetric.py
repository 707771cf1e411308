"""Sparse systems that differ from lane to lane but share a symmetric pattern, without pivoting."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .compiling import kernel
from .lanes import lane_array, load, splat, store
from .panels import elimination_order, fill_of


class Unsymmetric:
    """For matrices whose diagonal dominates, as those of flow do."""

    def __init__(self, pattern: sparse.csr_matrix) -> None:
        self._order = order = elimination_order(pattern)
        numbered = sparse.csr_matrix(
            (np.arange(1, pattern.nnz + 1), pattern.indices, pattern.indptr)
        )
        self.transposed = numbered.T.tocsr().data - 1  # the entry across the diagonal from each
        own = numbered[order][:, order].tocsr()
        lower = sparse.tril(fill_of(own), -1, "csr")
        patterns = own, lower, lower.T.tocsr()
        lower.sort_indices()
        parts = [own.data - 1, *(x for p in patterns for x in (p.indptr, p.indices))]
        self._structure = tuple(x.astype(np.uint32) for x in parts)

    def solve(self, values: NDArray[np.float64], loads: NDArray[np.float64]) -> NDArray[np.float64]:
        """For the pattern's entries, (entries, lanes), and loads of (rows, lanes)."""
        size, entries = len(loads), len(self._structure[-1])
        a, x, work, upper = (lane_array(n, float) for n in (len(values), size, size, entries))
        a[:], x[:] = values, loads[self._order]
        _eliminate(self._structure, a, x, work, upper)
        work[self._order] = x
        return work


@kernel
def _eliminate(structure: Any, a: Any, x: Any, work: Any, upper: Any) -> None:
    """Row by row to an upper triangle with a unit diagonal, and back."""
    entries, starts, columns, lower_starts, lower_columns, upper_starts, upper_columns = structure
    o = splat(x, 0)
    for i in range(len(x)):
        for at in range(starts[i], starts[i + 1]):
            store(work, columns[at], load(a, entries[at]))
        rest = load(x, i)
        for at in range(lower_starts[i], lower_starts[i + 1]):
            k = lower_columns[at]
            multiple = load(work, k)
            store(work, k, o)
            rest = rest - multiple * load(x, k)
            for m in range(upper_starts[k], upper_starts[k + 1]):
                j = upper_columns[m]
                store(work, j, load(work, j) - multiple * load(upper, m))
        inverse = 1 / load(work, i)
        store(work, i, o)
        store(x, i, rest * inverse)
        for m in range(upper_starts[i], upper_starts[i + 1]):
            store(upper, m, load(work, upper_columns[m]) * inverse)
            store(work, upper_columns[m], o)
    for i in range(len(x) - 1, -1, -1):
        rest = load(x, i)
        for m in range(upper_starts[i], upper_starts[i + 1]):
            rest = rest - load(upper, m) * load(x, upper_columns[m])
        store(x, i, rest)
