"""Which strengths of [safety_formats] are friction angles, whose tangent a factor divides."""

import re

import numpy as np

from .problem import Problem

_STEP = 1e-3
_DEGREES_IN = {"degrees": 1.0, "radians": 180 / np.pi}
_TELLING = re.compile(r"(?!.*tan).*(phi|φ|ϕ|friction)", re.IGNORECASE)


def angle_of(problem: Problem, name: str, formula: str) -> tuple[str | None, bool]:
    """The variable's unit if the model takes it as such an angle, and whether that is certain.

    It goes by how the model's angles follow the variable, so a formula may be written in any way.
    Without a model to tell, the variable's name and the resistance's `formula` may raise a doubt.
    """
    model, means = problem.model, problem.variables.means
    units = set[str | None]()
    if model is not None and (size := float(np.mean(means[name]))) > 0:
        nudged = problem.inputs({**means, name: means[name] * (1 + _STEP)})
        for key, entry in model.inputs.items():
            change = nudged[key] - model.means[key]
            if entry.quantity.by_tangent and change.any():
                units.add(_unit(size, float(np.median(change[change != 0])) / (size * _STEP)))
    if units:
        unit = units.pop() if len(units) == 1 else None
        return unit, unit is not None
    word = rf"(?<!\w){re.escape(name)}(?!\w)"
    if model is not None and not problem.is_users and not re.search(word, formula):
        return None, True
    return None, not (re.search(rf"(?<!\w)tan\s*\([^)]*{word}", formula) or _TELLING.match(name))


def _unit(size: float, slope: float) -> str | None:
    """From the degrees that the model's angle gains for each unit of the variable."""
    for unit, degrees in _DEGREES_IN.items():
        if 0.4 < slope / degrees < 2.5 and size * degrees < 90:
            return unit
    return None
