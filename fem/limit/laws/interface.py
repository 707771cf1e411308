"""The contact between a wall and the soil, which can slip and open."""

from typing import Any, NamedTuple

from ...kernels.lanes import minimum, sqrt
from ...meshes.mesh import Array
from ..law import Cone, onto_two_cones, within
from .mohr_coulomb import MohrCoulomb

_STEEP = 10.0  # adhesion is whole once the contact pressure is a tenth of it


class Interface(NamedTuple):
    """A shear force τ ≤ share × (c × length − p tan φ) / F, and no tension p."""

    adhesion: Any  # c × length
    friction: Any
    dilation: Any
    share: Any

    @classmethod
    def of(
        cls,
        cohesion: Array,
        friction_angle: Array,
        share: Array,
        length: Array,
        dilation_angle: Array | None = None,
    ) -> "Interface":
        return cls(
            *MohrCoulomb.of(cohesion * length, friction_angle, dilation_angle), within(share)
        )

    def in_units_of(self, stress: Array) -> "Interface":
        return self._replace(adhesion=self.adhesion / stress)

    def cones(self, factor: Any) -> tuple[Cone, Cone]:
        adhesion, phi, psi, share = self
        ((k, s),) = MohrCoulomb(adhesion, phi, psi).cones(factor)
        secant = share / sqrt(1.000001 - s * s)
        return Cone(k * secant, minimum(s * secant, 0.9 * _STEEP)), Cone(0 * k, 0 * k + _STEEP)

    def project(self, cones: Any, bulk: Any, root: Any, p: Any, tau: Any) -> tuple[Any, Any]:
        return onto_two_cones(self, cones, bulk, root, p, tau)

    def loss(self, cones: Any, root: Any, tau: Any) -> tuple[Any, Any]:
        return tau, 0 * tau
