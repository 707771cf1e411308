"""A case as it was understood, as labelled lines."""

from typing import Any

from ..fields import Points
from ..inputs.case.schema import Case, Variable
from .problem import Problem
from .variables import Variables


def describe(problem: Problem) -> list[tuple[str, str]]:
    case = problem.case
    rows = problem.model.describe() if problem.model else []
    rows += problem.geometry.describe() if problem.geometry else []
    rows += problem.piping.describe() if problem.piping else []
    rows += variable_rows(case, problem.variables)
    rows += [(f"Formula {name}", str(text)) for name, text in (case.formulas or {}).items()]
    rows += problem.measured.describe() if problem.measured else []
    rows += problem.describe_failure()
    settings = [f"{key} = {value}" for key, value in case.method.items() if key != "name"]
    rows.append(("Method", ", ".join([case.method["name"], *settings])))
    return rows


def variable_rows(case: Case, variables: Variables) -> list[tuple[str, str]]:
    rows = []
    for name, variable in case.variables.items():
        rows.append((f"Variable {name}", _law(variables, name, variable)))
        if variable.field is not None:
            rows.append((f"Field {name}", _field(variables, name, variable)))
    for entry in case.correlations:
        of = "the underlying normals of " if entry.of == "gaussian" else ""
        rows.append(("Correlation", f"{entry.rho:g} between {of}{' and '.join(entry.between)}"))
    return rows


def _law(variables: Variables, name: str, variable: Variable) -> str:
    law = variables.laws[name]
    mean, std = law.at_means.mean, law.at_means.std
    if law.names:
        given = variable.model_dump(exclude_none=True, exclude={"distribution", "size", "field"})
        parts = [f"{key} = {value}" for key, value in (given.pop("parameters", {}) | given).items()]
    elif std == 0:
        parts = [f"{mean:g}"]
    else:
        cov = f" (CoV {std / abs(mean):.3g})" if abs(mean) > 1e-9 * std else ""
        parts = [f"mean {mean:.5g}", f"standard deviation {std:.4g}{cov}"]
        ends = (("from", variable.lower), ("up to", variable.upper))
        parts += [f"{word} {end}" for word, end in ends if end is not None]
    copies = [f"{variable.size} independent copies"] if variable.size else []
    return ", ".join([variable.distribution, *parts, *copies])


def _field(variables: Variables, name: str, variable: Variable) -> str:
    field = variable.field
    assert field is not None
    kind, size = (
        ("scale of fluctuation", field.scale)
        if field.length is None
        else ("correlation length", field.length)
    )
    of = "values" if field.of == "values" else "underlying normal field"
    parts = [
        f"{field.correlation.replace('_', ' ')} correlation of the {of}",
        f"{kind} {_per_axis(size)}",
    ]
    parts += [
        f"{key} {x:g}" for key in ("angle", "floor", "smoothness") if (x := getattr(field, key))
    ]
    if not isinstance(variables.cells, Points):
        parts.append("averaged over each element" if field.average else "taken at element centres")
    made = variables.generators.get(name)
    return f"{', '.join(parts)}. {made.description if made else 'This run takes it at its mean.'}"


def _per_axis(size: Any) -> str:
    if not isinstance(size, list):
        return f"{size:g} m"
    return " and ".join(f"{x:g} m along {axis}" for x, axis in zip(size, "xyz", strict=False))
