"""A link's capacity is the least among its ways to fail."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....base.operations import Array
from ....fem.meshes.cells import Indices
from ....fem.supports.member import Member

FAILURES = SOIL, RUPTURE, PULL_OUT, HEAD, HINGE, FLOW = (
    "soil",
    "rupture",
    "pull-out",
    "head",
    "hinge",
    "flow between piles",
)
_STEP = 1e-4

Known = Mapping[str, Array]  # the model's inputs by their keys, and the soils' values by name


class Way(NamedTuple):
    failure: str
    sources: Mapping[str, sparse.csr_matrix]  # (cells, links): from what is known to each link
    formula: Callable[..., Array] = lambda *parts: np.asarray(sum(parts))

    def parts(self, known: Known) -> list[Array]:
        return [at_links(known[key], matrix) for key, matrix in self.sources.items()]

    def pullback(self, known: Known, slope: Array) -> Iterator[tuple[str, Array]]:
        parts = self.parts(known)
        here = self.formula(*parts)
        for i, (key, matrix) in enumerate(self.sources.items()):
            ahead = self.formula(*(x + _STEP * (j == i) for j, x in enumerate(parts)))
            yield key, (slope * (ahead - here) / _STEP) @ matrix.T


class Support(NamedTuple):
    member: Member
    ways: Sequence[Way] = ()  # none if it cannot fail
    divided: bool = False
    drawn: str = ""  # as a "bar", a "strut", a "wall" or a "pile"

    def capacity(self, known: Known) -> tuple[Array, Indices]:
        """With the number of the way that sets it."""
        each = [way.formula(*way.parts(known)) for way in self.ways]
        stacked = np.array(np.broadcast_arrays(*each, np.full(len(self.member.cells), np.inf)))
        stacked = stacked.reshape(len(stacked), -1, len(self.member.cells))
        return stacked.min(axis=0), stacked.argmin(axis=0)


def sampling(cells: Indices, count: int) -> sparse.csr_matrix:
    """(count, links): each link takes the value of its cell."""
    return sparse.eye(count, format="csr")[cells].T.tocsr()


def at_links(values: Array, matrix: sparse.csr_matrix) -> Array:
    if values.shape[1] == 1:
        return values * np.asarray(matrix.sum(axis=0))
    return np.asarray(values @ matrix)
