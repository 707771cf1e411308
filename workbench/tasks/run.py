"""One analysis in a folder, so that it too can be resumed and drawn again."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.cores import one_blas_thread
from ..base.errors import InputError
from ..base.folder import FAILED
from ..engine.answer import strict, versions
from ..engine.delegate import Site
from ..engine.execute import Analysis, Outcome, Progress, check, execute, inspect, prepare
from ..engine.pools import Pool
from ..engine.store import TABLE, Store
from ..inputs.case.source import Source
from .study.result import from_dict


def manifest_of(analysis: Analysis) -> dict[str, Any]:
    recipe = analysis.recipe
    return {
        "is_study": False,
        "identity": recipe.fingerprint,
        "title": analysis.title,
        "case": strict(analysis.tables, "inf"),
        "folder": str(recipe.folder),
        "files": recipe.files_key,
        "warnings": [],
        "versions": versions(),
        "points": [{"values": {}, "fingerprint": recipe.fingerprint}],
    }


def run_saved(
    analysis: Analysis, jobs: int, pool: Pool, store: Store, progress: Progress
) -> Outcome:
    fingerprint = analysis.recipe.fingerprint
    if saved := store.read(fingerprint):
        return _restored(analysis, saved)
    with store.journal(fingerprint) as journal:
        outcome = execute(analysis, jobs, progress, site=Site(pool, journal, store.folder / FAILED))
    problem = analysis.problem
    drawn = problem.model is not None or problem.variables.dimension == 2
    failures = outcome.failures.tolist() if drawn else []
    store.write(fingerprint, {**outcome.result.to_dict(), "failures": failures})
    journal.forget()
    # `betafield report` wrote this, if it was asked while the run was unfinished.
    (store.folder / TABLE).unlink(missing_ok=True)
    return outcome


def reopened(
    store: Store, manifest: dict[str, Any], saved: dict[str, Any]
) -> tuple[Analysis, Outcome]:
    source = Source(str(store.folder), manifest["title"], "", manifest["case"])
    analysis = check(replace(source, folder=Path(manifest["folder"])))
    if analysis.recipe.files_key != manifest["files"]:
        raise InputError(
            f"{store.folder}: the model's files have changed since this run, so its report would "
            "describe another model. Restore them, or run the case again."
        )
    return analysis, _restored(analysis, saved)


def _restored(analysis: Analysis, saved: dict[str, Any]) -> Outcome:
    problem, failures = analysis.problem, np.array(saved["failures"], float)
    with one_blas_thread():
        if problem.model is not None:
            problem.model = prepare(analysis)[0]
        views = inspect(problem, failures).views
    result = replace(from_dict(saved), case=problem.case.model_dump(exclude_none=True))
    return Outcome(result, views, failures)
