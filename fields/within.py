"""A field that is needed in only some of the cells, such as those of one layer."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from .generator import Generator, LinearMap


@dataclass(frozen=True, eq=False)
class Placed:
    inner: LinearMap
    places: NDArray[np.intp]
    size: int

    @property
    def dimension(self) -> int:
        return self.inner.dimension

    def apply(self, u: Array) -> Array:
        values = np.zeros((len(u), self.size))
        values[:, self.places] = self.inner.apply(u)
        return values

    def adjoint(self, v: Array) -> Array:
        return self.inner.adjoint(v[:, self.places])


def placed(generator: Generator, region: NDArray[np.bool_]) -> Generator:
    """The generator of the region's cells as one of all the cells, which gives 0 in the others."""
    variance = np.zeros(len(region))
    variance[region] = generator.variance
    whole = Placed(generator._map, np.flatnonzero(region), len(region))
    return replace(generator, _map=whole, _variance=variance, _target=None)
