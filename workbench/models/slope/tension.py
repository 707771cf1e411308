"""How much a mechanism owes to tension, without solving the section again."""

from collections.abc import Iterator

import numpy as np

from ...base.operations import Array
from ...fem.meshes import Ground
from ...fem.meshes.faces import faces_of
from ...fem.meshes.quadrature import GaussPoints
from .soils import Values

_NOTABLE = 0.02
_STEEP = 70  # degrees: such a face also topples, which its old mechanism does not show


def fall_without_tension(
    points: GaussPoints, mechanism: Array, factor: float, values: Values, vertical: Array
) -> Array:
    """Each element's part of the share by which a cut-off of 0 would lower the factor.

    Slipping soil is at yield, under the `vertical` stress and in the directions of its strain.
    That gives its tension, and a crack saves about half of that times the slip.
    """
    nodal = mechanism[points.mesh.elements]
    (ux, uy), (vx, vy) = np.einsum("eni,enjp->ijep", nodal, points.gradients)
    shear = np.hypot(ux - vy, uy + vx) + 1e-30
    cosine, slip = (ux - vy) / shear, shear * points.weights
    phi = np.arctan(np.tan(np.radians(values["friction_angle"].T)) / factor)
    sine, above = np.sin(phi), vertical[:, None]
    tau = (values["cohesion"].T / factor * np.cos(phi) + sine * above) / (1 + sine * cosine)
    tension = np.maximum(tau * (1 + cosine) - above, 0)
    return np.asarray(0.5 * (slip * tension).sum(axis=1) / (slip * tau * (1 - sine**2)).sum())


def tension_note(fall: float, ground: Ground) -> Iterator[str]:
    if fall >= _NOTABLE:
        steep = any(face.angle > _STEEP for face in faces_of(ground.surface))
        more = " or more, and on so steep a face by up to a half" * steep
        yield (
            "The mechanism relies on tension in the soil. With tensile_strength = 0 the factor of "
            f"safety would fall by about {100 * fall:.0f} %{more}."
        )
