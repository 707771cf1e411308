"""Find every fault in a case, and do none of its long work."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..base.cores import one_blas_thread
from ..base.errors import InputError, in_file
from ..base.objects import given_in
from ..inputs.case.calibrated import with_calibrations
from ..inputs.case.overrides import changed
from ..inputs.case.python import plain_changes
from ..inputs.case.schema import Case
from ..inputs.case.section import validated
from ..inputs.case.source import CaseLike, Source, read
from ..reliability import Method
from .eurocode import Eurocode
from .given import check_held
from .methods import DEFAULT, make_method, settings_of
from .problem import Problem
from .recipe import Recipe
from .safety import SafetyFormats

# Python's parser, which reads formulas, is not safe for threads in every version.
_checking = threading.RLock()


@dataclass(frozen=True)
class Analysis:
    """A case in which no fault was found."""

    source: Source
    problem: Problem
    method: Method | None
    formats: SafetyFormats | None = None
    notes: tuple[str, ...] = ()
    tables: dict[str, Any] = field(default_factory=dict)  # with every change made
    eurocode: Eurocode | None = None

    @cached_property
    def recipe(self) -> Recipe:
        return Recipe.of(self.problem, self.tables, self.source.folder)

    @property
    def travels(self) -> bool:
        """Whether another process can build it."""
        return all(given.travels for given in given_in(self.tables))

    def needs_processes(self, jobs: int) -> bool:
        model = self.problem.model
        if model is not None and any(given_in(self.tables["model"])):
            return jobs > 1 and self.travels
        return model is not None and model.pace.holds_lock

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.source.warnings, *self.problem.warnings)

    @property
    def title(self) -> str:
        return self.problem.case.title or self.source.name


def check(
    case: CaseLike | Source,
    *,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    to_execute: bool = False,
) -> Analysis:
    """`to_execute` leaves plain fields to `execute`, which makes them beside the model."""
    source = read(case)
    changes = plain_changes({**(changes or {}), **({} if seed is None else {"seed": seed})})
    with _checking, in_file(source.label), one_blas_thread():
        tables, notes = with_calibrations(changed(source.tables, changes), source.folder)
        tables = {k: v for k, v in tables.items() if (k, v) != ("design", {})}
        spec = validated(Case, _without_old_settings(tables, changes))
        spec = spec.model_copy(update={"method": {"name": DEFAULT, **spec.method}})
        method = make_method(spec.method)
        if spec.model is None and spec.limit_state is None and spec.safety_formats is None:
            raise InputError("the case has no [model] and no [limit_state]. Try `betafield new`.")
        problem = Problem(spec, source.folder)
        check_held(problem)
        if method is not None:
            problem.require_something_random()
        elif spec.observations:
            raise InputError("observations: a deterministic run would ignore these. Remove them.")
        elif spec.fragility:
            raise InputError("fragility: a deterministic run would ignore this. Remove it.")
        if problem.variables.may_hide_faults or not (method is None or to_execute):
            problem.variables.make_fields()
        formats = SafetyFormats(problem, spec.safety_formats) if spec.safety_formats else None
        eurocode = None if spec.eurocode7 is None else Eurocode(problem, spec.eurocode7)
        return Analysis(source, problem, method, formats, tuple(notes), tables, eurocode)


def _without_old_settings(tables: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """When a change swaps the method, drop the file's settings that only other methods take."""
    if "method.name" in changes:
        kept = ["name", *settings_of(changes["method.name"])]
        table = tables["method"]
        tables["method"] = {k: v for k, v in table.items() if k in kept or f"method.{k}" in changes}
    return tables
