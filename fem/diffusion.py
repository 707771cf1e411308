"""Diffusion along a line, ∂v/∂t − (a v′)′ = f, with linear elements and a lumped capacity.

There are no time steps. The Laplace transform of v solves a tridiagonal system, and is inverted by
the midpoint rule on a Talbot contour. The steady state is the same system at s = 0.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .kernels.compiling import kernel
from .meshes.mesh import Array

OUTPUTS = ("value", "mean", "maximum")

_POINTS = 20  # on the contour; the error falls as 3.89⁻ⁿ
_FIXED = 1e25  # a transfer this many times its element's conductance fixes an end's value


@dataclass(frozen=True, kw_only=True, eq=False)
class Boundary:
    """An end with a given `value`, or a given inward `flux`, −a v′ on the left.

    With a `transfer` coefficient, `value` is that of the surroundings, and the inward flux is
    transfer × (value − v). Each is a number, or one for each realisation.
    """

    value: ArrayLike | None = None
    flux: ArrayLike | None = None
    transfer: ArrayLike | None = None

    def __post_init__(self) -> None:
        if (self.value is None) == (self.flux is None):
            raise ValueError("give either a value or a flux, but not both.")
        if self.transfer is not None and self.value is None:
            raise ValueError("transfer needs the value of the surroundings, in place of flux.")


@dataclass(frozen=True, eq=False)
class Profile:
    """A row for each realisation, of NaN where an input is out of range."""

    nodal: Array  # (n, elements + 1)
    value: Array  # at the position
    mean: Array
    maximum: Array
    # gradients[output][argument], (n, columns). An end's arguments are "left.value" and the like.
    gradients: dict[str, dict[str, Array]] = field(default_factory=dict)


def solve_diffusion(
    conductivity: ArrayLike,
    *,
    length: float,
    left: Boundary,
    right: Boundary,
    source: ArrayLike = 0.0,
    time: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    position: ArrayLike | None = None,
    gradient: bool = False,
) -> Profile:
    """The steady state or, from `initial` (0), the state at `time`.

    `conductivity` is (realisations, elements), on equal elements, and `source` and `initial`
    broadcast to it. `time` and `position` (the right end) are a number or one for each realisation.
    """
    a = np.atleast_2d(np.asarray(conductivity, float))
    if a.ndim != 2 or not a.shape[1]:
        raise ValueError(f"conductivity must have a column for each element, not shape {a.shape}.")
    if not 0 < length < math.inf:
        raise ValueError(f"length must be greater than 0, not {length:g}.")
    if time is None and initial is not None:
        raise ValueError("initial has no effect on the steady state. Remove it, or give a time.")
    if time is None and left.value is None and right.value is None:
        raise ValueError("left or right needs a value: two fluxes fix no steady state.")
    (n, m), h = a.shape, length / a.shape[1]
    f, v0 = _spread("source", source, (n, m)), _spread("initial", initial, (n, m))
    t, x = _spread("time", time, (n,), 1.0), _spread("position", position, (n,), length)
    ends = np.empty((n, 2, 3))
    for side, (name, end) in enumerate((("left", left), ("right", right))):
        ends[:, side, 0] = _spread(f"{name}.value", end.value, (n,))
        ends[:, side, 1] = _spread(f"{name}.flux", end.flux, (n,))
        fixed = 0.0 if end.value is None else _FIXED * a[:, -side] / h
        ends[:, side, 2] = _spread(f"{name}.transfer", end.transfer, (n,), fixed)
    valid = (a > 0).all(axis=1) & (t > 0) & (x >= 0) & (x <= length)
    valid &= (ends[..., 2] >= 0).all(axis=1) & (ends[..., 2].any(axis=1) | (time is not None))
    for array in (a, f, v0, t[:, None], ends.reshape(n, 6)):
        valid &= np.isfinite(array).all(axis=1)

    nodal, outputs = np.full((n, m + 1), np.nan), np.full((n, 3), np.nan)
    by_element, by_number = (np.zeros((n * gradient, 3, *k)) for k in ((3, m), (8,)))
    contour = (np.zeros(1), np.ones(1)) if time is None else _contour()
    inputs = (np.ascontiguousarray(a), f, v0, ends, t, x / h)
    _solve(*contour, h, np.flatnonzero(valid), inputs, (nodal, outputs, by_element, by_number))
    if not gradient:
        return Profile(nodal, outputs[:, 0], outputs[:, 1], outputs[:, 2])
    by_element[~valid] = by_number[~valid] = np.nan
    slopes = {"conductivity": by_element[:, :, 0], "source": by_element[:, :, 1]}
    slopes["position"] = by_number[:, :, 7:]
    if time is not None:
        slopes |= {"initial": by_element[:, :, 2], "time": by_number[:, :, 6:7]}
    for first, name, end in ((0, "left", left), (3, "right", right)):
        for k, key in enumerate(("value", "flux", "transfer"), first):
            if getattr(end, key) is not None:
                slopes[f"{name}.{key}"] = by_number[:, :, k : k + 1]
    gradients = {o: {key: s[:, i] for key, s in slopes.items()} for i, o in enumerate(OUTPUTS)}
    return Profile(nodal, outputs[:, 0], outputs[:, 1], outputs[:, 2], gradients)


def _spread(name: str, given: Any, shape: tuple[int, ...], default: Any = 0.0) -> Array:
    values = np.asarray(default if given is None else given, float)
    try:
        return np.broadcast_to(values, shape).copy()
    except ValueError:
        raise ValueError(f"{name} has the shape {values.shape}: give one like {shape}.") from None


def _contour() -> tuple[Any, Any]:
    """Points z and weights w for which v(t) = Re Σ w s V(s), at s = z/t."""
    angle = (np.arange(_POINTS // 2) + 0.5) * 2 * np.pi / _POINTS
    cot = 1 / np.tan(0.6407 * angle)
    z = _POINTS * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = _POINTS * (0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j)
    return z, 2 / _POINTS * np.exp(z) * slope / (1j * z)


@kernel
def _factorise(a: Any, h: float, s: Any, ends: Any, inverse: Any) -> None:
    """The reciprocal pivots, from the conductance of all that lies to the left: nothing cancels."""
    behind = ends[0, 2] + s * h / 2
    for i in range(len(a)):
        inverse[i] = 1 / (behind + a[i] / h)
        behind = a[i] / h * behind * inverse[i] + s * h
    inverse[-1] = 1 / (behind - s * h / 2 + ends[1, 2])


@kernel
def _substitute(a: Any, h: float, inverse: Any, x: Any) -> None:
    for i in range(len(a)):
        x[i + 1] += a[i] / h * inverse[i] * x[i]
    x[-1] *= inverse[-1]
    for i in range(len(a) - 1, -1, -1):
        x[i] = (x[i] + a[i] / h * x[i + 1]) * inverse[i]


@kernel
def _solve(points: Any, weights: Any, h: float, rows: Any, inputs: Any, results: Any) -> None:
    conductivity, source, initial, all_ends, time, position = inputs
    nodal, outputs, by_element, by_number = results
    m = conductivity.shape[1]
    inverse, x = np.empty((2, len(points), m + 1), points.dtype)
    adjoint, gauges = np.empty(m + 1, points.dtype), np.empty((3, m + 1))
    for row in rows:
        a, ends, v = conductivity[row], all_ends[row], nodal[row]
        v[:] = 0
        for k in range(len(points)):
            s = points[k] / time[row]
            x[k, 0] = ends[0, 1] + ends[0, 2] * ends[0, 0]
            for i in range(m):
                x[k, i + 1] = half = (source[row, i] + s * initial[row, i]) * (h / 2)
                x[k, i] += half
            x[k, m] += ends[1, 1] + ends[1, 2] * ends[1, 0]
            _factorise(a, h, s, ends, inverse[k])
            _substitute(a, h, inverse[k], x[k])
            for i in range(m + 1):
                v[i] += (weights[k] * x[k, i]).real
        # Each output is a weighted sum of the nodal values.
        cell = min(int(position[row]), m - 1)
        gauges[0], gauges[1], gauges[2] = 0.0, 1 / m, 0.0
        gauges[0, cell], gauges[0, cell + 1] = cell + 1 - position[row], position[row] - cell
        gauges[1, 0] = gauges[1, m] = 0.5 / m
        gauges[2, np.argmax(v)] = 1
        for o in range(3):
            total = 0.0
            for i in range(m + 1):
                total += gauges[o, i] * v[i]
            outputs[row, o] = total
        if not len(by_number):
            continue
        by_number[row, 0, 7] = (v[cell + 1] - v[cell]) / h
        for o in range(3):
            each, once = by_element[row, o], by_number[row, o]
            for k in range(len(points)):
                s, y = points[k] / time[row], x[k]
                for i in range(m + 1):
                    adjoint[i] = weights[k] * gauges[o, i]
                    once[6] += (s * adjoint[i] * y[i]).real
                _substitute(a, h, inverse[k], adjoint)
                for i in range(m):
                    each[0, i] -= ((adjoint[i + 1] - adjoint[i]) * (y[i + 1] - y[i])).real / h
                    each[1, i] += (adjoint[i] + adjoint[i + 1]).real * (h / 2)
                    each[2, i] += (s * (adjoint[i] + adjoint[i + 1])).real * (h / 2)
                for side in range(2):
                    pull = adjoint[side * m]
                    once[3 * side] += pull.real * ends[side, 2]
                    once[3 * side + 1] += pull.real
                    once[3 * side + 2] += (pull * (ends[side, 0] - y[side * m])).real
