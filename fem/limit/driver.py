"""Take a queue of realisations through the lanes, each until its own error is small enough.

The splitting is over-relaxed Douglas-Rachford. Each point keeps a stress-like
z = (p, (σx − σy)/2, τxy), times the root of its weight. With σ the nearest stress to z that the law
allows, one iteration is

    u = K⁻¹(Bᵀ(z − 2σ) + λf);    z += α (σ + DBu − z),    where K = Σ BᵀWDB over the blocks

Of the two schemes, `proportional` seeks λ, and `reduction` the divisor of the strength.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiling import allow_methods, inner, lean_kernel
from ..kernels.lanes import lane_array

RELAXATION = 1.8
# Lanes are measured and refilled at this interval only, so every realisation sees one schedule.
INTERVAL = 4

_SURE, _ROUGHEST = 4.0, 0.03  # errors from a goal that settle the side, and the most such error

# The columns of Queue.figures.
FACTOR, LOWER, UPPER, ERROR, ITERATIONS, MEMO = range(6)


class State(NamedTuple):
    """Arrays of shape (rows, lanes)."""

    parameters: NDArray[Any]
    load: NDArray[Any]  # L⁻¹f, scaled to a length of 1
    z: NDArray[Any]  # three rows for each point
    u: NDArray[Any]  # one more row than the unknowns, which stays 0 for all that are fixed
    force: NDArray[Any]
    flow: NDArray[Any]  # of each cell, as `measure` last found it
    gauges: NDArray[Any]


class Queue(NamedTuple):
    """Inputs, then outputs, with a row for each realisation."""

    parameters: NDArray[Any]
    load: NDArray[Any]  # may have one row for all
    goals: NDArray[np.float64]  # a factor of which only the side is asked, or NaN
    figures: NDArray[np.float64]
    flow: NDArray[Any]
    mechanism: NDArray[Any]  # no rows if it is not wanted


class Start(NamedTuple):
    """One lane's state from a typical realisation. Each is empty for a start from rest."""

    z: NDArray[Any]
    gauges: NDArray[Any]


def line_up(
    parameters: Any, loads: Any, goals: Any, points: int, flows: int, mechanism: bool
) -> tuple[Any, Any]:
    """An empty state, and the queue. Both have the precision of the loads."""
    (n, count), size, dtype = parameters.shape, loads.shape[1], loads.dtype
    heights = (count, size, 3 * points, size, size, flows, 16)
    outputs = np.zeros((n, MEMO + 1)), np.empty((n, flows), dtype)
    return (
        State(*(lane_array(rows, dtype) for rows in heights)),
        Queue(
            parameters.astype(dtype, "C"),
            loads,
            goals,
            *outputs,
            np.empty((n * mechanism, size), dtype),
        ),
    )


class Scheme(Protocol):
    """A named tuple that says how the factor of safety is found on the way."""

    @property
    def state(self) -> State: ...

    def begin(self, lane: int) -> None: ...

    def iterate(self) -> None: ...

    def measure(self) -> None:
        """Fill the gauges."""

    def read(self, gauge: Any, figures: Any) -> None:
        """From one lane's gauges to its row of Queue.figures."""

    def steer(self, gauge: Any, iterations: float) -> None: ...


allow_methods(Scheme.begin, Scheme.iterate, Scheme.measure, Scheme.read, Scheme.steer)


def drain(scheme: Scheme, queue: Queue, start: Start | None, tolerance: float, limit: int) -> None:
    """Solve the whole queue, in at most `limit` iterations each."""
    start = start or Start(*np.empty((2, 0), queue.load.dtype))
    _drain(scheme, queue, start, tolerance, limit, np.full(scheme.state.u.shape[1], -1))


@lean_kernel
def _drain(scheme: Any, queue: Queue, start: Start, tolerance: float, limit: int, job: Any) -> None:
    state, taken, done = scheme.state, 0, 0
    while done < len(queue.parameters):
        for lane in range(len(job)):
            if job[lane] < 0 and taken < len(queue.parameters):
                _copy(queue.parameters[taken], state.parameters[:, lane])
                _copy(queue.load[min(taken, len(queue.load) - 1)], state.load[:, lane])
                for row in range(len(state.z)):
                    state.z[row, lane] = 0
                scheme.begin(lane)
                _copy(start.z, state.z[:, lane])
                _copy(start.gauges, state.gauges[:, lane])
                job[lane], taken = taken, taken + 1
        for _ in range(INTERVAL):
            scheme.iterate()
        scheme.measure()
        for lane in range(len(job)):
            if job[lane] < 0:
                continue
            gauge, figures = state.gauges[:, lane], queue.figures[job[lane]]
            figures[ITERATIONS] += INTERVAL
            scheme.read(gauge, figures)
            distance = abs(figures[FACTOR] / queue.goals[job[lane]] - 1)
            if figures[ERROR] < min(distance / _SURE, _ROUGHEST) and distance > 0:
                figures[ERROR] = min(figures[ERROR], tolerance)
            if tolerance < figures[ERROR] < np.inf and figures[ITERATIONS] < limit:
                scheme.steer(gauge, figures[ITERATIONS])
                continue
            _copy(state.flow[:, lane], queue.flow[job[lane]])
            if len(queue.mechanism):
                _copy(state.u[:, lane], queue.mechanism[job[lane]])
            job[lane], done = -1, done + 1


@inner
def _copy(source: Any, target: Any) -> None:
    # Slice assignment would take seconds to compile, for the sake of its error message.
    for row in range(len(source)):
        target[row] = source[row]
