"""A section's moment against its curvature, from no load until nothing is left of it."""

from typing import Any

import numpy as np

from ...kernels.compiling import inlined, kernel
from .fibres import (
    AREA,
    DEPTH,
    MODULUS,
    PLASTIC_STRAIN,
    ULTIMATE,
    YIELD,
    Law,
    balance,
    steel_stress,
)

# The columns of a curve's points. STRETCH is the strain of the face in tension, and STATE is that
# of the piece which ends at the point.
MOMENT, CURVATURE, STRETCH, STATE = range(4)
# The states. Those from 1 up are also the modes of failure.
SOUND, YIELDING, CRUSHING, RUPTURE, CRACKING = range(5)

_GROWTH = 1.15  # of the curvature, from one point to the next
_LEAP = 1.5  # the same, where a cracked section's tangent is its secant
_LEVEL = 1e-5  # the least relative change of moment along a piece
_SPENT = 1e-4  # of the greatest moment


def most_points(bars: int) -> int:
    return 200 + 8 * bars


@kernel
def at_curvature(curvature: float, axis: float, law: Law, layers: Any, bars: Any) -> Any:
    """`balance`, from a guess at the neutral axis' depth over the height."""
    pushed = (-curvature * layers[1, 1], curvature)
    return balance(pushed, (0.0, curvature), 1 - axis, law, layers, bars)


@kernel
def first_crack(law: Law, layers: Any, bars: Any) -> Any:
    """`balance`, with the face in tension about to crack."""
    height, strain = layers[1, 1], law.fct / law.Ec
    pushed = (-19 * strain, 20 * strain / height)
    return balance(pushed, (0.0, strain / height), 0.94, law, layers, bars)


@inlined
def _limits(bars: Any, j: int, law: Law) -> Any:
    """The strains at which a bar is lost. It buckles once the concrete around it has crushed."""
    return -min(bars[j, ULTIMATE], law.crushed), bars[j, ULTIMATE]


@kernel
def _next_point(last: Any, law: Law, layers: Any, bars: Any) -> Any:
    """One step on, or less if the moment peaks, or a bar first yields or is lost, on the way."""
    top, curvature, moment, slope = last
    axis = -top / (curvature * layers[1, 1])
    cracked = top + curvature * layers[1, 1] > 2 * law.opened
    straight = cracked and abs(1000 * slope * curvature - moment) < 0.03 * moment
    found = at_curvature((_LEAP if straight else _GROWTH) * curvature, axis, law, layers, bars)
    first, depth, target = 1.0, 0.0, 0.0
    for j in range(len(bars)):
        z = bars[j, DEPTH]
        before, after = top + curvature * z, found[0] + found[1] * z
        low, high = _limits(bars, j, law)
        limit, elastic = high if after > 0 else -low, bars[j, YIELD] / bars[j, MODULUS]
        if abs(before) < elastic * (1 - 1e-6):
            limit = min(limit, elastic)
        if bars[j, AREA] > 0 and abs(before) < limit < abs(after):
            share = (np.copysign(limit, after) - before) / (after - before)
            if share < first:
                first, depth, target = share, z, np.copysign(limit, after)
    if first < 1:
        near, far = (target - curvature * depth, curvature), (target - found[1] * depth, found[1])
        if target > 0:
            near, far, first = far, near, 1 - first
        exact = balance(near, far, first, law, layers, bars)
        found = exact if exact[2] > 0 else found
    if slope > 0 > found[3] and found[0] < -law.peak and slope > -0.01 * found[3]:
        summit = curvature + (found[1] - curvature) * slope / (slope - found[3])
        if summit < 0.999 * found[1]:
            exact = at_curvature(summit, axis, law, layers, bars)
            return exact[0], exact[1], exact[2], 0.0
    return found


@kernel
def _remember(top: float, curvature: float, law: Law, bars: Any) -> Any:
    """Update the bars. Gives whether one has yielded in tension, ruptured, or been lost at all."""
    yielded = ruptured = lost = False
    for j in range(len(bars)):
        if bars[j, AREA] > 0:
            strain = top + curvature * bars[j, DEPTH]
            bars[j, PLASTIC_STRAIN] = strain - steel_stress(strain, bars, j)[0] / bars[j, MODULUS]
            low, high = _limits(bars, j, law)
            yielded |= strain * bars[j, MODULUS] > bars[j, YIELD] * (1 - 1e-6)
            if not low < strain * (1 + 1e-6) < high:
                bars[j, AREA], lost, ruptured = 0.0, True, ruptured or strain > 0
    return yielded, ruptured, lost


