"""Take a queue of realisations through the lanes, each until its own error is small enough."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.lanes import kernel
from .iteration import (
    ESTIMATE,
    EXCESS,
    MULTIPLIER,
    OVERSTRESS,
    RELAXATION,
    SLACK,
    STRAIN,
    STRETCH,
    UPPER,
    WORK,
    State,
    System,
    iterate,
    measure,
)

# Lanes are measured and refilled at this interval only, so every realisation sees one schedule.
_INTERVAL = 4
_FIRST_WORK = 0.15
_FIRST_LOAD = 0.5


class Queue(NamedTuple):
    """Inputs, then outputs, with a row for each realisation."""

    strength: NDArray[Any]
    load: NDArray[Any]  # may have one row for all
    figures: NDArray[np.float64]  # estimate, lower and upper bound, error, iterations
    dissipation: NDArray[np.float64]
    mechanism: NDArray[Any]  # no rows if it is not wanted


@kernel
def drain(
    system: System, state: State, queue: Queue, start: Any, tolerance: float, limit: int
) -> None:
    """Solve the whole queue, from the displacements `start`, in `limit` iterations each."""
    lanes = state.u.shape[1]
    job = np.full(lanes, -1)
    iterations = np.zeros(lanes, np.int64)
    previous = np.zeros((lanes, 2))
    taken = 0
    while True:
        for lane in range(lanes):
            if job[lane] < 0 and taken < len(queue.strength):
                _begin(state, lane, queue, taken, start)
                job[lane], iterations[lane], previous[lane] = taken, 0, 0.0
                taken += 1
        if job.max() < 0:
            return
        for _ in range(_INTERVAL):
            iterate(system, state)
        measure(system, state)
        for lane in range(lanes):
            if job[lane] < 0:
                continue
            gauge = state.gauges[:, lane]
            iterations[lane] += _INTERVAL
            error = _error(gauge, previous[lane])
            previous[lane, 0], previous[lane, 1] = gauge[ESTIMATE], gauge[MULTIPLIER]
            if tolerance < error < np.inf and iterations[lane] < limit:
                work = _next_work(gauge, iterations[lane])
                gauge[STRETCH], gauge[WORK] = work / gauge[WORK], work
            else:
                _finish(state, lane, queue, job[lane], error, iterations[lane])
                job[lane] = -1


@kernel
def _error(gauge: Any, previous: Any) -> float:
    """The relative error of the estimate, as the gauges show it.

    The rigorous bounds close some ten times later than the estimate settles, so their gap is
    weighed with sharper signs. The weights were fitted to close optima on seven meshes, and
    benchmarks/accuracy.py tries them on others. The overstress term keeps a lane going while a
    small, still hidden mechanism is weaker than the one that has formed.
    """
    estimate = gauge[ESTIMATE]
    spread = (
        0.5 * abs(gauge[UPPER] - estimate)
        + 0.6 * abs(gauge[MULTIPLIER] - estimate)
        + 0.3 * gauge[EXCESS] * gauge[STRAIN]
        + 3 * gauge[SLACK]
        + 0.7 * abs(estimate - previous[0])
        + 0.3 * abs(gauge[MULTIPLIER] - previous[1])
    )
    return float(spread / max(estimate, 1e-30) + 0.025 * abs(gauge[OVERSTRESS] - 1))


@kernel
def _next_work(gauge: Any, iterations: int) -> float:
    """The step size. More work sharpens the mechanism sooner, and less work the stresses."""
    estimate = abs(gauge[ESTIMATE])
    balanced = 0.6 * estimate / gauge[STRAIN]
    if iterations == _INTERVAL:
        return float(balanced)
    mechanism_lag = abs(gauge[UPPER] - estimate) + 1e-5 * estimate
    stress_lag = abs(gauge[MULTIPLIER] - estimate) + 2e-4 * estimate
    # The changes die away, since the splitting is proven to converge only for a settled step.
    rate = 0.2 * min(1.0, (100 / iterations) ** 2)
    change = min(max((0.2 * mechanism_lag / stress_lag) ** rate, 0.7), 1.3)
    return float(min(max(gauge[WORK] * change, 0.4 * balanced), 4 * balanced))


@kernel
def _begin(state: State, lane: int, queue: Queue, job: int, start: Any) -> None:
    for element in range(len(state.strength)):
        state.strength[element, lane] = queue.strength[job, element]
    for row in range(len(start)):
        state.load[row, lane] = queue.load[min(job, len(queue.load) - 1), row]
        state.u[row, lane] = _FIRST_LOAD / RELAXATION * start[row]
    for row in range(len(state.z)):
        state.z[row, lane] = 0
    state.gauges[WORK, lane], state.gauges[STRETCH, lane] = _FIRST_WORK, 1


@kernel
def _finish(state: State, lane: int, queue: Queue, job: int, error: float, iterations: int) -> None:
    gauge, figures = state.gauges[:, lane], queue.figures[job]
    figures[0], figures[1] = gauge[ESTIMATE], gauge[MULTIPLIER] / gauge[OVERSTRESS]
    figures[2], figures[3], figures[4] = gauge[UPPER], error, iterations
    for element in range(len(state.dissipation)):
        queue.dissipation[job, element] = max(state.dissipation[element, lane], 0)
    if len(queue.mechanism):
        for row in range(len(state.u)):
            queue.mechanism[job, row] = state.u[row, lane]
