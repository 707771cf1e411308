"""What a better mesh makes of the outputs, with the variables at their means."""

import numpy as np

from ..models.base import Findings, Model, Refinable, solved
from .problem import Problem


def check_mesh(problem: Problem, model: Model) -> Findings:
    """`model` is the problem's, prepared."""
    if not isinstance(model, Refinable) or (refined := model.refined()) is None:
        return Findings()
    pair = refined.same or model, refined.model
    for other in (x for x in pair if x is not model):
        other.means = problem.inputs(problem.variables.means, other.coordinates)
        other.prepare()
    own, finer = (solved(x, x.means).outputs for x in pair)
    warnings, notes = [], []
    for name, quantity in model.outputs.items():
        a, b = own[name][0], finer[name][0]
        if quantity.mesh_error is None or not np.isfinite([a, b]).all():
            continue
        found = (
            f"With any variables at their means, this mesh gives a {quantity.label} of "
            f"{quantity.shown(a, 4)}, and {refined.name} {quantity.shown(b, 4)}."
        )
        if (a - b if refined.only_lower else abs(a - b)) > quantity.mesh_error * abs(
            b
        ) + refined.noise:
            warnings.append(f"{found} {refined.advice}")
        else:
            notes.append(found)
    return Findings(warnings=tuple(warnings), notes=tuple(notes))
