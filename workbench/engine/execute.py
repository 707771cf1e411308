"""Check a case, and run it."""

import math
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..base.cores import Workers, job_count, one_blas_thread, workers
from ..base.errors import InputError, at, in_file
from ..base.operations import Array
from ..base.sharing import shared, sharing
from ..inputs.case.calibrated import with_calibrations
from ..inputs.case.overrides import changed
from ..inputs.case.schema import Case
from ..inputs.case.section import validated
from ..inputs.case.source import CaseLike, Source, read
from ..models.base import Findings, Model, View
from ..problem.boundary import likely_failures
from ..problem.evaluator import Evaluator
from ..problem.interpret import curve_of, design_points_of, doubts_of, pf_of
from ..problem.methods import DEFAULT, DETERMINISTIC, make_method, settings_of
from ..problem.problem import Problem
from ..problem.safety import SafetyFormats
from ..reliability import Estimate, Method, Multilevel
from .answer import Result
from .delegate import Delegate, Site
from .pools import Pool, open_pool
from .recipe import Recipe

Progress = Callable[[int, int | None], object]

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

    @cached_property
    def recipe(self) -> Recipe:
        return Recipe.of(self.problem, self.tables, self.source.folder)

    def open_pool(self, jobs: int, scheduler: str | None = None) -> Pool:
        model = self.problem.model
        return open_pool(jobs, scheduler, processes=model is not None and model.holds_lock)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.source.warnings, *self.problem.warnings)

    @property
    def title(self) -> str:
        return self.problem.case.title or self.source.name


@dataclass(frozen=True)
class Outcome:
    result: Result
    views: tuple[View, ...] = ()
    failures: Array = field(default_factory=lambda: np.empty(0))

    @property
    def views_are_failures(self) -> bool:
        return len(self.failures) > 0


