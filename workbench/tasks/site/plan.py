"""Where soundings stand, in metres and in one system."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...inputs.soundings import Sounding
from ...inputs.soundings.systems import datum_key, system_key

Position = tuple[float, float] | None

_EARTH = 6_371_000.0  # m, its mean radius
_ONE_PLACE = 0.01  # m
_ALONE = "so it counts as independent of the others"


def positions(soundings: Sequence[Sounding], warnings: list[str]) -> list[Position]:
    """None for a sounding whose distance from the others is not known."""
    placed = [s for s in soundings if s.position is not None]
    if not placed:
        return [None] * len(soundings)
    # A table names no system, and goes with any grid.
    systems = Counter(filter(None, (system_key(s.coordinates) for s in placed)))
    system = systems.most_common(1)[0][0] if systems else ""
    if system == "degrees" and 2 * systems[system] < len(placed):
        system = next((name for name, _ in systems.most_common() if name != system), "")
    usable = {system} if system == "degrees" else {system, ""}
    found: list[Position] = []
    for sounding in soundings:
        comparable = system_key(sounding.coordinates) in usable
        if sounding.position is None:
            warnings.append(f"{sounding.label} has no position, {_ALONE}.")
        elif not comparable:
            warnings.append(
                f"{sounding.label} has its position in another system of coordinates, {_ALONE}."
            )
        found.append(sounding.position if comparable else None)
    return _apart(soundings, _in_metres(found) if system == "degrees" else found, warnings)


def _in_metres(degrees: list[Position]) -> list[Position]:
    """On the plane that touches the Earth at their middle."""
    east, north = np.median([p for p in degrees if p], axis=0).tolist()
    up = _EARTH * math.pi / 180
    across = up * math.cos(math.radians(north))
    return [p and ((p[0] - east) * across, (p[1] - north) * up) for p in degrees]


def _apart(
    soundings: Sequence[Sounding], found: list[Position], warnings: list[str]
) -> list[Position]:
    """A field has one value at a point. Soundings that share one mostly share a rig's default."""
    kept = list(found)
    for i, (one, here) in enumerate(zip(soundings, found, strict=True)):
        for j, (other, there) in enumerate(zip(soundings[:i], found, strict=False)):
            overlap = one.depths[0] < other.depths[-1] and other.depths[0] < one.depths[-1]
            if here and there and overlap and math.dist(here, there) < _ONE_PLACE:
                kept[i] = kept[j] = None
                warnings.append(
                    f"{one.label} stands at the same point as "
                    f'"{other.name}" ({other.place(0)}), and its readings conflict with those. '
                    "Neither position was used: correct them."
                )
                break
    return kept


def surfaces(soundings: Sequence[Sounding]) -> list[float] | str:
    """The ground's levels, or why they cannot be compared."""
    first = next((s.datum for s in soundings if s.datum), "")
    for sounding in soundings:
        if sounding.surface is None:
            return f"{sounding.label} has no surface level"
        if sounding.datum and datum_key(sounding.datum) != datum_key(first):
            return (
                f"{sounding.label} has its level above {sounding.datum}, and others above {first}"
            )
    return [s.surface or 0.0 for s in soundings]
