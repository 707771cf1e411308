"""Take a queue of realisations through the lanes, each until its own error is small enough."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..collapse.iteration import System
from ..kernels.lanes import kernel
from .iteration import (
    ALPHA,
    DAMPING,
    FACTOR,
    LAG,
    OVERSTRESS,
    RESIDUAL,
    SHIFT,
    STRAIN,
    STRETCH,
    WORK,
    State,
    iterate,
    measure,
)

_INTERVAL = 4
_SETTLING = 12  # iterations before the gauges mean anything
_FIRST_WORK = 0.02
_FIRST_DAMPING = 0.3
_STRAIN = 0.35  # the mechanism's norm, against the elastic one, at which the splitting is quickest
_TOWARDS_UPPER = 0.3


class Queue(NamedTuple):
    """Inputs, then outputs, with a row for each realisation."""

    soil: NDArray[Any]
    load: NDArray[Any]  # may have one row for all
    figures: NDArray[np.float64]  # estimate, error, iterations
    slip: NDArray[Any]
    mechanism: NDArray[Any]


@kernel
def drain(system: System, state: State, queue: Queue, tolerance: float, limit: int) -> None:
    """Solve the whole queue, in `limit` iterations each."""
    job = np.full(state.u.shape[1], -1)
    taken = 0
    while taken < len(queue.soil) or job.max() >= 0:
        for lane in np.flatnonzero(job < 0)[: len(queue.soil) - taken]:
            _begin(state, lane, queue, taken)
            job[lane] = taken
            taken += 1
        for _ in range(_INTERVAL):
            iterate(system, state)
        measure(system, state)
        for lane in np.flatnonzero(job >= 0):
            gauge, figures = state.gauges[:, lane], queue.figures[job[lane]]
            _read(gauge, figures)
            if figures[1] > tolerance and figures[2] < limit:
                _steer(gauge, figures[2])
            else:
                _copy(state.slip[:, lane], queue.slip[job[lane]])
                _copy(state.u[:, lane], queue.mechanism[job[lane]])
                job[lane] = -1


@kernel
def _read(gauge: Any, figures: Any) -> None:
    """Update the estimate and its error, whose weights are tried in benchmarks/accuracy.py."""
    estimate = gauge[FACTOR] * (1 + gauge[SHIFT] + _TOWARDS_UPPER * gauge[LAG])
    figures[1] = (
        0.4 * abs(gauge[LAG])
        + 0.4 * abs(gauge[SHIFT])
        + 0.1 * gauge[RESIDUAL]
        + 0.02 * gauge[OVERSTRESS]
        + 1.5 * abs(estimate - figures[0]) / gauge[FACTOR]
    )
    figures[0] = estimate
    figures[2] += _INTERVAL


@kernel
def _steer(gauge: Any, iterations: float) -> None:
    """More work sharpens the mechanism sooner, and less work the stresses."""
    if iterations <= _SETTLING:
        return
    gauge[DAMPING] = 4 * gauge[STRAIN] ** 2
    change = np.sqrt(_STRAIN / gauge[STRAIN])
    if iterations > _SETTLING + 2 * _INTERVAL:
        balance = (0.5 * (abs(gauge[LAG]) + 1e-5) / (abs(gauge[SHIFT]) + 2e-4)) ** 0.15
        change = min(max(balance, 0.45 * change), 1.22 * change)
    # The changes die away, since the splitting is proven to converge only for a settled step.
    gauge[STRETCH] = min(max(change, 0.7), 1.15) ** min(1.0, (160 / iterations) ** 2)
    gauge[WORK] *= gauge[STRETCH]


@kernel
def _begin(state: State, lane: int, queue: Queue, job: int) -> None:
    _copy(queue.soil[job], state.soil[:, lane])
    _copy(queue.load[min(job, len(queue.load) - 1)], state.load[:, lane])
    state.z[:, lane] = 0
    queue.figures[job] = 0
    gauge = state.gauges[:, lane]
    # Without relaxation, the first iteration gives the elastic stresses.
    gauge[FACTOR] = gauge[STRETCH] = gauge[ALPHA] = 1
    gauge[WORK], gauge[DAMPING] = _FIRST_WORK, _FIRST_DAMPING


@kernel
def _copy(source: Any, target: Any) -> None:
    # Slice assignment would take seconds to compile, for the sake of its error message.
    for row in range(len(source)):
        target[row] = source[row]
