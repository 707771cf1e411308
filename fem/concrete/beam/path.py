"""Follow a beam from no load to collapse, from one kink of an element's curve to the next.

Between two kinks the beam is linear, so there is no iteration that could fail to converge. An
element that steps down a stair sheds its excess moment while the loads are held in place, as in a
stiff testing machine. That passes a snap-back like any other softening.
"""

from typing import Any

import numpy as np

from ...kernels.compiling import kernel
from .curves import Curves, Member, reset, stretch
from .elements import (
    ARRIVE,
    REVERSE,
    Progress,
    advance,
    arrive,
    go_on,
    most_overloaded,
    next_kink,
    reverse,
)
from .rates import SIGN, UNLOADING, find_rates, is_mechanism
from .section import STATE

# What `follow` finds. MODE is 0 where no peak was proved. STAGE is 0 under the constant loads.
FACTOR, STAGE, MODE, PLACE, DISSIPATED, STEPS = range(6)
# The rows of a snapshot.
MOMENTS, ROTATIONS, STRETCHES = range(3)

_COLLAPSED = 1e-3  # of the peak load


def most_steps(elements: int) -> int:
    return 10_000 + 400 * elements


@kernel
def _snapshot(now: Progress, curves: Curves, out: Any) -> None:
    for i in range(len(now.moment)):
        side = int(now.state[SIGN, i] < 0)
        curve = curves.points[curves.twin[i], side]
        out[MOMENTS, i], out[ROTATIONS, i] = now.moment[i], now.rotation[i]
        out[STRETCHES, i] = stretch(curve, now.piece[i, side], abs(now.moment[i]))


@kernel
def follow(
    member: Member,
    basis: Any,
    loads: Any,
    laws: Any,
    bars: Any,
    curves: Curves,
    limit: int,
    watched: Any,
    found: Any,
    snapshots: Any,
    history: Any,
) -> None:
    """Raise the factor on loads[0] to 1, and then that on loads[1] until the peak is proved.

    The snapshots are at the peak, and under both in full. If `history` has rows, the beam is
    followed on to collapse, and each gets a step's stage, its factor and `watched` · rotations.
    """
    count, unknowns = len(laws), len(basis)
    state, system = np.zeros((7, count)), np.empty((unknowns, unknowns + 1))
    piece, by_side = np.zeros((count, 2), np.int64), np.zeros((3, count, 2))
    moment, rotation = np.zeros(count), np.zeros(count)
    now = Progress(state, moment, rotation, piece, by_side[0], by_side[1], by_side[2])
    reset(curves, laws, bars)
    for i in range(count):
        state[SIGN, i] = -1
        if not reverse(i, now, curves, member, laws, bars):
            return
    work, steps, proved = 0.0, 0, False
    for stage in range(2):
        scale = 0.0
        for i in range(count):
            scale = max(scale, abs(loads[stage, i]))
        if not scale > 0:
            continue
        for i in range(count):
            basis[-1, i] = loads[stage, i] / scale
        factor, best, mode, goal = 0.0, 0.0, 0.0, 1.0
        at_best, carried = True, False
        while steps < limit and not carried:
            shedding = most_overloaded(now)
            if shedding >= 0 and not proved:
                if at_best:
                    _snapshot(now, curves, snapshots[0])
                    side, at_best = int(state[SIGN, shedding] < 0), False
                    mode = curves.points[curves.twin[shedding], side, piece[shedding, side], STATE]
                    found[PLACE] = shedding
                proved = is_mechanism(shedding, basis, state)
            if proved and (not len(history) or factor < _COLLAPSED * best):
                break
            if not find_rates(shedding, basis, state, system):
                break
            step, i, event = next_kink(shedding, now, curves)
            if not step < np.inf:
                break
            rate = system[-1, -1] / scale
            arrives = shedding < 0 and not proved and factor + step * rate >= goal
            step = max(goal - factor, 0) / rate if arrives else step
            work += advance(step, shedding, now)
            factor += step * rate
            if factor > best and shedding < 0 and not proved:
                best, at_best = factor, True
            if len(history):
                history[steps, 0], history[steps, 1], history[steps, 2] = stage, factor, 0.0
                for k in range(count):
                    history[steps, 2] += watched[k] * rotation[k]
            steps += 1
            if arrives:
                carried, goal = stage == 0, np.inf
                if stage:
                    _snapshot(now, curves, snapshots[1])
            elif event == ARRIVE:
                arrive(i, now, curves, member)
            elif event == REVERSE:
                if not reverse(i, now, curves, member, laws, bars):
                    break
            elif not go_on(i, now, curves, member, laws, bars):
                break
        if not carried:
            for i in range(count):
                work -= state[UNLOADING, i] * moment[i] ** 2 / 2
            found[FACTOR], found[STAGE], found[MODE] = best, stage, mode * proved
            found[DISSIPATED], found[STEPS] = work, steps
            return
