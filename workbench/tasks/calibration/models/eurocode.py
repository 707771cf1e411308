"""EN 1992-1-1:2004 without shear reinforcement and without γc. Inputs in mm and MPa; kN out."""

from collections.abc import Callable

import numpy as np

from ....base.operations import Array


def ec2_shear(b: Array, d: Array, fc: Array, rho: Array, sigma_cp: Array | float = 0.0) -> Array:
    """6.2.2, equations 6.2a and 6.2b. `sigma_cp` is the axial stress, positive in compression."""
    return _stress(d, fc, rho, 0.15 * np.minimum(sigma_cp, 0.2 * fc)) * b * d / 1000


def ec2_punching(
    d: Array, fc: Array, rho: Array, u0: Array, sigma_cp: Array | float = 0.0
) -> Array:
    """6.4.4, equation 6.47, at 2d from an inner column whose perimeter is `u0`."""
    return _stress(d, fc, rho, 0.1 * sigma_cp) * (u0 + 4 * np.pi * d) * d / 1000


def _stress(d: Array, fc: Array, rho: Array, from_axial: Array | float) -> Array:
    # The code's caps on k and ρ would hide these mistakes.
    for value, wrong, advice in (
        (rho, lambda x: x > 0.1, "rho is a ratio, such as 0.01. Divide a percentage by 100"),
        (d, lambda x: x < 10, "d is in mm. Convert it"),
        (fc, lambda x: x > 400, "fc is in MPa. Convert it"),
    ):
        known = value[np.isfinite(value)]
        if len(known) and wrong(median := np.median(known)):
            raise ValueError(f"{advice}: its median here is {median:.4g}.")
    k = np.minimum(1 + np.sqrt(200 / d), 2)
    from_steel = 0.18 * k * (100 * np.minimum(rho, 0.02) * fc) ** (1 / 3)
    # Enough tension leaves the concrete no resistance, and can take no more than that.
    return np.maximum(np.maximum(from_steel, 0.035 * k**1.5 * np.sqrt(fc)) + from_axial, 0)


BUILT_IN: dict[str, Callable[..., Array]] = {"ec2_shear": ec2_shear, "ec2_punching": ec2_punching}

_STRESS = (
    "v = max(0.18 k (100 ρ fc)^⅓, 0.035 k^1.5 √fc), k = min(1 + √(200/d), 2) and ρ ≤ 0.02, after "
    "EN 1992-1-1:2004 with no partial factor; in mm, MPa and kN"
)
EQUATIONS = {
    "ec2_shear": f"ec2_shear = max(v + 0.15 min(σcp, 0.2 fc), 0) b d / 1000, with {_STRESS}.",
    "ec2_punching": f"ec2_punching = max(v + 0.1 σcp, 0) (u0 + 4πd) d / 1000, with {_STRESS}.",
}
