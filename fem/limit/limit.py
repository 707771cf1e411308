"""What a limit problem gives: the factor of safety, its mechanism and its derivatives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..meshes.mesh import Array
from .law import dissipation

_STEP = 1e-6

Values = Mapping[str, Array]  # the arguments of a law's `of`, each (realisations or 1, cells or 1)


@dataclass(frozen=True, eq=False)
class Limit:
    """One row for each realisation.

    The factor is NaN where no method converged, 0 where no strength would hold the load, and inf
    where none is needed.
    """

    factor: Array
    lower: Array  # strict bounds on the optimum, where the scheme has them
    upper: Array
    error: Array  # the measured relative error, on which the solver stopped
    iterations: Array
    fallback: NDArray[np.bool_]  # whether the twin had to take over
    unknowns: NDArray[Any]  # the mechanism
    flows: list[Array]  # for each block, (2 × cones, realisations, cells); then links' forces
    blocks: Sequence[Any]
    values: Sequence[Values]
    scale: Callable[[], Array | float]  # of the mechanism, over that of its flow

    def by(self, block: int, name: str) -> Array:
        """∂F/∂ this value, in each of the block's cells."""
        law, values = self.blocks[block].law, self.values[block]
        changed = law.of(**{**values, name: values[name] + _STEP})
        flow, factor = self.flows[block], self._finite
        more, less = (dissipation(x, factor, flow) for x in (changed, law.of(**values)))
        return (more - less) / _STEP * self._per_work

    def work(self, block: int) -> Array:
        """What each of the block's cells dissipates, over the work that F takes away."""
        cones = self.blocks[block].law.of(**self.values[block]).cones(self._finite)
        work = sum(k * slip for (k, _), slip in zip(cones, self.flows[block][::2], strict=False))
        return np.asarray(work * (self._per_work / self._finite))

    @property
    def by_load(self) -> Array:
        """∂F/∂f of each free unknown, in m/kN."""
        return -self.unknowns * (self._per_work / self.scale())

    @cached_property
    def _finite(self) -> Array:
        return np.where((self.factor > 0) & (self.factor < np.inf), self.factor, np.nan)[:, None]

    @cached_property
    def _per_work(self) -> Array:
        """F over −∂(dissipation)/∂ln F."""
        loss = np.zeros(self._finite.shape)
        for block, values, flow in zip(self.blocks, self.values, self.flows, strict=True):
            law = block.law.of(**values)
            low, high = (dissipation(law, self._finite * (1 + h), flow) for h in (-_STEP, _STEP))
            loss += ((low - high) / (2 * _STEP)).sum(axis=1, keepdims=True)
        return self._finite / np.where(loss > 0, loss, np.nan)
