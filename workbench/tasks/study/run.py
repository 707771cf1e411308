"""Run a study's points, over the workers or within each point, whichever fills them."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...base.cores import one_blas_thread
from ...base.documents import numeric, strict, versions
from ...base.errors import Halt, InputError, Stopped, in_file
from ...base.folder import FAILED as FAILED_FOLDERS
from ...base.sharing import Stamp
from ...engine import stretch
from ...engine.answer import Answer
from ...engine.cluster import open_pool
from ...engine.delegate import Site
from ...engine.execute import execute
from ...engine.journal import Journal
from ...engine.pools import Pool
from ...engine.store import Store
from ...inputs.sweep import Point, described
from ...problem.analysis import Analysis
from .design import search
from .plan import Plan
from .result import FAILED, StudyResult, brief, gather, without_result

# Points whose fields this process makes at one time. It could not feed the workers of more.
_MOST_LED = 32
_MOST_IN_FLIGHT = 2048

Progress = Callable[[int, int, int], object]  # points done, all points, evaluations of this run


def draft_of(plan: Plan) -> dict[str, Any]:
    case = plan.tables | ({"design": plan.design.model_dump()} if plan.design else {})
    points = [
        {"values": strict(values, "inf"), "fingerprint": stamp}
        for values, stamp in zip(plan.points, plan.stamps, strict=True)
    ]
    if plan.points != ({},):
        case["sweep"] = {"points": [point["values"] for point in points]}
    return {
        "is_study": True,
        "identity": plan.identity,
        "title": plan.title,
        "case": strict(case, "inf"),
        "warnings": list(plan.warnings),
        "versions": versions(),
        "points": points,
    }


def run_plan(
    plan: Plan,
    jobs: int,
    scheduler: str | None = None,
    store: Store | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    with in_file(plan.source.label), one_blas_thread():
        pool = open_pool(jobs, scheduler, plan.uses_processes(jobs))
        found = _Study(plan, pool, store, progress).run()
    return gather(draft_of(plan), found)


class _Study:
    """A thread leads each point that is in flight, and waits for the workers."""

    def __init__(
        self, plan: Plan, pool: Pool, store: Store | None, progress: Progress | None
    ) -> None:
        self._plan, self._pool, self._store, self._progress = plan, pool, store, progress
        self._lock, self._unfinished, self._evaluations = threading.Lock(), 0, 0

    def run(self) -> list[dict[str, Any]]:
        plan, pool, now = self._plan, self._pool, numeric(versions())
        names = [stamp(now) for stamp in plan.stamps]
        found: dict[str, dict[str, Any]] = {}
        running: dict[Future[dict[str, Any]], str] = {}
        # The pool closes first, which is what ends the threads.
        with ThreadPoolExecutor(_MOST_IN_FLIGHT) as threads, pool:
            points = {names[i]: i for i in plan.order}
            for fingerprint, i in points.items():
                if saved := self._saved(plan.stamps[i]):
                    found[fingerprint] = brief(saved)
            queue = deque(fingerprint for fingerprint in points if fingerprint not in found)
            while queue or running:
                self._unfinished = len(queue) + len(running)
                if self._progress:
                    self._progress(len(found), len(points), self._evaluations)
                # One more than the workers, so that none waits while a point is made ready.
                spare = pool.remote or plan.is_users
                while queue and len(running) < min(pool.size + spare, _MOST_IN_FLIGHT):
                    fingerprint = queue.popleft()
                    running[threads.submit(self._point, points[fingerprint])] = fingerprint
                for future in wait(running, 0.5, FIRST_COMPLETED).done:
                    found[running.pop(future)] = future.result()
        return [found[name] for name in names]

    def _saved(self, stamp: Stamp) -> dict[str, Any] | None:
        saved = self._store.read(self._store.name_of(stamp)) if self._store else None
        return None if saved is None or saved["status"] == FAILED else saved

    def _point(self, index: int) -> dict[str, Any]:
        values, design = self._plan.points[index], self._plan.design

        def trial(value: float) -> dict[str, Any]:
            assert design is not None
            with in_file(f"at {described({design.key: value})}"):
                return self._analyse(values | {design.key: value}, index)

        try:
            if design is None:
                return brief(self._analyse(values, index))
            result = search(design, trial)
        except (Halt, Stopped):
            raise
        except Exception as error:
            self._pool.proceed()
            text = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
            result = without_result(FAILED, text)
        if self._store:
            self._store.write(self._store.name_of(self._plan.stamps[index]), result)
        return brief(result)

    def _analyse(self, values: Point, index: int) -> dict[str, Any]:
        analysis, store = self._plan.analysis(values), self._store
        stamp, is_users = analysis.recipe.stamp, analysis.problem.is_users
        if saved := self._saved(stamp):
            return saved
        # What a user's model gave for some inputs holds in any version.
        fingerprint = store.name_of(stamp, journals=is_users) if store else ""
        with store.journal(fingerprint) if store else Journal() as journal:
            result = self._on_a_worker(analysis, journal)
            records = b"" if store or result else journal.contents()
        if result is None:
            keep = store.folder / FAILED_FOLDERS / f"point-{index + 1}" if store else None
            with store.journal(fingerprint) if store else Journal(data=records) as journal:
                site = Site(
                    self._pool,
                    journal if store or records else None,
                    keep,
                    fingerprint=fingerprint * is_users,
                    sharers=len(self._plan.points),
                )
                result = execute(analysis, 1, self._counter(), site=site).answer
        document = result.document()
        if store:
            store.write(store.name_of(stamp), document)
            with suppress(OSError):
                journal.forget()
        return document

    def _on_a_worker(self, analysis: Analysis, journal: Journal) -> Answer | None:
        """The whole analysis in stretches, for as long as whole points fill the workers."""
        pool, model = self._pool, analysis.problem.model
        # A user's model is saved after every piece, as one evaluation may have taken hours.
        if not pool.remote or analysis.problem.is_users:
            return None
        while model is None or self._unfinished > min(pool.size, _MOST_LED):
            result, records = pool.call(
                stretch.advance, analysis.recipe, journal.contents(), stretch.STRETCH_SECONDS
            )
            if result is not None:
                self._counter()(result.evaluations, None)
                return self._as_if_run_here(analysis, result)
            journal.append(records)
        return None

    def _as_if_run_here(self, analysis: Analysis, result: Answer) -> Answer:
        """A worker sees neither the case file nor the calibrations that it names."""
        return replace(
            result,
            notes=(*analysis.notes, *result.notes),
            case=analysis.problem.case.model_dump(exclude_none=True),
            versions=versions(),
        )

    def _counter(self) -> Callable[[int, int | None], None]:
        counted = 0

        def count(done: int, expected: int | None) -> None:
            nonlocal counted
            self._pool.proceed()
            with self._lock:
                self._evaluations += done - counted
            counted = done

        return count
