"""Soil that cracks."""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.lanes import maximum, minimum
from ...meshes.mesh import Array
from ..law import TINY, Cone, frictional_loss, onto_two_cones, within
from .mohr_coulomb import MohrCoulomb

_UNCUT = 100  # cohesions: a tension that no soil meets


class CutOff(NamedTuple):
    """Mohr-Coulomb, and a largest principal stress p + τ ≤ t / F − the water's pressure."""

    cohesion: Any
    friction: Any
    dilation: Any
    tension: Any
    water: Any  # in a crack, beyond the pore pressure

    @classmethod
    def of(
        cls,
        cohesion: Array,
        friction_angle: Array,
        dilation_angle: Array | None = None,
        tensile_strength: Array | None = None,
        crack_pressure: Array | None = None,
    ) -> "CutOff":
        """A tensile strength may be inf."""
        soil = MohrCoulomb.of(cohesion, friction_angle, dilation_angle)
        given = np.inf if tensile_strength is None else tensile_strength
        tension = within(np.minimum(given, _UNCUT * cohesion))
        return cls(*soil, tension, np.zeros((1, 1)) if crack_pressure is None else crack_pressure)

    def in_units_of(self, stress: Array) -> "CutOff":
        c, phi, psi, tension, water = self
        return CutOff(c / stress, phi, psi, tension / stress, water / stress)

    def cones(self, factor: Any) -> tuple[Cone, Cone]:
        c, phi, psi, tension, water = self
        ((k, s),) = MohrCoulomb(c, phi, psi).cones(factor)
        most = minimum(tension / factor - water, k / maximum(s, TINY))
        return Cone(k, s), Cone(most, 0 * s + 1)

    def project(self, cones: Any, bulk: Any, root: Any, p: Any, tau: Any) -> tuple[Any, Any]:
        return onto_two_cones(self, cones, bulk, root, p, tau)

    def loss(self, cones: Any, root: Any, tau: Any) -> tuple[Any, Any]:
        return frictional_loss(self, cones, root, tau)[0], (cones[1].radius + self.water) * root
