"""Stress from strain at one point, with tension positive. Stresses are in MPa.

Concrete has one law along each principal strain, so its cracks rotate with them. It unloads
towards the origin. While its history and its softening factor are held, it has a potential.
"""

from typing import Any

import numpy as np

from ...kernels.compiling import inlined, kernel

# The columns of a point of concrete.
MODULUS, TENSILE, COMPRESSIVE, PEAK_STRAIN, FRACTURE_ENERGY, CRUSHING_ENERGY = range(6)
SHRINKAGE, WEAKENING = 6, 7
# The columns of its history. Each principal direction has the most that it has been stretched and
# shortened, and the secant moduli there.
STRETCHED, STRETCHED_SECANT, SHORTENED, SHORTENED_SECANT = 0, 2, 4, 6
CRACK_DECAY, CRUSH_DECAY, SOFTENING = 8, 9, 10
HISTORY = 11
# The columns of its response. The angle is that of the major strain.
MAJOR, MINOR, COS_2, SIN_2, MAJOR_STRESS, MINOR_STRESS, MAJOR_SLOPE, MINOR_SLOPE = range(8)
# The columns of a fibre of steel. Its hardening modulus is against plastic strain.
VOLUME, STEEL_MODULUS, YIELD, ULTIMATE, HARDENING, ULTIMATE_STRAIN = range(6)

# Of the modulus. It keeps the pieces of a broken panel from drifting apart.
RESIDUAL = 1e-7


@inlined
def in_tension(strain: float, modulus: float, strength: float, decay: float) -> Any:
    """Stress and slope. Beyond cracking, fct exp(−(ε − εcr)/decay)."""
    beyond = strain - strength / modulus
    if beyond <= 0:
        return modulus * strain, modulus
    if beyond > 30 * decay:
        return 0.0, 0.0
    stress = strength * np.exp(-beyond / decay)
    return stress, -stress / decay


@inlined
def in_compression(
    strain: float, modulus: float, strength: float, peak: float, decay: float
) -> Any:
    """For a shortening. Sargin's curve of EN 1992-1-1, and then fc exp(−((ε − εc1)/decay)²)."""
    if strain > peak:
        beyond = min((strain - peak) / decay, 6.0)
        stress = strength * np.exp(-beyond * beyond)
        return stress, -2 * stress * beyond / decay
    plastic = strength / (peak * peak)
    bend = modulus / strength - 2 / peak
    inverse = 1 / (1 + bend * strain)
    stress = (modulus - plastic * strain) * strain * inverse
    return stress, (modulus - 2 * plastic * strain - bend * stress) * inverse


@inlined
def principal_stress(
    strain: float, k: int, i: int, concrete: Any, history: Any, factor: float
) -> Any:
    """Stress and slope along direction k of point i. `factor` scales compression."""
    modulus = concrete[i, MODULUS]
    if strain >= 0:
        if strain < history[i, STRETCHED + k]:
            slope = history[i, STRETCHED_SECANT + k]
            return slope * strain, slope
        return in_tension(strain, modulus, concrete[i, TENSILE], history[i, CRACK_DECAY])
    if -strain < history[i, SHORTENED + k]:
        slope = factor * history[i, SHORTENED_SECANT + k]
        return slope * strain, slope
    stress, slope = in_compression(
        -strain,
        modulus,
        concrete[i, COMPRESSIVE],
        concrete[i, PEAK_STRAIN],
        history[i, CRUSH_DECAY],
    )
    return -factor * stress, factor * slope


@inlined
def steel_stress(strain: float, i: int, steel: Any, plastic: Any) -> Any:
    """Stress and slope, with kinematic hardening up to fu."""
    modulus, hardening = steel[i, STEEL_MODULUS], steel[i, HARDENING]
    trial = modulus * (strain - plastic[i])
    relative = trial - hardening * plastic[i]
    excess = abs(relative) - steel[i, YIELD]
    if excess <= 0:
        return trial, modulus
    share = modulus / (modulus + hardening)
    stress = trial - np.copysign(share * excess, relative)
    if abs(stress) > steel[i, ULTIMATE]:
        return np.copysign(steel[i, ULTIMATE], stress), 0.0
    return stress, share * hardening


@kernel
def remember(concrete: Any, sides: Any, response: Any, softening: Any, history: Any) -> None:
    """Add a state of equilibrium to the history.

    Until a point cracks or crushes, its band is the element's width along that principal strain.
    The decays make the area under each curve its fracture energy over that band.
    """
    for i in range(len(concrete)):
        modulus, strength = concrete[i, MODULUS], concrete[i, TENSILE]
        cos, sin = (
            np.sqrt(abs(1 + response[i, COS_2]) / 2),
            np.sqrt(abs(1 - response[i, COS_2]) / 2),
        )
        width, height = sides[i // 4, 0], sides[i // 4, 1]
        for k in range(2):
            strain = response[i, MAJOR + k]
            if strain > history[i, STRETCHED + k]:
                history[i, STRETCHED + k] = strain
                history[i, STRETCHED_SECANT + k] = response[i, MAJOR_STRESS + k] / strain
            if -strain > history[i, SHORTENED + k]:
                history[i, SHORTENED + k] = -strain
                history[i, SHORTENED_SECANT + k] = response[i, MAJOR_STRESS + k] / (
                    softening[i] * strain
                )
        history[i, SOFTENING] = softening[i]
        if history[i, STRETCHED] <= strength / modulus:
            area = concrete[i, FRACTURE_ENERGY] / (cos * width + sin * height)
            history[i, CRACK_DECAY] = max(area / strength - strength / (2 * modulus), 1e-7)
        if history[i, SHORTENED + 1] <= concrete[i, PEAK_STRAIN]:
            area = concrete[i, CRUSHING_ENERGY] / (sin * width + cos * height)
            history[i, CRUSH_DECAY] = 2 / np.sqrt(np.pi) * area / concrete[i, COMPRESSIVE]


@kernel
def add_crack_strains(concrete: Any, response: Any, strains: Any) -> None:
    for i in range(len(concrete)):
        crack = response[i, MAJOR] - response[i, MAJOR_STRESS] / concrete[i, MODULUS]
        if response[i, MAJOR] > 0 and crack > 1e-12:
            strains[i // 4, 0] += crack / 8
            strains[i // 4, 1] += crack / 8 * response[i, COS_2]
            strains[i // 4, 2] += crack / 8 * response[i, SIN_2]
