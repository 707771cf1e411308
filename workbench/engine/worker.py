"""What a worker in another process does: a piece of a batch, or a stretch of a whole analysis."""

import time
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from ..base.cores import one_blas_thread
from ..base.errors import Halt
from ..base.sharing import share_from_now_on, shared
from ..inputs.case.source import Source
from ..models.base import Inputs, Model, Solution
from .answer import Result
from .journal import Journal
from .pools import Pool
from .recipe import Recipe, changed_files, numeric_versions

if TYPE_CHECKING:
    from .execute import Analysis

STRETCH_SECONDS = 10.0
# A stretch begins by replaying the earlier ones, and lasts at least this many times as long.
_REPLAYS = 10

_begin_sharing = cache(share_from_now_on)


class _Paused(Exception):
    pass


def _analysis(recipe: Recipe) -> "Analysis":
    from .execute import check

    for name, number in numeric_versions().items():
        if recipe.versions.get(name) != number:
            raise Halt(
                f"a worker has {name} {number}, and this machine {recipe.versions.get(name)}, so "
                "their numbers could differ. Install the same versions on both."
            )
    analysis = check(Source("", "case", "", recipe.tables, folder=recipe.folder))
    if analysis.recipe.files_key != recipe.files_key:
        raise changed_files()
    return analysis


def solve(
    recipe: Recipe, level: int | None, inputs: Inputs, gradient: bool
) -> tuple[Solution, float]:
    """The solution, and the seconds that it took."""

    def prepared() -> Model:
        model = _analysis(recipe).problem.model
        assert model is not None
        model = model if level is None else model.coarser()[level][0]
        model.prepare()
        return model

    _begin_sharing()
    with one_blas_thread():
        model = shared("model", recipe.model_key + ("" if level is None else str(level)), prepared)
        start = time.monotonic()
        solution = model.solve(inputs, gradient=gradient)
    if recipe.travels:
        solution = replace(solution, faults={i: f.packed() for i, f in solution.faults.items()})
    return solution, time.monotonic() - start


def advance(recipe: Recipe, records: bytes, seconds: float) -> tuple[Result | None, bytes]:
    """Go on from a journal's records. Return the result, or after a while the new records."""
    from .delegate import Site
    from .execute import execute

    _begin_sharing()
    journal, start, ends = Journal(data=records), time.monotonic(), list[float]()

    def before_piece() -> None:
        now = time.monotonic()
        if not ends:
            ends.append(now + max(seconds, _REPLAYS * (now - start) if records else 0))
        elif now > ends[0]:
            raise _Paused

    try:
        return execute(
            _analysis(recipe), 1, site=Site(Pool(), journal, None, before_piece)
        ).result, b""
    except _Paused:
        return None, bytes(journal.added)
