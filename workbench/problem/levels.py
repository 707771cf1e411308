"""A run's probability, and the same at each level of a load, on one bound where there is one."""

import dataclasses
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..reliability import Auto, Bound, Estimate, LimitState, Method
from ..reliability.bound.family import Family
from ..reliability.bound.learning import PoorBound
from ..reliability.bound.system import on_family
from .evaluator import Evaluator
from .problem import Problem

Progress = Callable[[int, int | None], object]
Run = Callable[[Method, Evaluator, Progress, int, int], Estimate]  # also of `keep`, and a seed

_WHY = "The model's cheap bound serves every limit state. No second method checks the answer."
_LEAST = 2500, 900  # evaluations to learn the bound and use it, and to use one that is known
_LEVEL_BUDGET = 20_000  # a level at which nothing fails would take all that it is allowed


class Levels:
    """`run` is the method on a problem that has no use for a shared bound."""

    def __init__(
        self, problem: Problem, method: Any, evaluator: Evaluator, progress: Progress, run: Run
    ) -> None:
        assert problem.failure is not None
        self._problem, self._failure, self._method = problem, problem.failure, method
        self._evaluator, self._progress, self._run = evaluator, progress, run
        self._limit = getattr(method, "max_evaluations", None)
        self._spent, self._doubts = 0, list[str]()
        self._states: dict[object, LimitState] = {}
        self._family: Family | None = None
        self._shares = isinstance(method, Auto | Bound) and self._has_bound()

    def estimate(self, keep: int) -> tuple[Estimate, dict[str, Any] | None]:
        """The result over the load's law, which needs no interpolation, and the curve."""
        table = self._problem.case.fragility
        # Without the table the first run would be the same, unless it had all of a budget.
        whole = self._one({}, 0, keep, 2 if table else 1)
        if table is None:
            return replace(whole, notes=(*whole.notes, *self._doubts)), None
        levels, count = sorted(table.levels), len(table.levels)
        each = [
            self._one(
                {table.variable: x}, i + 1, 0, count - i, max(3 * whole.evaluations, _LEVEL_BUDGET)
            )
            for i, x in enumerate(levels)
        ]
        said = [
            f"At {table.variable} = {x:g}: {text}"
            for x, found in zip(levels, each, strict=True)
            # An upper bound is the answer where nothing fails, and so is 1 where all does.
            if found.no_value or not (found.converged or (found.pf == 0 and found.interval))
            for text in found.warnings
        ]
        curve = {
            "variable": table.variable,
            "levels": levels,
            "pf": [x.pf if x.converged or x.interval else None for x in each],
            "pf_interval": [x.interval and list(x.interval) for x in each],
            "beta": [x.beta if x.converged or x.interval else None for x in each],
        }
        return replace(
            whole,
            evaluations=self._spent,
            no_value=whole.no_value + sum(x.no_value for x in each),
            warnings=(*whole.warnings, *said),
            notes=(*whole.notes, *self._doubts),
        ), curve

    def _one(
        self, fixed: Mapping[str, float], number: int, keep: int, sharers: int, most: int = 0
    ) -> Estimate:
        method, seed = self._method, self._problem.case.seed
        allowed = self._limit and max((self._limit - self._spent) // sharers, 1)
        if self._shares and (fixed or self._problem.needs_scenarios):
            rng = np.random.default_rng([seed, 1])
            family = self._family = self._family or Family(method, rng, self._evaluator.learnt)
            before = family.evaluations
            # A tenth is kept for the method, should the bound prove poor.
            family.limit = before + 0.9 * (allowed or 10**6)
            try:
                if allowed and allowed < (least := _LEAST[bool(fixed and self._evaluator.learnt)]):
                    raise PoorBound(f"max_evaluations leaves under {least} for this run")
                found = on_family(family, method, *self._parts(fixed, keep), traced=not fixed)
                chosen = {"chosen": Bound.name, "reason": _WHY} if isinstance(method, Auto) else {}
                return replace(found, method=method.name, details={**found.details, **chosen})
            except PoorBound as poor:
                where = "".join(f" at {name} = {x:g}" for name, x in fixed.items())
                self._doubts.append(f"The bound was not shared{where}, since {poor}.")
            finally:
                self._spent += family.evaluations - before
            allowed = allowed and max(allowed - (family.evaluations - before), 1)
        if isinstance(method, Bound) and self._shares and not self._failure.is_plain:
            method = Auto(**{f.name: getattr(method, f.name) for f in dataclasses.fields(Auto)})
        if (allowed := allowed or most * bool(self._problem.model)) and hasattr(
            method, "max_evaluations"
        ):
            with suppress(TypeError):  # a user's own method need be no dataclass
                method = replace(method, max_evaluations=allowed)
        spent = self._spent

        def progress(done: int, expected: int | None) -> None:
            self._progress(spent + done, expected and spent + expected)

        own = int(np.random.SeedSequence([seed, number]).generate_state(1)[0]) if number else seed
        found = self._run(method, self._evaluator.given(fixed), progress, keep, own)
        self._spent += found.evaluations
        return found if fixed else replace(found, evaluations=self._spent)

    def _has_bound(self) -> bool:
        """Whether each formula that needs the model rises with its bounded output."""
        failure, outputs = self._failure, self._problem.outputs
        dear = [x for x in failure.formulas.values() if x.names.intersection(outputs)]
        survived = all(seen.survived is not None for seen in self._problem.case.observations)
        return survived and bool(dear) and all(map(self._evaluator.rises_with_bound, dear))

    def _parts(
        self, fixed: Mapping[str, float], keep: int
    ) -> tuple[dict[tuple[str, ...], LimitState], list[LimitState]]:
        failure, evaluator = self._failure, self._evaluator
        cuts = {
            names: evaluator.given(fixed).part(g, keep) for names, g in failure.cut_sets().items()
        }
        survived = []
        for name, given in failure.given.items():
            # The same state at each level, if it is given the load, so that it is counted once.
            key = name, *sorted((values := {**fixed, **given}).items())
            if key not in self._states:
                self._states[key] = evaluator.given(values).part(failure.formulas[name])
            survived.append(self._states[key])
        return cuts, survived
