"""Soil with friction."""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.lanes import sqrt
from ...meshes.mesh import Array
from ..law import Cone, frictional_loss, onto_one_cone, within


class MohrCoulomb(NamedTuple):
    """τ ≤ c cos φ − p sin φ, with c and tan φ divided by F."""

    cohesion: Any
    friction: Any  # tan φ
    dilation: Any  # tan ψ

    @classmethod
    def of(
        cls, cohesion: Array, friction_angle: Array, dilation_angle: Array | None = None
    ) -> "MohrCoulomb":
        phi = within(friction_angle, 90)
        psi = phi if dilation_angle is None else np.minimum(within(dilation_angle, 90), phi)
        return cls(within(cohesion), np.tan(np.radians(phi)), np.tan(np.radians(psi)))

    def in_units_of(self, stress: Array) -> "MohrCoulomb":
        return self._replace(cohesion=self.cohesion / stress)

    def cones(self, factor: Any) -> tuple[Cone]:
        c, phi, psi = self
        # Davis' factor cos ψ cos φ / (1 − sin ψ sin φ) of the reduced angles, which is 1 for ψ = φ.
        square = factor * factor
        divisor = (sqrt((square + phi * phi) * (square + psi * psi)) - phi * psi) / factor
        inverse = 1 / sqrt(divisor * divisor + phi * phi)
        return (Cone(c * inverse, phi * inverse),)

    project, loss = onto_one_cone, frictional_loss  # type: ignore[misc]