def run(
    case: CaseLike,
    *,
    seed: int | None = None,
    jobs: int | None = None,
    changes: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run a case file, a packaged case or a dict. It prints nothing and writes no file.

    `changes` maps dotted keys to new values, as --set does. `scheduler` is the address of a Dask
    cluster. Bad input raises InputError.
    """
    count, source = job_count(jobs), read(case)
    if "calibration" in source.tables:
        from ..tasks.calibration.analysis import analyse, job_of_case

        return analyse(job_of_case(source, changes or {})).result
    from ..tasks.study.plan import is_study, make_plan, without_sweep
    from ..tasks.study.run import run_plan

    if is_study(source, changes or {}):
        with sharing():
            plan = make_plan(source, seed, changes or {})
            return run_plan(plan, plan.jobs_that_fit(jobs, scheduler), scheduler)
    source, changes = without_sweep(source, changes or {})
    analysis = check(source, seed=seed, changes=changes)
    with analysis.open_pool(count, scheduler) as pool:
        return execute(analysis, count, site=Site(pool)).result


def check(
    case: CaseLike | Source, *, seed: int | None = None, changes: Mapping[str, Any] | None = None
) -> Analysis:
    source = read(case)
    changes = {**(changes or {}), **({} if seed is None else {"seed": seed})}
    with _checking, in_file(source.label), one_blas_thread():
        tables, notes = with_calibrations(changed(source.tables, changes), source.folder)
        tables = {k: v for k, v in tables.items() if (k, v) != ("design", {})}
        spec = validated(Case, _without_old_settings(tables, changes))
        spec = spec.model_copy(update={"method": {"name": DEFAULT, **spec.method}})
        method = make_method(spec.method)
        if spec.model is None and spec.limit_state is None and spec.safety_formats is None:
            raise InputError("the case has no [model] and no [limit_state]. Try `betafield new`.")
        problem = Problem(spec, source.folder)
        if method is not None:
            problem.require_something_random()
        elif spec.observations:
            raise InputError("observations: a deterministic run would ignore these. Remove them.")
        formats = SafetyFormats(problem, spec.safety_formats) if spec.safety_formats else None
        return Analysis(source, problem, method, formats, tuple(notes), tables)


def _without_old_settings(tables: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """When a change swaps the method, drop the file's settings that only other methods take."""
    if "method.name" in changes:
        kept = ["name", *settings_of(changes["method.name"])]
        table = tables["method"]
        tables["method"] = {k: v for k, v in table.items() if k in kept or f"method.{k}" in changes}
    return tables


def execute(
    analysis: Analysis, jobs: int, progress: Progress | None = None, *, site: Site | None = None
) -> Outcome:
    """`jobs` threads make the model's inputs, and without a `site` they also solve it."""
    problem, counter = analysis.problem, _Counter(progress)
    with in_file(analysis.source.label), workers(jobs) as threads, ExitStack() as stack:
        site = site or Site(stack.enter_context(analysis.open_pool(jobs)))
        mesh, delegate = Findings(), None
        if problem.model is not None:
            model, mesh = prepare(analysis)
            delegate = Delegate(model, analysis.recipe, site, counter.piece)
            problem.model = cast(Model, delegate)
            stack.callback(setattr, problem, "model", model)
        outcome = _outcome(analysis, mesh, threads, counter.batch)
        result = replace(outcome.result, notes=(*analysis.notes, *outcome.result.notes))
        if analysis.formats:
            result = analysis.formats.added_to(result)
    faults = delegate.faults.warnings() if delegate else []
    return replace(outcome, result=replace(result, warnings=(*faults, *result.warnings)))


def prepare(analysis: Analysis) -> tuple[Model, Findings]:
    """The prepared model, which may be another point's, and what it makes of its mesh."""
    problem, key = analysis.problem, analysis.recipe.model_key

    def prepared() -> Model:
        assert problem.model is not None
        problem.model.prepare()
        return problem.model

    def means_at(places: Mapping[str, Array]) -> Any:
        return problem.inputs(problem.variables.means, places)

    model = shared("model", key, prepared)
    return model, shared("mesh", key, lambda: model.check_mesh(means_at))


class _Counter:
    """Progress by a method's batches, and between them by pieces, as a batch may take hours."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._done = progress, 0
        self._expected: int | None = None

    def batch(self, done: int, expected: int | None) -> None:
        self._done, self._expected = done, expected
        if self._progress is not None:
            self._progress(done, expected)

    def piece(self, rows: int) -> None:
        done = self._done + rows
        self.batch(done, self._expected and max(self._expected, done))


def _outcome(analysis: Analysis, mesh: Findings, threads: Workers, progress: Progress) -> Outcome:
    problem, model = analysis.problem, analysis.problem.model
    if analysis.method is None:
        return _deterministic(analysis, mesh)
    evaluator = Evaluator(problem, threads)
    estimate = _run_method(problem, analysis.method, evaluator, progress)
    failures = likely_failures(estimate)
    seen = inspect(problem, failures)

    def events(sentences: Mapping[str, str]) -> list[str]:
        counts = [(text, evaluator.events[name]) for name, text in sentences.items()]
        return [text.format(count=n, total=evaluator.solved) for text, n in counts if n]

    raised = (events(model.event_warnings), events(model.event_notes)) if model else ([], [])
    result = Result(
        status="converged" if estimate.converged else "not_converged",
        method=estimate.method,
        seed=problem.case.seed,
        pf=pf_of(estimate),
        pf_interval=estimate.interval,
        cov=estimate.cov,
        beta=estimate.beta,
        evaluations=estimate.evaluations,
        no_value=estimate.no_value,
        outputs={name: moments._asdict() for name, moments in estimate.outputs.items()},
        warnings=(
            *estimate.warnings,
            *doubts_of(problem, estimate),
            *raised[0],
            *analysis.warnings,
            *mesh.warnings,
            *seen.warnings,
        ),
        notes=(*estimate.notes, *raised[1], *mesh.notes, *seen.notes),
        curve=curve_of(problem, estimate),
        design_points=design_points_of(problem, estimate),
        details=estimate.to_dict()["details"],
        case=problem.case.model_dump(exclude_none=True),
    )
    return Outcome(result, seen.views, failures)


def _run_method(
    problem: Problem, method: Method, evaluator: Evaluator, progress: Progress | None
) -> Estimate:
    assert problem.failure is not None
    with at("method"):
        if not problem.failure.is_plain:
            return problem.failure.run(evaluator.limit_states(progress), method, problem.case.seed)
        g = evaluator.limit_state(progress, coarser=isinstance(method, Multilevel))
        return method.run(g, np.random.default_rng(problem.case.seed))


def _deterministic(analysis: Analysis, mesh: Findings) -> Outcome:
    problem = analysis.problem
    values, seen = problem.at_means(), inspect(problem, np.empty(0))
    missing = [f"{name} has no value at the means." for name, x in values.items() if math.isnan(x)]
    infinite = [
        f"{name} is infinite at the means, as after a collapse."
        for name in problem.outputs
        if math.isinf(values.get(name, 0))
    ]
    result = Result(
        status="not_converged" if missing else "converged",
        method=DETERMINISTIC,
        seed=problem.case.seed,
        evaluations=1,
        no_value=int(bool(missing)),
        outputs={name: {"value": x if math.isfinite(x) else None} for name, x in values.items()},
        warnings=(*missing, *analysis.warnings, *mesh.warnings, *seen.warnings),
        notes=(*infinite, *mesh.notes, *seen.notes),
        case=problem.case.model_dump(exclude_none=True),
    )
    return Outcome(result, seen.views)


def inspect(problem: Problem, failures: Array) -> Findings:
    """A closer look at these values of u, or without any at the means."""
    if problem.model is None:
        return Findings()
    if len(failures):
        return problem.model.inspect(Evaluator(problem, Workers()).realise(failures)[1])
    return problem.model.inspect(problem.inputs(problem.variables.means))
