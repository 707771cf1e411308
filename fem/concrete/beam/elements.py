"""How far each element has come along its curves, and what it meets next."""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiling import kernel
from .curves import TREAD, Curves, Member, extend
from .rates import (
    ABOVE,
    ACTIVE,
    BELOW,
    BROKEN,
    FALLING,
    LOADING,
    ON,
    PHASE,
    RATE,
    RISING,
    SIGN,
    UNLOADING,
    WHERE,
)
from .section import CRACKING, CURVATURE, MOMENT, STATE

# The flexibility on a stair, and once broken, over that of unloading.
_FLAT, _FREE = 1e7, 1e8


class Progress(NamedTuple):
    state: Any  # see `rates`
    moment: Any
    rotation: Any
    # By element and side:
    piece: Any  # the point that its piece ends at, or its stair
    strength: Any  # the moment at which it is on its curve
    unloading: Any
    tread: Any  # what is left of its stair


@kernel
def reverse(i: int, now: Progress, curves: Curves, member: Member, laws: Any, bars: Any) -> bool:
    """Bend element i the other way. False if its curve cannot be traced."""
    state, twin = now.state, curves.twin[i]
    state[SIGN, i], state[WHERE, i] = -state[SIGN, i], BELOW
    side = int(state[SIGN, i] < 0)
    if not now.piece[i, side]:
        if not (curves.count[twin, side] or extend(curves, twin, side, member, laws, bars)):
            return False
        first = curves.points[twin, side, 1]
        now.piece[i, side], now.strength[i, side] = 1, first[MOMENT]
        now.unloading[i, side] = member.lengths[i] * first[CURVATURE] / first[MOMENT]
    state[UNLOADING, i] = now.unloading[i, side]
    state[PHASE, i] = FALLING if now.piece[i, side] > curves.peak[twin, side] else RISING
    return True


@kernel
def go_on(i: int, now: Progress, curves: Curves, member: Member, laws: Any, bars: Any) -> bool:
    """Take element i to its next piece or stair. False if its curve cannot be traced."""
    state, twin, side = now.state, curves.twin[i], int(now.state[SIGN, i] < 0)
    at_end = now.piece[i, side] == curves.peak[twin, side] == curves.count[twin, side] - 1
    if at_end and not extend(curves, twin, side, member, laws, bars):
        return False
    curve, piece = curves.points[twin, side], now.piece[i, side]
    if state[PHASE, i] == RISING and curve[piece, STATE] == CRACKING:
        # A cracked element unloads towards the origin, and a yielded one as it did before yield.
        secant = member.lengths[i] * curve[piece, CURVATURE] / curve[piece, MOMENT]
        now.unloading[i, side] = state[UNLOADING, i] = secant
    now.piece[i, side] += 1
    if piece < curves.peak[twin, side]:
        now.strength[i, side] = curve[piece, MOMENT]
        arrive(i, now, curves, member)
    else:
        state[PHASE, i], state[WHERE, i], state[ACTIVE, i] = FALLING, ABOVE, 0
        now.strength[i, side] = curve[piece + 1, MOMENT]
        now.tread[i, side] = curve[piece + 1, TREAD]
    return True


@kernel
def arrive(i: int, now: Progress, curves: Curves, member: Member) -> None:
    """Put element i on its piece or stair."""
    state, side = now.state, int(now.state[SIGN, i] < 0)
    state[WHERE, i], state[ACTIVE, i] = ON, 1
    if state[PHASE, i] == RISING:
        curve, k = curves.points[curves.twin[i], side], now.piece[i, side]
        bend = curve[k, CURVATURE] - curve[k - 1, CURVATURE]
        state[LOADING, i] = member.lengths[i] * bend / (curve[k, MOMENT] - curve[k - 1, MOMENT])
    elif now.strength[i, side] > 0:
        state[LOADING, i] = _FLAT * state[UNLOADING, i]
    else:
        state[PHASE, i], state[WHERE, i], state[ACTIVE, i] = BROKEN, BELOW, 0
        state[UNLOADING, i] *= _FREE


# What an element does at the end of a step.
REVERSE, ARRIVE, GO_ON = range(3)


@kernel
def next_kink(shedding: int, now: Progress, curves: Curves) -> Any:
    """The step, the element that ends it, and what that does then."""
    state, step, first, event = now.state, np.inf, shedding, GO_ON
    if shedding >= 0:
        step = now.tread[shedding, int(state[SIGN, shedding] < 0)]
    for i in range(len(now.moment)):
        sign, side = state[SIGN, i], int(state[SIGN, i] < 0)
        outward, moment = sign * state[RATE, i], sign * now.moment[i]
        if outward == 0 or state[PHASE, i] == BROKEN or (state[WHERE, i] == ABOVE and outward > 0):
            continue
        if state[ACTIVE, i] and state[PHASE, i] == FALLING:
            gap, then = now.tread[i, side] / state[LOADING, i], GO_ON
        elif state[ACTIVE, i]:
            end = curves.points[curves.twin[i], side, now.piece[i, side], MOMENT]
            gap, then = end - moment, GO_ON
        elif outward > 0 or state[WHERE, i] == ABOVE:
            gap, then = now.strength[i, side] - moment, ARRIVE if now.piece[i, side] > 1 else GO_ON
        else:
            gap, then = -moment, REVERSE
        if gap / outward < step:
            step, first, event = gap / outward, i, then
    return max(step, 0.0), first, event


@kernel
def advance(step: float, shedding: int, now: Progress) -> float:
    """Gives the work that the elements take up."""
    state, work = now.state, 0.0
    for i in range(len(now.moment)):
        change, side = step * state[RATE, i], int(state[SIGN, i] < 0)
        turn = change * (state[LOADING, i] if state[ACTIVE, i] else state[UNLOADING, i])
        work += (now.moment[i] + change / 2) * turn
        now.moment[i] += change
        now.rotation[i] += turn
        if state[ACTIVE, i]:
            now.strength[i, side] = abs(now.moment[i])
            now.tread[i, side] -= abs(turn)
        elif state[WHERE, i] == ON and abs(change) > 1e-12 * abs(now.moment[i]):
            state[WHERE, i] = BELOW
    if shedding >= 0:
        side = int(state[SIGN, shedding] < 0)
        now.rotation[shedding] += step * state[SIGN, shedding]
        now.tread[shedding, side] -= step
        work += step * now.strength[shedding, side]
    return work


@kernel
def most_overloaded(now: Progress) -> int:
    """The element that is furthest above its curve, or −1."""
    worst, most = -1, -np.inf
    for i in range(len(now.moment)):
        if now.state[WHERE, i] == ABOVE:
            excess = abs(now.moment[i]) - now.strength[i, int(now.state[SIGN, i] < 0)]
            if excess > most:
                worst, most = i, excess
    return worst
