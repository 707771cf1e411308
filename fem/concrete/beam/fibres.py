"""The forces in a plane section, and the strains at which it has no axial force.

The strain at depth z below the compressed face is top + curvature × z, with tension positive.
Stresses are in MPa, so forces are in MN.
"""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiling import inlined, kernel

# The columns of a bar. It ruptures at its ULTIMATE strain, and hardens against total strain.
DEPTH, AREA, YIELD, MODULUS, HARDENING, ULTIMATE, PLASTIC_STRAIN = range(7)

_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


class Law(NamedTuple):
    """Concrete. It has no stress left at a shortening of `crushed` or a stretch of `opened`."""

    Ec: float
    fc: float
    fct: float
    peak: float
    crushed: float
    opened: float


@inlined
def concrete_stress(strain: float, branch: int, law: Law) -> Any:
    """Stress and slope while crushing, on Sargin's curve of EN 1992-1-1, elastic, or cracking."""
    if branch == 0:
        slope = -law.fc / (law.crushed - law.peak)
        return slope * (strain + law.crushed), slope
    if branch == 1:
        plastic, bend = law.fc / law.peak**2, law.Ec / law.fc - 2 / law.peak
        inverse = 1 / (1 - bend * strain)
        stress = (law.Ec + plastic * strain) * strain * inverse
        return stress, (law.Ec + 2 * plastic * strain + bend * stress) * inverse
    if branch == 2:
        return law.Ec * strain, law.Ec
    slope = -law.fct / (law.opened - law.fct / law.Ec)
    return slope * (strain - law.opened), slope


@inlined
def steel_stress(strain: float, bars: Any, j: int) -> Any:
    """Stress and slope, with kinematic hardening."""
    modulus, hardening = bars[j, MODULUS], bars[j, HARDENING]
    trial = modulus * (strain - bars[j, PLASTIC_STRAIN])
    reach = bars[j, YIELD] * (1 - hardening / modulus)
    if abs(trial - hardening * strain) <= reach:
        return trial, modulus
    return hardening * strain + np.copysign(reach, trial - hardening * strain), hardening


@kernel
def forces(top: float, curvature: float, law: Law, layers: Any, bars: Any) -> Any:
    """∫σ dA and ∫σ z dA, and ∫E dA, ∫E z dA and ∫E z² dA of the tangent modulus.

    The concrete's fibres are Gauss points between the kinks of its law. They move with the neutral
    axis, so a shallow compression zone has as many as a deep one.
    """
    force = moment = k0 = k1 = k2 = 0.0
    kinks = (-law.crushed, -law.peak, 0.0, law.fct / law.Ec, law.opened)
    radius = 1 / curvature
    for layer in range(2):
        for branch in range(4):
            low = max((kinks[branch] - top) * radius, layers[layer, 0])
            deep = min((kinks[branch + 1] - top) * radius, layers[layer, 1]) - low
            if deep > 0:
                for place, weight in _GAUSS:
                    z, area = low + place * deep, weight * deep * layers[layer, 2]
                    stress, slope = concrete_stress(top + curvature * z, branch, law)
                    force, moment = force + area * stress, moment + area * stress * z
                    k0, k1, k2 = k0 + area * slope, k1 + area * slope * z, k2 + area * slope * z * z
    for j in range(len(bars)):
        z, area = bars[j, DEPTH], bars[j, AREA]
        stress, slope = steel_stress(top + curvature * z, bars, j)
        force, moment = force + area * stress, moment + area * stress * z
        k0, k1, k2 = k0 + area * slope, k1 + area * slope * z, k2 + area * slope * z * z
    return force, moment, k0, k1, k2


@kernel
def balance(pushed: Any, pulled: Any, share: float, law: Law, layers: Any, bars: Any) -> Any:
    """The (top, curvature) with no axial force, on the line from one in compression to one in
    tension, by Newton's method within that bracket from `share` of the way.

    Also its moment in kNm, which is NaN if there is no such state, and that moment's slope.
    """
    by_top, by_curvature = pulled[0] - pushed[0], pulled[1] - pushed[1]
    low, high = 0.0, 1.0
    for attempt in range(80):
        top, curvature = pushed[0] + share * by_top, pushed[1] + share * by_curvature
        force, moment, k0, k1, k2 = forces(top, curvature, law, layers, bars)
        rounding = 1e-14 * abs(k0) * curvature * layers[1, 1]
        if abs(force) <= 1e-8 * abs(moment) / layers[1, 1] + rounding:
            return top, curvature, 1000 * moment, k2 - k1 * k1 / k0
        low, high = (share, high) if force < 0 else (low, share)
        share -= force / (k0 * by_top + k1 * by_curvature)
        if not low < share < high or attempt > 15:
            share = (low + high) / 2
    return top, curvature, np.nan, np.nan
