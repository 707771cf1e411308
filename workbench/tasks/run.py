"""Run a case: one analysis, a study or a calibration."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.cores import job_count
from ..base.documents import folders_in, versions
from ..base.folder import FAILED, remove
from ..base.sharing import sharing
from ..engine.cluster import open_pool
from ..engine.delegate import Site
from ..engine.execute import execute
from ..engine.store import SAMPLES, TABLE, Store, claim
from ..inputs.case.python import plain_changes
from ..inputs.case.source import CaseLike, Source, read
from ..problem.analysis import check
from ..problem.samples import KEPT
from .basis import Basis
from .outcome import Delivery, as_arguments
from .result import Result
from .samples import Samples
from .study.plan import is_study, make_plan, without_sweep
from .study.result import Points, other_versions
from .study.run import draft_of, run_plan


def run(
    case: CaseLike,
    *,
    seed: int | None = None,
    jobs: int | None = None,
    changes: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Result:
    """Run a case file, a packaged case or a dict. It prints nothing.

    `changes` maps dotted keys to new values, as --set does. `scheduler` is the address of a Dask
    cluster. With `out` it writes that folder, and resumes there. Bad input raises InputError.
    """
    with as_arguments(set="changes"):
        delivery = Delivery.to(out, overwrite)
        return run_source(read(case), plain_changes(changes), delivery, seed, jobs, scheduler)


def run_source(
    source: Source,
    changes: Mapping[str, Any],
    delivery: Delivery,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    count = None if jobs is None else job_count(jobs)
    paths = [source.tables, changes, source.folder.absolute() / "case"]
    if "calibration" in source.tables:
        from .calibration.analysis import job_of_case, run_job

        return run_job(job_of_case(source, changes), delivery)
    if scheduler:
        delivery.say(
            f"Using the Dask cluster at {scheduler}. The run waits while it has no workers."
        )
    if not is_study(source, changes):
        return _single(*without_sweep(source, changes), delivery, seed, count, scheduler, paths)
    with sharing():
        plan = make_plan(source, seed, changes)
        count, draft = plan.jobs_that_fit(jobs, scheduler), draft_of(plan)
        with _claimed(source, delivery, draft, paths := [paths, plan.points]) as store:
            with delivery.progress(of_points=True) as progress:
                study = run_plan(plan, count, scheduler, store, progress)
            study._with(source.name, Points(draft), paths)
            delivery.finish(study, store.folder if store else None)
    return study


def _single(
    source: Source,
    changes: Mapping[str, Any],
    delivery: Delivery,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
    paths: Any,
) -> Result:
    analysis = check(source, seed=seed, changes=changes, to_execute=True)
    problem, basis = analysis.problem, Basis.of(analysis)
    jobs = job_count(jobs) if problem.model else 1  # a formula has no use for more
    with (
        open_pool(jobs, scheduler, analysis.needs_processes(jobs)) as pool,
        _claimed(source, delivery, basis.draft, paths) as store,
    ):
        name = store.name_of(analysis.recipe.stamp, journals=problem.is_users) if store else ""
        if saved := store and store.read(name):
            result, basis.failures = Result.from_document(saved), np.array(saved["failures"], float)
            basis.samples = Samples.read(store.folder / SAMPLES) if store else None
            said = [text for _, text in other_versions([result.versions], versions())]
            case = problem.case.model_dump(exclude_none=True)
            result = replace(result, case=case, warnings=(*said, *result.warnings))
        else:
            # The pool closes before the folder is let go, since its threads write there.
            with store.journal(name) if store else nullcontext() as journal, pool:
                site = Site(
                    pool, journal, store.folder / FAILED if store else None, fingerprint=name
                )
                with delivery.progress() as progress:
                    done = execute(analysis, jobs, progress, site=site, keep=KEPT)
            result, basis.opened = Result(**vars(done.answer)), (analysis, done.views)
            basis.samples = None if done.samples is None else Samples(done.samples)
            if problem.model is not None or problem.variables.dimension == 2:
                basis.failures = done.failures
            if store and journal:
                basis.keep(store, result)
                journal.forget()
                # `betafield report` wrote this, if it was asked while the run was unfinished.
                remove([store.folder / TABLE])
        delivery.finish(result._with(source.name, basis, paths), store.folder if store else None)
    return result._lightened()


@contextmanager
def _claimed(
    source: Source, delivery: Delivery, draft: dict[str, Any], paths: Any
) -> Iterator[Store | None]:
    if not delivery.writes:
        yield None
        return
    say = delivery.say
    with claim(source.name, delivery.out, delivery.overwrite, draft, {*folders_in(paths)}) as store:
        if store.work():
            say(f"Continuing from what {store.folder} holds of this case.")
        try:
            yield store
        except KeyboardInterrupt:
            say(f"Stopped. Progress is saved in {store.folder}; the same command continues.")
            raise
        if store.damaged:
            say("Some saved progress was cut off or damaged, so that part was done again.")
        if (store.folder / FAILED).is_dir():
            say(f"The folders of failed evaluations are in {store.folder / FAILED}.")
        store.end()
