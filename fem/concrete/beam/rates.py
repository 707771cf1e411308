"""How the moments change next, when each element either goes on along its curve or unloads.

The unknowns are the redundant moments and, last, the load factor. Row j of `basis` holds the
moments that a unit of unknown j gives, so equilibrium is exact, and only the rotations must fit:
they do no work on any redundant's moments.
"""

from typing import Any

import numpy as np

from ...kernels.compiling import compiled, kernel

# The rows of the elements' state. Flexibilities are rotations for a unit of moment. ACTIVE is 1 for
# an element that goes on along its curve, and RATE is that of its moment.
SIGN, UNLOADING, LOADING, WHERE, ACTIVE, RATE, PHASE = range(7)
# WHERE its moment is, against its curve.
BELOW, ON, ABOVE = range(3)
# Its PHASE, on the side that it is bent to.
RISING, FALLING, BROKEN = range(3)

_NOISE = 1e-13  # of the greatest rate


@kernel
def solve_in_place(system: Any) -> None:
    """Gaussian elimination. The last column is the right-hand side, and becomes the solution."""
    n = len(system)
    for j in range(n):
        pivot = j
        for i in range(j + 1, n):
            pivot = i if abs(system[i, j]) > abs(system[pivot, j]) else pivot
        for k in range(j, n + 1):
            system[j, k], system[pivot, k] = system[pivot, k], system[j, k]
        for i in range(n):
            if i != j:
                factor = system[i, j] / system[j, j]
                for k in range(j, n + 1):
                    system[i, k] -= factor * system[j, k]
    for j in range(n):
        system[j, n] /= system[j, j]


@compiled(fastmath={"reassoc"})
def _flexibility(j: int, k: int, basis: Any, state: Any) -> float:
    """The work of unknown j's moments on unknown k's rotations, summed in vector lanes."""
    total = 0.0
    for i in range(basis.shape[1]):
        loading, unloading = state[LOADING, i], state[UNLOADING, i]
        total += (loading if state[ACTIVE, i] else unloading) * basis[j, i] * basis[k, i]
    return total


@kernel
def find_rates(shedding: int, basis: Any, state: Any, system: Any) -> bool:
    """The rates as the load rises or, if element `shedding` is not −1, as that element turns while
    the loads stay where they are.

    No flexibility is negative, so there is one answer. Elements are switched until each does what
    its rate says: after a few rounds only the first wrong one, which is Murty's rule.
    """
    n, count = basis.shape
    for attempt in range(40 + 4 * count):
        for j in range(n):
            for k in range(j, n):
                system[j, k] = system[k, j] = _flexibility(j, k, basis, state)
            system[j, n] = 0.0 if shedding < 0 else -state[SIGN, shedding] * basis[j, shedding]
        for k in range(n + 1 if shedding < 0 else 0):
            system[n - 1, k] = k >= n - 1
        solve_in_place(system)
        greatest = 0.0
        for i in range(count):
            rate = 0.0
            for j in range(n):
                rate += basis[j, i] * system[j, n]
            state[RATE, i], greatest = rate, max(greatest, abs(rate))
        switched = False
        for i in range(count):
            outward = state[SIGN, i] * state[RATE, i]
            if abs(outward) <= _NOISE * greatest:
                state[RATE, i] = 0.0
            elif state[WHERE, i] == ON and (outward > 0) != (state[ACTIVE, i] > 0):
                if attempt < 6 or not switched:
                    state[ACTIVE, i] = 1 - state[ACTIVE, i]
                switched = True
        if not switched:
            return np.isfinite(system[n - 1, n])
    return False


@kernel
def is_mechanism(first: int, basis: Any, state: Any) -> bool:
    """Whether this element can turn with no others than those that are broken, or that are past
    their peak and at their strength.

    Their strengths only fall, so by the upper-bound theorem the beam will never carry more.
    """
    n, count = len(basis) - 1, basis.shape[1]
    hinges, found = np.empty(count, np.int64), 0
    for i in range(count):
        spent = state[PHASE, i] == FALLING and state[WHERE, i] != BELOW
        if i != first and (spent or state[PHASE, i] == BROKEN):
            hinges[found], found = i, found + 1
    system = np.empty((n, n + 1))
    for left in range(found, -1, -1):
        # Their least rotations that undo the work of the first one's on each redundant.
        for j in range(n):
            for k in range(n):
                system[j, k] = 1e-12 * (j == k)
                for i in hinges[:left]:
                    system[j, k] += basis[j, i] * basis[k, i]
            system[j, n] = -state[SIGN, first] * basis[j, first]
        solve_in_place(system)
        for j in range(n):
            if abs(system[j, n]) > 1e7:
                return False
        worst, against = -1e-4, -1
        for k in range(left):
            i, rotation = hinges[k], 0.0
            for j in range(n):
                rotation += basis[j, i] * system[j, n]
            if state[PHASE, i] != BROKEN and rotation * state[SIGN, i] < worst:
                worst, against = rotation * state[SIGN, i], k
        if against < 0:
            return True
        hinges[against] = hinges[left - 1]  # it would turn against its moment
    return False
