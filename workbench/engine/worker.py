"""What a worker in another process does: build the analysis, and solve a piece of a batch."""

import time
from dataclasses import replace
from functools import cache
from typing import Any

from ..base.cores import one_blas_thread
from ..base.documents import numeric, versions
from ..base.errors import Halt, changed_files
from ..base.sharing import share_from_now_on, shared
from ..inputs.case.source import Source
from ..models.base import Solution, solved
from ..models.inputs import Inputs
from ..problem.analysis import Analysis, check
from ..problem.recipe import Recipe

begin_sharing = cache(share_from_now_on)


def analysis_of(recipe: Recipe) -> Analysis:
    for name, number in numeric(versions()).items():
        if recipe.versions.get(name) != number:
            raise Halt(
                f"version mismatch: a worker has {name} {number}, and this machine "
                f"{recipe.versions.get(name)}, so their numbers could differ. "
                "Install the same versions on both."
            )
    analysis = check(Source("", "case", "", recipe.tables, folder=recipe.folder))
    if analysis.recipe.files_key != recipe.files_key:
        raise changed_files()
    return analysis


def solve(
    recipe: Recipe, level: int | None, inputs: Inputs, gradient: bool
) -> tuple[Solution, float]:
    """The solution, and the seconds that it took."""

    def prepared() -> Any:
        model: Any = analysis_of(recipe).problem.model
        model = model if level is None else model.coarser()[level][0]
        model.prepare()
        return model

    begin_sharing()
    with one_blas_thread():
        model = shared("model", recipe.model_key + ("" if level is None else str(level)), prepared)
        start = time.monotonic()
        solution = solved(model, inputs, gradient=gradient)
    if recipe.travels:
        solution = replace(solution, faults={i: f.packed() for i, f in solution.faults.items()})
    return solution, time.monotonic() - start
