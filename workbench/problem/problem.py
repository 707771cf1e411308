"""A checked case: variables, then the model's inputs, then its outputs, then g."""

import copy
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import InputError, at
from ..base.expressions import RESERVED, Expression, Values, Width
from ..base.objects import Given, parameters_of
from ..base.operations import Array
from ..inputs.case.measurements import MeasurementsSection
from ..inputs.case.schema import Case
from ..models import files_of, make_model
from ..models.base import Event, Model, Solution, solved
from ..models.external import ExternalModel
from ..models.inputs import Inputs, Mask, check_means, held_warning
from .failure import Failure
from .function import Function
from .geometry import Geometry
from .laws import Law, degrees_warnings
from .named import check_named
from .thin import thin_features
from .variables import Variables, widths_of

if TYPE_CHECKING:
    from .measurements.measured import Measured


_NAME = r"(?<![\w.])(?!interp\s*\()[^\W\d]\w*"
Solve = Callable[..., Solution]  # of the inputs, and perhaps `gradient`


def _with_outputs(case: Case) -> dict[str, Any]:
    """A function that names no outputs has those that g uses and that are no variables."""
    table, g = case.model or {}, case.limit_state.g if case.limit_state else {}
    if "outputs" in table or not isinstance(function := table.get("function"), Given):
        return table
    used: list[str] = []
    for part in g.values() if isinstance(g, dict) else [g]:
        if isinstance(part, Given):
            used += [p.name for p in parameters_of(part.value) if p.default is p.empty]
        else:
            used += re.findall(_NAME, str(part))
    named = case.formulas or {}
    for name in used:  # it grows by the names in those that are formulas
        used += [x for x in re.findall(_NAME, str(named.get(name, ""))) if x not in used]
    names = [x for x in dict.fromkeys(used) if x not in (*case.variables, *named, *RESERVED)]
    return table | {"outputs": names or [function.name.replace("lambda", "value")]}


