"""The least factor of safety among mechanisms that are already solved."""

from collections.abc import Callable, Mapping

import numpy as np

from ...base.operations import Array
from ..inputs import Inputs


def least_over_mechanisms(
    solved_at: Inputs, factor: Array, slopes: Mapping[str, Array]
) -> Callable[[Inputs], Array]:
    """Each mechanism's resistance over its work, both taken as linear in the inputs of `slopes`.

    Resistance is linear in c and tan φ. Without friction the result is a strict upper bound for
    any weights and surcharges. With friction it holds the normal stresses as they were solved.
    """
    known = np.isfinite(factor) & (factor > 0)
    terms = []
    for key, slope in slopes.items():
        value, rate = _linearised(key, solved_at[key])
        slope = (slope / rate)[known] / factor[known, None]
        cells = np.flatnonzero(slope.any(axis=0))
        at_solved = (slope * (value[known] if len(value) == len(known) else value)).sum(axis=1)
        terms.append((key, cells, slope[:, cells], at_solved))

    def least(inputs: Inputs) -> Array:
        resistance = work = np.ones((1, known.sum()))
        for key, cells, slope, at_solved in terms:
            value = _linearised(key, inputs[key])[0]
            now = value * slope.sum(axis=1) if value.shape[1] == 1 else value[:, cells] @ slope.T
            if key.endswith(("cohesion", "friction_angle")):
                resistance = resistance + (now - at_solved)
            else:
                work = work - (now - at_solved)
        ratio = factor[known] * resistance / np.where(work <= 0, 1, work)
        return np.where(work <= 0, np.inf, ratio).min(axis=1, initial=np.inf)

    return least


def _linearised(key: str, value: Array) -> tuple[Array, Array | float]:
    """The function of an input in which the factor is most nearly linear, and its derivative."""
    if key.endswith("friction_angle"):
        tangent = np.tan(np.radians(value))
        return tangent, np.radians(1 + tangent**2)
    if key.endswith("permeability"):
        return np.log(value), 1 / value
    return value, 1.0
