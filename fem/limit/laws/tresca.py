"""Undrained soil."""

from typing import Any, NamedTuple

import numpy as np

from ...meshes.mesh import Array
from ..law import Cone, frictional_loss, onto_one_cone


class Tresca(NamedTuple):
    """τ ≤ c / F. Alone in a problem, it takes the tuned path of `proportional`."""

    cohesion: Any

    @classmethod
    def of(cls, cohesion: Array) -> "Tresca":
        return cls(np.where(cohesion > 0, cohesion, np.nan))

    def in_units_of(self, stress: Array) -> "Tresca":
        return Tresca(self.cohesion / stress)

    def cones(self, factor: Any) -> tuple[Cone]:
        return (Cone(self.cohesion / factor, 0 * self.cohesion),)

    project, loss = onto_one_cone, frictional_loss  # type: ignore[misc]