@kernel
def trace(law: Law, layers: Any, bars: Any, points: Any, to_yield: bool) -> int:
    """Fill in the curve's points, and count them: 0 if it could not be traced. It spends `bars`.

    With `to_yield` it ends where a bar first yields, if the moment is then the greatest so far.
    """
    height, greatest, yielded, state = layers[1, 1], 0.0, False, SOUND
    found = first_crack(law, layers, bars)
    points[0] = 0.0
    for count in range(1, len(points) - 1):
        top, curvature, moment, _ = found
        if np.isnan(moment):
            return 0
        moment = max(moment, _SPENT**2 * greatest)
        points[count, MOMENT], points[count, CURVATURE] = moment, curvature
        points[count, STRETCH], points[count, STATE] = top + curvature * height, state
        rising, greatest = moment > 1.001 * greatest, max(greatest, moment)
        if moment < _SPENT * greatest or (curvature * height > 10 and moment < greatest / 2):
            return count + 1
        yields, ruptured, lost = _remember(top, curvature, law, bars)
        if to_yield and rising and yields and not yielded and not lost:
            return count + 1
        yielded |= yields
        ruptures = ruptured
        if lost:
            # Bars that this overloads go at once, so that no point has one beyond its limit.
            while lost:
                found = at_curvature(curvature, -top / (curvature * height), law, layers, bars)
                _, ruptured, lost = _remember(found[0], curvature, law, bars)
                ruptures |= ruptured
        else:
            found = _next_point(found, law, layers, bars)
        state = YIELDING if yielded else CRUSHING if found[0] < -law.peak else CRACKING
        state = RUPTURE if ruptures else state
    return 0


@kernel
def bridge(points: Any, curve: Any) -> Any:
    """Copy the points so that the moment rises to one peak, and falls from there to 0.

    A dip that the section recovers from, as after it cracks, is crossed at a level moment, as it is
    under a load. Gives the peak's index, and the count.
    """
    first = summit = np.int64(0)  # a plain 0 would compile `_climb` once more for that literal
    last = len(points) - 1
    for k in range(last + 1):
        if points[k, MOMENT] > points[summit, MOMENT] * (1 + 2 * _LEVEL):
            summit = np.int64(k)
    peak = _climb(points, first, summit, curve)
    # The fall is a climb from the far end, which is then turned round.
    fall = curve[peak:]
    count = _climb(points, last, summit, fall)
    for column in range(4):
        for k in range((count + 1) // 2):
            fall[k, column], fall[count - k, column] = fall[count - k, column], fall[k, column]
        fall[count + 1, column] = fall[count, column]
    fall[count + 1, MOMENT] = 0.0
    return peak, peak + count + 2


@kernel
def _climb(points: Any, start: int, summit: int, out: Any) -> int:
    """The points from `start` to the summit that are higher than all before. Gives the last row."""
    step, row, kept = 1 if summit > start else -1, -1, start - 1 if summit > start else start + 1
    for k in range(start, summit + step, step):
        level = out[row, MOMENT] * (1 + _LEVEL) if row >= 0 else -1.0
        if k != summit:
            if not level < points[k, MOMENT] < points[summit, MOMENT] * (1 - _LEVEL):
                continue
        elif row > 0 and out[row, MOMENT] >= points[k, MOMENT]:
            row -= 1
        before = k - step
        if kept != before and points[before, MOMENT] < level < points[k, MOMENT] * (1 - _LEVEL):
            row += 1
            share = (level - points[before, MOMENT]) / (points[k, MOMENT] - points[before, MOMENT])
            for column in range(STATE):
                gap = points[k, column] - points[before, column]
                out[row, column] = points[before, column] + share * gap
            out[row, STATE] = points[max(k, before), STATE]
        row, kept = row + 1, k
        for column in range(4):
            out[row, column] = points[k, column]
    return row
