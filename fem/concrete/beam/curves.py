"""Each element's two curves of moment against curvature.

Side 0 is sagging and side 1 hogging. A curve is traced only as far as its element needs it. Up to
its peak it is straight between its points, and beyond it is a flight of stairs.
"""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiling import kernel
from .fibres import DEPTH, Law
from .section import (
    CRACKING,
    CURVATURE,
    MOMENT,
    SOUND,
    STATE,
    STRETCH,
    bridge,
    first_crack,
    trace,
)

# Past the peak, this column holds the plastic rotation for which a stair lasts.
TREAD = CURVATURE

# The height of a stair over the peak moment, in the top tenth of a curve and below it.
_FINE, _COARSE = 0.0025, 0.02
_STRAIGHT = 0.01  # the relative error in curvature of a chord


class Member(NamedTuple):
    """What all realisations share."""

    lengths: Any
    layers: Any
    hinge_length: float
    crack_spacing: float


class Curves(NamedTuple):
    """By element and side. Like neighbours share the curve of the first, their `twin`."""

    points: Any
    peak: Any
    count: Any  # of the points known. While it is peak + 1, the curve is yet to be traced further
    twin: Any
    scratch: Any  # for a curve as traced, and as bridged


@kernel
def reset(curves: Curves, laws: Any, bars: Any) -> None:
    for i in range(len(laws)):
        like = i > 0
        for k in range(laws.shape[1]):
            like = like and laws[i, k] == laws[i - 1, k]
        for j in range(bars.shape[1]):
            for k in range(bars.shape[2]):
                like = like and bars[i, j, k] == bars[i - 1, j, k]
        curves.twin[i] = curves.twin[i - 1] if like else i
        curves.count[i, 0] = curves.count[i, 1] = 0


@kernel
def extend(curves: Curves, i: int, side: int, member: Member, laws: Any, bars: Any) -> bool:
    """Find a curve up to its first crack, then to yield, then to its end. False if that fails."""
    c, layers, own = laws[i], member.layers[side], bars[i].copy()
    law, curve = Law(c[0], c[1], c[2], c[3], c[4], c[5]), curves.points[i, side]
    for j in range(len(own) if side else 0):
        own[j, DEPTH] = layers[1, 1] - own[j, DEPTH]
    if curves.count[i, side] == 0:
        _, curvature, moment, _ = first_crack(law, layers, own)
        curve[0] = 0.0
        curve[1, MOMENT], curve[1, CURVATURE] = moment, curvature
        curve[1, STRETCH], curve[1, STATE] = law.fct / law.Ec, SOUND
        curves.peak[i, side], curves.count[i, side] = 1, 2
        return moment > 0
    traced, bridged = curves.scratch[0], curves.scratch[1]
    count = trace(law, layers, own, traced[: len(traced) // 2], curves.count[i, side] == 2)
    if not count:
        return False
    last = traced[count - 1, MOMENT]
    peak, count = bridge(traced[:count], bridged)
    dropped = _thin(bridged, peak, count)
    peak, count = peak - dropped, count - dropped
    curves.peak[i, side], curves.count[i, side] = peak, _stairs(bridged, peak, count, member, curve)
    if last == curve[peak, MOMENT]:
        curves.count[i, side] = peak + 1
    return True


@kernel
def _thin(points: Any, peak: int, count: int) -> int:
    """Drop the points before the peak that lie on a chord, since each would cost the beam a step.
    Gives how many."""
    row = kept = 1
    for k in range(2, count):
        needed = k >= peak or points[k, STATE] != points[k + 1, STATE]
        if not needed:
            moment, curvature = points[row, MOMENT], points[row, CURVATURE]
            slope = (points[k + 1, CURVATURE] - curvature) / (points[k + 1, MOMENT] - moment)
            for j in range(kept + 1, k + 1):
                on_chord = curvature + slope * (points[j, MOMENT] - moment)
                needed |= abs(on_chord - points[j, CURVATURE]) > _STRAIGHT * points[j, CURVATURE]
        if needed:
            row, kept = row + 1, k
            for column in range(4):
                points[row, column] = points[k, column]
    return count - 1 - row


@kernel
def _stairs(points: Any, peak: int, count: int, member: Member, curve: Any) -> int:
    """Copy the points up to the peak, and add stairs with the area of the rest. Gives the count.

    Past the peak, the curvature that unloading would not give back holds over one hinge, or one
    crack's spacing, and not over the element. So its energy does not depend on the element.
    """
    row, unloading, greatest = 0, 0.0, points[peak, MOMENT]
    for k in range(count):
        stairs, fall, tread = 1, 0.0, points[k, CURVATURE]
        if k > peak:
            fall = points[k - 1, MOMENT] - points[k, MOMENT]
            riser = _FINE if points[k, MOMENT] > 0.9 * greatest else _COARSE
            stairs = 1 + int(fall / (riser * greatest))
            band = member.crack_spacing if points[k, STATE] == CRACKING else member.hinge_length
            tread = band * (tread - points[k - 1, CURVATURE] + unloading * fall) / stairs
        elif k == 1 or points[k, STATE] == CRACKING:
            unloading = points[k, CURVATURE] / points[k, MOMENT]
        for stair in range(stairs):
            curve[row, MOMENT] = points[k, MOMENT] + fall * (1 - (stair + 0.5) / stairs)
            curve[row, TREAD], curve[row, STATE] = tread, points[k, STATE]
            curve[row, STRETCH], row = points[k, STRETCH], row + 1
    curve[row - 1, MOMENT], curve[row - 1, TREAD] = 0.0, np.inf
    return row


@kernel
def stretch(curve: Any, piece: int, moment: float) -> float:
    """The strain of the face in tension at this moment, on the piece that ends at this point."""
    low, high = curve[piece - 1, MOMENT], curve[piece, MOMENT]
    share = min(max((moment - low) / (high - low), 0.0), 1.0) if high > low else 0.0
    return (1 - share) * curve[piece - 1, STRETCH] + share * curve[piece, STRETCH]


def empty_curves(elements: int, points: int) -> Curves:
    """Bridging at most doubles the points."""
    peak, count = np.zeros((2, elements, 2), np.int64)
    room = np.empty((elements, 2, 2 * points + round(0.1 / _FINE + 1 / _COARSE), 4))
    return Curves(room, peak, count, np.zeros(elements, np.int64), np.empty((2, 2 * points, 4)))
