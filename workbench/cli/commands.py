"""The `run`, `check` and `report` commands."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..base import folder
from ..base.cores import job_count
from ..base.errors import InputError
from ..base.sharing import sharing
from ..engine.execute import check
from ..engine.store import Store, claim
from ..inputs.case.overrides import parse_setting
from ..inputs.case.source import Source, read
from ..inputs.sweep import described
from ..report.run import wording
from ..tasks import run as single
from ..tasks.study.plan import Plan, is_study, make_plan, without_sweep
from ..tasks.study.result import brief, gather
from ..tasks.study.run import manifest_of, run_plan
from .progress import points_on_stderr, progress_on_stderr
from .terminal import aligned, printable, show, show_rows, show_warnings

_SHOWN_POINTS = 60


def run_case(
    case: str,
    out: Path | None,
    jobs: int | None,
    seed: int | None,
    settings: Sequence[str],
    as_json: bool,
    overwrite: bool,
    scheduler: str | None = None,
) -> bool:
    """Whether the run converged."""
    start, count = time.monotonic(), job_count(jobs)
    source, changes = read(case), dict(map(parse_setting, settings))
    if "calibration" in source.tables:
        from .calibrate import job_of_case, run_job

        if seed is not None or scheduler:
            flag = "--scheduler" if scheduler else "--seed"
            raise InputError(f"{case} is a calibration, which has no use for {flag}. Leave it out.")
        return run_job(job_of_case(source, changes), out, as_json, overwrite)
    if scheduler:
        _say(f"Using the Dask cluster at {scheduler}. The run waits while it has no workers.")
    if is_study(source, changes):
        with sharing():
            plan = make_plan(source, seed, changes)
            count = plan.jobs_that_fit(jobs, scheduler)
            with _claimed(source, out, overwrite, manifest_of(plan)) as store:
                converged = _run_study(plan, count, scheduler, store, as_json)
    else:
        source, changes = without_sweep(source, changes)
        analysis = check(source, seed=seed, changes=changes)
        with (
            analysis.open_pool(count, scheduler) as pool,
            _claimed(source, out, overwrite, single.manifest_of(analysis)) as store,
        ):
            # The pool closes before the folder is let go, since its threads write there.
            with pool, progress_on_stderr() as progress:
                outcome = single.run_saved(analysis, count, pool, store, progress)
            result, converged = outcome.result, outcome.result.status == "converged"
            # The answer comes before the report, so that a full disk cannot take it.
            if as_json:
                print(folder.as_json(result.to_dict()), end="", flush=True)
            else:
                show(analysis.title)
                print(wording.answer(result, plain=True))
                show_rows(wording.figures(result))
                _show_remarks(result.warnings, result.notes)

            from ..report.run.page import write_run

            write_run(store.folder, analysis, outcome)
    done = f"Done in {time.monotonic() - start:.1f} s. Open {store.folder / folder.REPORT}"
    print(printable(done), file=sys.stderr if as_json else sys.stdout)
    return converged


@contextmanager
def _claimed(
    source: Source, out: Path | None, overwrite: bool, manifest: dict[str, Any]
) -> Iterator[Store]:
    with claim(source.name, out, overwrite, manifest) as store:
        if store.work():
            _say(f"Continuing from what {store.folder} holds of this case.")
        try:
            yield store
        except KeyboardInterrupt:
            _say(f"Stopped. Progress is saved in {store.folder}; the same command continues.")
            raise
        if store.damaged:
            _say("Some saved progress was cut off or damaged, so that part was done again.")
        if (store.folder / folder.FAILED).is_dir():
            _say(f"The folders of failed evaluations are in {store.folder / folder.FAILED}.")
        store.end()


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def _show_remarks(warnings: Sequence[str], notes: Sequence[str]) -> None:
    show_warnings(warnings)
    for note in notes:
        show(note, "Note: ")


def _run_study(plan: Plan, jobs: int, scheduler: str | None, store: Store, as_json: bool) -> bool:
    from ..report.study.page import answer, summary, write_study

    with points_on_stderr() as progress:
        result = run_plan(plan, jobs, scheduler, store, progress)
    document = folder.as_json(result.to_dict())
    if as_json:
        print(document, end="", flush=True)
    else:
        show(plan.title)
        print(printable(answer(result)))
        table = summary(result, plain=True) if 1 < len(result.points) <= _SHOWN_POINTS else []
        for line in aligned(table):
            print(line)
        _show_remarks(result.warnings, result.notes)
    folder.write_text(store.folder / folder.RESULT, document)
    write_study(store.folder, plan.title, result)
    return result.status == "converged"


def report_folder(path: Path) -> None:
    from ..report.run.page import write_run
    from ..report.study.page import answer, write_study

    store = Store(path)
    if (manifest := store.manifest()) is None:
        raise InputError(
            f"{path}: this is not the folder of a run, or its {folder.SAVED} is gone. Name the "
            "folder that `betafield run` wrote."
        )
    saved = (store.read(point["fingerprint"]) for point in manifest["points"])
    if manifest["is_study"]:
        result = gather(manifest, [point and brief(point) for point in saved])
    elif whole := next(saved):
        write_run(path, *single.reopened(store, manifest, whole))
        return print(printable(f"Open {path / folder.REPORT}"))
    else:
        with store.journal(manifest["identity"]) as journal:
            said = f"{journal.rows:,} evaluations are saved. The same command continues the run."
        result = gather(manifest | {"warnings": [said]}, [None])
    write_study(path, manifest["title"], result)
    print(printable(f"{answer(result)} Open {path / folder.REPORT}"))


def check_case(case: str, out: Path, settings: Sequence[str]) -> None:
    source, changes = read(case), dict(map(parse_setting, settings))
    if "calibration" in source.tables:
        from .calibrate import check_job, job_of_case

        return check_job(job_of_case(source, changes))
    study, warnings = list[tuple[str, str]](), tuple[str, ...]()
    if is_study(source, changes):
        with sharing():
            plan = make_plan(source, None, changes)
            first = plan.points[0] | (
                {plan.design.key: plan.design.between[0]} if plan.design else {}
            )
            analysis, study, warnings = plan.analysis(first), plan.describe(), plan.warnings
        study.append(("Shown below", f"the first point, {described(first)}"))
    else:
        source, changes = without_sweep(source, changes)
        analysis = check(source, changes=changes)
    problem = analysis.problem
    show(analysis.title)
    show_rows([*study, *wording.inputs(problem)])
    show_warnings((*warnings, *analysis.warnings))
    if problem.model is not None:
        u = np.random.default_rng(problem.case.seed).standard_normal(
            (1, problem.variables.dimension)
        )
        view = problem.model.sketch(problem.inputs(problem.variables(u)))
        drawings = [("model", view.figure(), view.caption)] if view else []
        if problem.measured:
            from ..report.measured import measured_figures

            drawings += measured_figures(problem.measured)
        for name, figure, caption in drawings:
            path = out / f"{analysis.source.name}-{name}.png"
            with folder.writing(path):
                out.mkdir(parents=True, exist_ok=True)
                figure.savefig(path, dpi=150)
            print(printable(f"Drew {path}: {caption}"))
    if plan.is_users if study else problem.model and problem.model.is_users:
        print("To run this case is to run that code, with your rights. None of it was run now.")
    print("The case is valid.")
