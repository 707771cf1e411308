"""The same field in single precision, at twice the speed, where six digits are enough."""

import copy
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ._arrays import Array
from .generator import Generator, LinearMap
from .generators.cmd import Dense, Triangular
from .within import Placed

Field = TypeVar("Field")


@dataclass(frozen=True, eq=False)
class _Single:
    inner: LinearMap

    @property
    def dimension(self) -> int:
        return self.inner.dimension

    @property
    def size(self) -> int:
        return self.inner.size

    def apply(self, u: Array) -> Array:
        return self.inner.apply(u.astype(np.float32)).astype(float)

    def adjoint(self, v: Array) -> Array:
        return self.inner.adjoint(v)


def rough(field: Field) -> Field:
    """Of a `Generator`, `CorrelatedFields` or a `ConditionedField`."""
    if isinstance(field, Generator):
        return replace(field, _map=_rounded(field._map))
    other: Any = copy.copy(field)
    if hasattr(other, "prior"):
        object.__setattr__(other, "prior", rough(other.prior))
    else:
        object.__setattr__(other, "generators", tuple(map(rough, other.generators)))
    return other  # type: ignore[no-any-return]


def _rounded(linear: LinearMap) -> LinearMap:
    def single(matrix: Array) -> Any:
        return np.where(abs(matrix) < 1e-20, 0, matrix).astype(np.float32)

    if isinstance(linear, Placed):
        return replace(linear, inner=_rounded(linear.inner))
    if isinstance(linear, Triangular):
        return _Single(Triangular(tuple(map(single, linear.panels))))
    return _Single(Dense(single(linear.matrix))) if isinstance(linear, Dense) else linear
