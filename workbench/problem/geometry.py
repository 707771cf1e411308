"""Plain numbers of a [model] table, such as a point of the ground, as formulas of constants."""

import copy
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..base.errors import InputError, at
from ..base.expressions import Expression, Values, Width, parse
from ..base.operations import Array
from ..inputs.case.schema import Case
from ..models import model_class
from .laws import Law

Place = tuple[str | int, ...]
_NUMERAL = re.compile(r"\s*[-+]?[\d.,]+(e[-+]?\d+)?\s*", re.IGNORECASE)


class Geometry:
    """`table` is the [model] table with a number in place of each such formula."""

    def __init__(self, table: dict[str, Any], case: Case, named: Mapping[str, str | float]) -> None:
        self.table = table
        self.formulas: dict[Place, Expression] = {}
        self.values: dict[Place, float] = {}
        wanted = dict(_places(table))
        if not wanted:
            return
        self.table, constants = copy.deepcopy(table), _constants(case, named)
        widths: dict[str, Width] = {
            name: "field" if x.field else x.size or 1 for name, x in case.variables.items()
        }
        for place, is_whole in wanted.items():
            holder = _holder(self.table, place)
            with at(f"model{_key(place)}"):
                formula = self.formulas[place] = Expression(holder[place[-1]], widths, named)
                holder[place[-1]] = self.values[place] = _number(formula, constants, is_whole)

    def restored(self, table: dict[str, Any]) -> dict[str, Any]:
        """The checked table, with the formulas put back."""
        for place, formula in self.formulas.items():
            _holder(table, place)[place[-1]] = formula.text
        return table

    def describe(self) -> list[tuple[str, str]]:
        found = {f"{x.text} = {self.values[place]:g}": 0 for place, x in self.formulas.items()}
        return [("Geometry", "; ".join(found))] if found else []


def _places(table: dict[str, Any]) -> Iterator[tuple[Place, bool]]:
    """Where a formula stands for a plain number, and whether that must be a whole one."""
    try:
        model_class(table.get("type")).Table.model_validate(table)
    except ValidationError as error:
        for fault in error.errors():
            if fault["type"] in ("float_type", "int_type") and _is_formula(fault["input"]):
                yield _within(table, fault["loc"]), fault["type"] == "int_type"
    yield from ((place, False) for place in _abscissae(table, ()))


def _abscissae(value: Any, place: Place) -> Iterator[Place]:
    """The x of a line whose y may be random, as a water table's. Its type admits any formula."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _abscissae(item, (*place, key))
    for i, item in enumerate(value) if isinstance(value, list) else ():
        if isinstance(item, list) and len(item) == 2 and _is_formula(item[0]):
            yield (*place, i, 0)
        elif isinstance(item, dict):
            yield from _abscissae(item, (*place, i))


def _is_formula(value: Any) -> bool:
    """A number in quotes, or with a unit, is a slip that the table's own check words better."""
    with suppress(ValueError):
        return isinstance(value, str) and not _NUMERAL.fullmatch(value) and bool(parse(value))
    return False


def _within(value: Any, location: Place) -> Place:
    """Without the names that the check gives to the members of a union."""
    place = []
    for part in location:
        if part in value if isinstance(value, dict) else isinstance(part, int):
            value = value[part]
            place.append(part)
    return tuple(place)


def _holder(table: Any, place: Place) -> Any:
    for part in place[:-1]:
        table = table[part]
    return table


def _key(place: Place) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)


def _constants(case: Case, named: Mapping[str, str | float]) -> Values:
    """A constant that follows a random variable is none. Its other faults are reported later."""
    values: dict[str, Array] = {}
    for name, variable in case.variables.items():
        if variable.distribution == "constant":
            with suppress(InputError):
                law = Law(name, variable, {k: x.shape[1] for k, x in values.items()}, values, named)
                values[name] = np.full((1, variable.size or 1), law.at_means.mean)
    return values


def _number(formula: Expression, constants: Values, is_whole: bool) -> float:
    for name in sorted(formula.names - constants.keys()):
        raise ValueError(
            f'this is the same in every realisation, so it cannot use "{name}", which is not a '
            "valid constant. Give a number, or a formula of constants."
        )
    value = formula(constants)
    if value.size != 1 or not np.isfinite(value).all():
        raise ValueError(f'"{formula.text[:60]}" must give one finite number.')
    number = float(value[0, 0])
    return round(number) if is_whole and abs(number - round(number)) < 1e-9 else number
