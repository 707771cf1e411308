"""The Mohr-Coulomb cone τ ≤ k − s p at a trial factor, with tension positive."""

from typing import NamedTuple

import numpy as np

from ..meshes.mesh import Array

_STEP = 1e-6


class Soil(NamedTuple):
    cohesion: Array
    friction: Array  # tan φ
    dilation: Array | None  # tan ψ; None for associated flow

    def cone(self, factor: Array | float) -> tuple[Array, Array]:
        """k and s. With ψ < φ, c and tan φ are also multiplied by Davis' factor."""
        c, phi, divisor = self.cohesion, self.friction, factor
        if self.dilation is not None:
            # cos ψ cos φ / (1 − sin ψ sin φ), of the reduced angles.
            psi = np.minimum(self.dilation, phi)
            divisor = (np.hypot(factor, phi) * np.hypot(factor, psi) - phi * psi) / factor
        length = np.hypot(divisor, phi)
        return c / length, phi / length

    def resistance(self, factor: Array | float, slip: Array, pressed: Array) -> Array:
        """Each element's Σ w γ (k − s p), given its Σ w γ and its Σ w γ p."""
        k, s = self.cone(factor)
        return k * slip - s * pressed

    def loss(self, factor: Array | float, slip: Array, pressed: Array) -> Array:
        """−∂(resistance)/∂ln F of each element."""
        low, high = (self.resistance(factor * (1 + h), slip, pressed) for h in (-_STEP, _STEP))
        return (low - high) / (2 * _STEP)