class Problem:
    """Making one finds the case's faults. Long work waits for its fields and its model."""

    def __init__(self, case: Case, folder: Path = Path()) -> None:
        self.model: Model | None = None
        self.files: dict[str, Path] = {}
        self.named: dict[str, str | float] = dict(case.formulas or {})
        check_named(self.named, case.variables)
        self.piping = None
        if case.piping is not None:
            from .piping import Piping

            self.piping = Piping(case.piping, {**self.named, **case.variables})
            self.named |= self.piping.named
        self.geometry: Geometry | None = None
        if case.model is not None:
            self.geometry = Geometry(_with_outputs(case), case, self.named)
            self.model, table = make_model(self.geometry.table, folder)
            self.files = files_of(table, folder, self.model.included)
            if isinstance(self.model, ExternalModel):
                self.model.unordered = "outputs" not in case.model
            stated = self.geometry.restored(table.model_dump(exclude_none=True))
            case = case.model_copy(update={"model": stated})
        self.case, model = case, self.model
        self.outputs = tuple(model.outputs) if model else ()
        self.categorical = {k: x for k, x in model.outputs.items() if x.categories} if model else {}
        places = dict(model.coordinates) if model else {}
        self.widths = widths_of(case.variables, [*RESERVED, *places, *self.outputs])
        if self.piping and "piping" in self.outputs:
            raise InputError("piping: the model already gives this. Remove one of the two tables.")
        check_named(self.named, [*places, *self.outputs])
        if isinstance(model, ExternalModel):
            model.named = self.named
            model.bind(self.widths)

        self._formulas: dict[str, Expression] = {}
        for key, (quantity, text, _) in model.inputs.items() if model else ():
            with at(f"model.{key}"):
                formula = Expression(
                    text, {**self.widths, **dict.fromkeys(places, "field")}, self.named
                )
                if formula.width not in (1, "field") and not self.is_users:
                    raise ValueError(f"it has {formula.width} values. Index the vector, or sum it.")
                if quantity.single and formula.width == "field":
                    raise ValueError("this is one number, so it cannot use a field or a place.")
            self._formulas[key] = formula
        for key, text in (case.piping or {}).items():
            self.number_formula(f"piping.{key}", text)
        self.failure = None
        if case.limit_state is not None:
            self.failure = Failure(case.limit_state, case.observations, self.number_formula)
        self.g = self.failure.g if self.failure else None

        cells = model.cells if model else None
        # Readings beside a layer still tell of it, so a measured field covers the whole section.
        only = None if case.measurements else self._regions()
        self.variables = Variables(
            case.variables, self.widths, case.correlations, cells, only, self.named
        )
        formulas = [*self._formulas.values()]
        formulas += self.failure.formulas.values() if self.failure else ()
        degrees = degrees_warnings(formulas, self.variables.means)
        self._warnings = [*dict.fromkeys(degrees), *self._unused()]
        if self.piping:
            self._warnings += self.piping.check(self.number_formula, self.variables.means)
        self.measured: Measured | None = None
        if tables := case.measurements:
            self._condition(tables, folder)
        if model:
            model.means = self.inputs(self.variables.means)
            self._warnings += (
                [] if self.is_users else check_means(model.inputs, model.means, places)
            )
            self._warnings += [*model.check(), *self._hidden_sizes(model)]
            self._warnings += thin_features(model, self._formulas, self.variables.means)

    def _hidden_sizes(self, model: Model) -> list[str]:
        used = self.failure.names if self.failure else ()
        sizes = [name for name, x in model.outputs.items() if x.of_failures and name in used]
        return [
            f"limit_state uses {name}, which is that of the weakest slide alone. Where a smaller "
            "slide is weaker, it hides a large one that fails too, so pf of large slides can be "
            "far too low. Strengthen or remove the small faces, and compare."
            for name in sizes[:1]
        ]

    def given(self, values: Mapping[str, float]) -> "Problem":
        """With these variables held."""
        other = copy.copy(self)
        other.variables = self.variables.given(values)
        return other

    @property
    def needs_scenarios(self) -> bool:
        """Whether its limit states are solved apart: at other values, or without the model."""
        if self.failure is None or self.failure.is_plain:
            return False
        return bool(self.piping or self.case.fragility or any(self.failure.given.values()))

    @property
    def warnings(self) -> list[str]:
        return [*dict.fromkeys([*self.variables.warnings, *self._warnings])]

    @property
    def is_users(self) -> bool:
        """Whether the model runs a user's code, whose inputs may be vectors."""
        return isinstance(self.model, ExternalModel)

    @property
    def events(self) -> dict[str, Event]:
        if self.model is None:
            return {}
        held = {
            key: x.quantity for key, x in self.model.inputs.items() if x.quantity.floor is not None
        }
        return {key: Event(held_warning(key, x)) for key, x in held.items()} | {**self.model.events}

    def _condition(self, tables: list[MeasurementsSection], folder: Path) -> None:
        # Imported here so that other cases do not wait for the readers.
        from .measurements.measured import Measured

        for path in (folder / name for table in tables for name in table.files):
            if self.files.setdefault(path.name, path) != path:
                raise InputError(f'measurements: two files are named "{path.name}". Rename one.')
        if not any(table.use for table in tables):
            return
        self.variables.make_fields()
        self.measured = Measured(tables, folder, self.variables, self._regions())
        self._warnings += self.measured.warnings

    def _regions(self) -> dict[str, Mask]:
        """The cells in which the model uses each field, for those that it does not use in all."""
        regions, inputs = {}, self.model.inputs if self.model else {}
        known = {key: entry.region for key, entry in inputs.items() if entry.region is not None}
        for name in (name for name, width in self.widths.items() if width == "field"):
            keys = {key for key, formula in self._formulas.items() if name in formula.names}
            if keys and keys <= known.keys():
                regions[name] = np.logical_or.reduce([known[key] for key in keys])
        return regions

    def number_formula(self, place: str, text: float | str | Given) -> Expression:
        """A formula of the variables and outputs that gives one number for each realisation."""
        names: dict[str, Width] = {**self.widths, **dict.fromkeys(self.outputs, 1)}
        vectorised = bool(self.case.limit_state and self.case.limit_state.vectorised)
        with at(place):
            formula = (
                Function(text, names, vectorised)
                if isinstance(text, Given)
                else Expression(text, names, self.named)
            )
            if formula.is_comparison:
                raise ValueError(
                    'write a number that is 0 or less at failure: "R - S", not "R < S".'
                )
            if formula.width == "field":
                raise ValueError("a field has a value in each element. Use it through the model.")
            if formula.width != 1:
                raise ValueError(f"it has {formula.width} values. Use sum(), min() or an index.")
        return formula

    def inputs(self, values: Values, coordinates: Mapping[str, Array] | None = None) -> Inputs:
        assert self.model is not None
        if coordinates is not None:
            values = self.variables.at(values, coordinates)
        known = {**values, **(self.model.coordinates if coordinates is None else coordinates)}
        return {key: formula(known) for key, formula in self._formulas.items()}

    def slopes_by_variable(self, values: Values, by_input: Inputs) -> dict[str, Array]:
        assert self.model is not None
        known, found = {**values, **self.model.coordinates}, dict[str, Array]()
        inputs = self.inputs(values)
        held = self.model.held(inputs)
        for key, slope in by_input.items():
            slope = slope * ~(abs(held[key] - inputs[key]) > 0)
            for name, part in self._formulas[key].pullback(known, slope).items():
                found[name] = found.get(name, 0) + part
        return found

    def require_something_random(self) -> None:
        if self.g is None:
            example = f"{self.outputs[0]} - 1" if self.outputs else "R - S"
            raise InputError(
                f'limit_state: this table is missing. Add one such as g = "{example}", or choose '
                'the method "deterministic".'
            )
        if not (self.variables.dimension or self.variables.fields):
            raise InputError(
                'variables: nothing is random. Add a variable, or use the method "deterministic".'
            )

    def _unused(self) -> list[str]:
        if self.failure is None:
            return []
        users: list[Expression | Law] = [*self._formulas.values(), *self.variables.laws.values()]
        users += self.failure.formulas.values()
        users += self.geometry.formulas.values() if self.geometry else ()
        used = {name for user in users for name in (*user.names, *user.parts)}
        unused = [
            f"The variable {n} is not used in any formula." for n in self.widths if n not in used
        ]
        unused += [
            f"The formula {n} is not used." for n in self.case.formulas or () if n not in used
        ]
        if self.piping and not used & self.piping.named.keys():
            unused.append('[piping] is not used. Give limit_state.g the formula "piping".')
        if self.outputs and not self.failure.names.intersection(self.outputs):
            unused.append(f"g uses none of the model's outputs ({', '.join(self.outputs)}).")
        return unused

    def at_means(self, solve: Solve | None = None) -> dict[str, float]:
        """The outputs, and g if there is one, with the variables at their means."""
        means, solve = self.variables.means, solve or partial(solved, self.model)
        outputs = solve(self.inputs(means)).outputs if self.model else {}
        found = {name: float(value[0]) for name, value in outputs.items()}
        if self.failure is not None:
            known = {name: np.full((1, 1), value) for name, value in found.items()}
            for name in self.failure.modes:
                value = self.failure.formulas[name]({**means, **known})
                found[name if name == "g" else f"g.{name}"] = float(value[0, 0])
        return found

    def describe_failure(self) -> list[tuple[str, str]]:
        return self.failure.describe() if self.failure else []
