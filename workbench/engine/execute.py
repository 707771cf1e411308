"""Run an analysis: its method on g, and a closer look at the failures."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.cores import Workers, meanwhile, workers
from ..base.errors import at, in_file
from ..base.operations import Array
from ..base.sharing import shared
from ..models.base import Drawable, Findings, Model, View
from ..problem.ageing import ages_of
from ..problem.analysis import Analysis
from ..problem.boundary import likely_failures
from ..problem.evaluator import Evaluator
from ..problem.interpret import curve_of, design_points_of, doubts_of, pf_of
from ..problem.mesh import check_mesh, finer_mesh
from ..problem.methods import DETERMINISTIC
from ..problem.problem import Problem, Solve
from ..problem.samples import KEPT, columns_of
from ..problem.shares import fractiles_of, shares_of
from ..reliability import Estimate, Method, Multilevel
from .answer import Answer
from .cluster import open_pool
from .delegate import Delegate, Site
from .idleness import advice

Progress = Callable[[int, int | None], object]


@dataclass(frozen=True)
class Executed:
    answer: Answer
    views: tuple[View, ...] = ()  # of failures if there are any, or else at the means
    failures: Array = field(default_factory=lambda: np.empty(0))
    samples: dict[str, Array] | None = None
    estimate: Estimate | None = None


def execute(
    analysis: Analysis,
    jobs: int,
    progress: Progress | None = None,
    *,
    site: Site | None = None,
    keep: int = 0,
) -> Executed:
    """`jobs` threads make the model's inputs, and without a `site` they also solve it.

    `keep` is the most failed samples to return.
    """
    problem, counter = analysis.problem, _Counter(progress)
    with in_file(analysis.source.label), workers(jobs) as threads, ExitStack() as stack:
        site = site or Site(
            stack.enter_context(open_pool(jobs, None, analysis.needs_processes(jobs)))
        )
        key, at_means = analysis.recipe.model_key, analysis.method is None
        refining = meanwhile(partial(finer_mesh, problem, key, at_means), jobs)
        early = stack.enter_context(refining) if at_means else None
        with meanwhile(partial(_make_fields, analysis), jobs) as made:
            model = prepare(analysis)
            made()
        # Until now the fields had the spare core.
        finer = early or stack.enter_context(refining)
        solver = partial(Delegate, analysis.recipe, site, counter.piece)
        solve = solver(model, None)
        if analysis.method is None:
            done = _deterministic(problem, solve)
        else:
            each = Evaluator(
                problem, threads, lambda m, level: solve if m is model else solver(m, level)
            )
            done = _sampled(problem, analysis.method, each, counter.batch, keep)
        with meanwhile(partial(inspect, problem, done.failures), jobs) as inspected:
            mesh = check_mesh(problem, key, finer(), done.estimate, done.failures, threads)
            answer, seen = replace(done.answer, mesh_effect=mesh.effect), inspected()
        warnings = (*answer.warnings, *analysis.warnings, *mesh.warnings, *seen.warnings)
        notes = (*analysis.notes, *answer.notes, *mesh.notes, *seen.notes)
        notes += tuple(advice(analysis, solve.batches, site.pool.size // site.sharers))
        if analysis.formats:
            formats = analysis.formats.analyse(solve)
            warnings, notes = warnings + formats.warnings, notes + formats.notes
            answer = replace(
                answer,
                status=answer.status if formats.converged else "not_converged",
                evaluations=answer.evaluations + len(formats.each) + 1,
                safety_formats=formats.each,
            )
        if analysis.eurocode:
            design = analysis.eurocode.analyse(solve)
            warnings, notes = warnings + design.warnings, notes + design.notes
            answer = replace(
                answer,
                status=answer.status if design.converged else "not_converged",
                evaluations=answer.evaluations + design.solves,
                eurocode7=design.found,
            )
    answer = replace(answer, warnings=(*solve.faults.warnings(), *warnings), notes=notes)
    return replace(done, answer=answer, views=seen.views)


def _make_fields(analysis: Analysis) -> None:
    if analysis.method is not None:
        analysis.problem.variables.make_fields()


def prepare(analysis: Analysis) -> Model | None:
    """Give the problem its prepared model, which may be another point's."""
    if (model := analysis.problem.model) is None:
        return None

    def prepared() -> Model:
        model.prepare()
        return model

    analysis.problem.model = shared("model", analysis.recipe.model_key, prepared)
    return analysis.problem.model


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


