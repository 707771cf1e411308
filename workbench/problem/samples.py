"""A method's weighted samples, as columns in the case's own terms."""

from dataclasses import replace

import numpy as np

from ..base.operations import Array
from ..reliability import Estimate
from .function import Function
from .problem import Problem

KEPT = 2000  # failed rows, and as many others
NAMED = " (name)"  # ends the heading of the text beside an output's codes


def columns_of(problem: Problem, estimate: Estimate) -> dict[str, Array] | None:
    samples, failure, variables = estimate.samples, problem.failure, problem.variables
    if samples is None or failure is None:
        return None
    values = variables.numbers(samples.u)
    formulas = {name: failure.formulas[name] for name in failure.modes}
    unknown = np.full(len(samples.g), np.nan)
    outputs = {name: samples.outputs.get(name, unknown) for name in (*problem.outputs, *formulas)}
    if problem.model is None and not any(isinstance(f, Function) for f in formulas.values()):
        outputs = {name: formula(values)[:, 0] for name, formula in formulas.items()}
        if not samples.solved.all():
            # A point that was taken to fail may prove safe, and then stands for nothing.
            g = np.where(samples.solved, samples.g, failure.g(values)[:, 0])
            true = ~samples.failed | (g <= 0)
            if (samples := replace(samples, g=g)[true].scaled(estimate.pf)) is None:
                return None
            return columns_of(
                problem, replace(estimate, samples=replace(samples, solved=samples.weight > 0))
            )
    columns = {name: values[name][:, 0] for name, width in problem.widths.items() if width == 1}
    for name in problem.outputs:
        columns[name] = outputs[name]
        if quantity := problem.categorical.get(name):
            columns[name + NAMED] = np.array(quantity.names(outputs[name]), str)
    # These two names keep their meaning, whatever a user has called a variable or an output.
    columns = {name + " (own)" * (name in ("g", "weight")): x for name, x in columns.items()}
    columns |= {f"g.{name}": outputs[name] for name in formulas if len(formulas) > 1}
    columns |= {"g": samples.g, "weight": samples.weight}
    return {name: np.array(np.broadcast_to(x, samples.g.shape)) for name, x in columns.items()}
