"""Robertson's soil behaviour type: what a soil does under the cone, from qt and fs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .sounding import Array, Sounding
from .strength import UNIT_WEIGHT, corrected_resistance

ZONES = {
    0: "not classified",
    1: "sensitive fine-grained soil",
    2: "organic soil",
    3: "clay",
    4: "silt mixture",
    5: "sand mixture",
    6: "sand",
    7: "gravelly or dense sand",
    8: "very stiff or clayey sand",
    9: "very stiff fine-grained soil",
}
FINE_GRAINED = (1, 2, 3, 4, 9)
# In %. Where fs is missing, a reading is then fine-grained if its Qtn is under 32.
ASSUMED_FRICTION = 3.0

_BOUNDS = (1.31, 2.05, 2.60, 2.95, 3.60)  # of Ic, between the zones 7 to 2
_ATMOSPHERE, _WATER = 100.0, 9.81  # kPa, and kN/m³
_MOST_CORRECTION = 2.0  # or else any soil near the surface would seem to be sand


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Of each reading. One that is void, or bore no more than the overburden, is in zone 0."""

    index: Array  # Ic; NaN in zone 0
    zones: NDArray[np.intp]  # the keys of ZONES
    friction_assumed: NDArray[np.bool_]  # classified, but with no fs above 0
    water_assumed: bool  # at the surface

    @property
    def fine_grained(self) -> NDArray[np.bool_]:
        return np.isin(self.zones, FINE_GRAINED)

    @property
    def coarse_grained(self) -> NDArray[np.bool_]:
        return (self.zones > 0) & ~self.fine_grained


def classify(
    sounding: Sounding, unit_weight: float = UNIT_WEIGHT, water_depth: float | None = None
) -> Behaviour:
    """The water's depth in m is the one given, or else the file's, or else 0.

    Water at the surface gives the least effective stress, and so errs towards coarse soil.
    """
    water = sounding.water_depth if water_depth is None else water_depth
    total = unit_weight * sounding.depths
    effective = total - _WATER * np.maximum(sounding.depths - max(water or 0, 0), 0)
    net = 1000 * corrected_resistance(sounding) - total
    net = np.where(net > 0, net, np.nan)
    fs = sounding.columns.get("fs", np.zeros(len(sounding)))
    with np.errstate(over="ignore"):
        friction = np.where(fs > 0, np.clip(1e5 * fs / net, 0.1, 100), ASSUMED_FRICTION)
    resistance = normalised_resistance(net, friction, effective)
    index, zones = behaviour_index(resistance, friction), zone_of(resistance, friction)
    return Behaviour(index, zones, ~(fs > 0) & (zones > 0), water is None)


def behaviour_index(resistance: Array, friction: Array) -> Array:
    """Ic = √((3.47 − log Qtn)² + (log Fr + 1.22)²), with Fr in %."""
    return np.hypot(3.47 - np.log10(resistance), np.log10(friction) + 1.22)


def normalised_resistance(net: Array, friction: Array, effective: Array) -> Array:
    """Qtn = (qt − σv) / pa · (pa / σ'v)ⁿ, with n = 0.381 Ic + 0.05 σ'v / pa − 0.15, at most 1."""
    stress, exponent = np.maximum(effective, 1.0) / _ATMOSPHERE, np.ones_like(net)
    for _ in range(20):
        correction = np.minimum(stress**-exponent, _MOST_CORRECTION)
        resistance = np.maximum(net / _ATMOSPHERE * correction, 1.0)
        index = behaviour_index(resistance, friction)
        exponent = np.minimum(0.381 * index + 0.05 * stress - 0.15, 1.0)
    return resistance


def zone_of(resistance: Array, friction: Array) -> NDArray[np.intp]:
    """Ic's circles part the zones 2 to 7. The other three are corners of the chart."""
    index, above = behaviour_index(resistance, friction), np.minimum(friction, 10) - 1
    stiff = resistance * (0.005 * above - 0.0003 * above**2 - 0.002) >= 1
    sensitive = resistance < 12 * np.exp(-1.4 * friction)
    corners = [np.isnan(index), sensitive, stiff & (friction > 4.5), stiff]
    return np.select(corners, [0, 1, 9, 8], 7 - np.searchsorted(_BOUNDS, index))