def _sampled(
    problem: Problem, method: Method, evaluator: Evaluator, progress: Progress, keep: int
) -> Executed:
    outputs = problem.model.outputs if problem.model else {}
    sizes = [name for name, quantity in outputs.items() if quantity.of_failures]
    keep = keep or KEPT * bool(problem.categorical or sizes or problem.case.lifetime)
    run, fragility = partial(_run_method, problem), None
    if problem.case.fragility or problem.needs_scenarios:
        from ..problem.levels import Levels  # it brings methods that other runs do not need

        estimate, fragility = Levels(problem, method, evaluator, progress, run).estimate(keep)
    else:
        estimate = run(method, evaluator, progress, keep, problem.case.seed)

    def events(warns: bool) -> list[str]:
        met = [
            (x, evaluator.events[name]) for name, x in problem.events.items() if x.warns == warns
        ]
        return [x.text.format(count=n, total=evaluator.solved) for x, n in met if n]

    answer = Answer(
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
        warnings=(*estimate.warnings, *doubts_of(problem, estimate), *events(True)),
        notes=(*estimate.notes, *events(False)),
        curve=curve_of(problem, estimate),
        design_points=design_points_of(problem, estimate),
        at_failure=fractiles_of(sizes, estimate),
        fragility=fragility,
        details=estimate.to_dict()["details"],
        case=problem.case.model_dump(exclude_none=True),
    )
    # Last, so that the events count only the method's own realisations.
    shares = shares_of(problem.categorical, estimate, evaluator.evaluate)
    answer = replace(answer, outputs=answer.outputs | shares)
    if problem.case.lifetime:
        lifetime, doubts = ages_of(problem, estimate, evaluator)
        answer = replace(answer, lifetime=lifetime, warnings=(*answer.warnings, *doubts))
    return Executed(answer, (), likely_failures(estimate), columns_of(problem, estimate), estimate)


def _run_method(
    problem: Problem,
    method: Method,
    evaluator: Evaluator,
    progress: Progress | None,
    keep: int,
    seed: int,
) -> Estimate:
    assert problem.failure is not None
    with at("method"):
        if not problem.failure.is_plain:
            return problem.failure.run(evaluator.limit_states(progress, keep), method, seed)
        g = evaluator.limit_state(progress, coarser=isinstance(method, Multilevel), keep=keep)
        return method.run(g, np.random.default_rng(seed))


def _deterministic(problem: Problem, solve: Solve) -> Executed:
    values = problem.at_means(solve)
    missing = [f"{name} has no value at the means." for name, x in values.items() if math.isnan(x)]
    infinite = [
        f"{name} has no limit at the means."
        for name in problem.outputs
        if math.isinf(values.get(name, 0))
    ]
    outputs: dict[str, dict[str, Any]] = {
        name: {"value": x if math.isfinite(x) else None} for name, x in values.items()
    }
    for name, quantity in problem.categorical.items():
        outputs[name]["name"] = quantity.names(np.array([values[name]]))[0] or None
    answer = Answer(
        status="not_converged" if missing else "converged",
        method=DETERMINISTIC,
        seed=problem.case.seed,
        evaluations=1,
        no_value=int(bool(missing)),
        outputs=outputs,
        warnings=tuple(missing),
        notes=tuple(infinite),
        case=problem.case.model_dump(exclude_none=True),
    )
    return Executed(answer)


def inspect(problem: Problem, failures: Array) -> Findings:
    """A closer look at these values of u, or without any at the means."""
    if not isinstance(model := problem.model, Drawable):
        return Findings()
    if len(failures):
        return model.inspect(model.held(Evaluator(problem, Workers()).realise(failures)[1]))
    return model.inspect(model.means)
