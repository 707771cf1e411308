"""Checks on variables that a curve, an age, an observation or a design check holds at a value."""

from collections.abc import Mapping

from ..base.errors import InputError, did_you_mean, in_file
from ..models.inputs import check_means
from .problem import Problem


def check_held(problem: Problem) -> None:
    case, variables = problem.case, problem.variables
    for i, seen in enumerate(case.observations):
        _check(problem, f"observations[{i}].given", seen.given or {})
    if case.lifetime:
        _check_ages(problem, case.lifetime.variable, case.lifetime.times)
    if (table := case.fragility) is None:
        return
    if len(set(table.levels)) < len(table.levels):
        raise InputError("fragility.levels: a level stands twice. Remove one.")
    name = table.variable
    _check_name(problem, "fragility.variable", name)
    for level in (min(table.levels), max(table.levels)):
        _check(problem, "fragility.levels", {name: level})
    random = [x for x, law in variables.laws.items() if law.at_means.std != 0]
    related = [x for pair in case.correlations if name in pair.between for x in pair.between]
    related += [x for x in random if x in _sources(problem, name)]
    for other in (x for x in related if x != name):
        raise InputError(
            f'fragility.variable: "{name}" depends on "{other}", so a level of it would tell of '
            f'that too. Choose an independent load, and give "{other}" a law that follows it.'
        )
    if random == [name]:
        raise InputError(f'fragility.variable: nothing but "{name}" is random. Sweep it instead.')


def _check_ages(problem: Problem, name: str, times: list[float]) -> None:
    _check_name(problem, "lifetime.variable", name)
    if problem.failure is None or not problem.failure.is_plain or problem.case.fragility:
        raise InputError("lifetime: this needs one limit state, with no observations or fragility.")
    if problem.variables.laws[name].at_means.std != 0:
        raise InputError(
            f'lifetime.variable: "{name}" is random. Make it a constant, the last age.'
        )
    last = problem.variables.means[name][0, 0]
    if not min(times) < last >= max(times):
        raise InputError(f'lifetime.times: give ages before "{name}", which is {last:g}.')
    _check(problem, "lifetime.times", {name: min(times)})


def _sources(problem: Problem, name: str) -> set[str]:
    found = {name}
    for other, law in reversed(problem.variables.laws.items()):
        found |= law.names if other in found else set()
    return found


def _check_name(problem: Problem, place: str, name: str) -> None:
    if name not in problem.widths:
        hint = did_you_mean(name, problem.widths)
        raise InputError(f'{place}: there is no variable "{name}". {hint}')
    if problem.widths[name] != 1:
        raise InputError(f'{place}: "{name}" is a field or a vector. Name a single number.')
    check_not_geometry(problem, place, name)


def check_not_geometry(problem: Problem, place: str, name: str) -> None:
    for formula in problem.geometry.formulas.values() if problem.geometry else ():
        if any(name in _sources(problem, used) for used in formula.names):
            raise InputError(
                f'{place}: the geometry follows "{name}", and is made only once. Use [sweep].'
            )


def _check(problem: Problem, place: str, values: Mapping[str, float]) -> None:
    for name in values:
        _check_name(problem, place, name)
    if values and (model := problem.model) and not problem.is_users:
        with in_file(place):
            inputs = problem.inputs(problem.variables.means_given(values))
            list(check_means(model.inputs, inputs, model.coordinates))
