"""A whole analysis on a worker, in stretches, so that what it has solved comes back to be saved."""

import gc
import time

from ..problem.recipe import Recipe
from .answer import Answer
from .delegate import Site
from .execute import execute
from .journal import Journal
from .pools import Pool
from .worker import analysis_of, begin_sharing

STRETCH_SECONDS = 10.0
# A stretch begins by replaying the earlier ones, and lasts at least this many times as long.
_REPLAYS = 10


class _Paused(Exception):
    pass


def advance(recipe: Recipe, records: bytes, seconds: float) -> tuple[Answer | None, bytes]:
    """Go on from a journal's records. Return the result, or after a while the new records."""
    begin_sharing()
    journal, start, ends = Journal(data=records), time.monotonic(), list[float]()

    def before_piece() -> None:
        now = time.monotonic()
        if not ends:
            ends.append(now + max(seconds, _REPLAYS * (now - start) if records else 0))
        elif now > ends[0]:
            raise _Paused

    try:
        return execute(
            analysis_of(recipe), 1, site=Site(Pool(), journal, None, before_piece)
        ).answer, b""
    except _Paused:
        return None, bytes(journal.added)
    finally:
        # A long analysis leaves its samples in cycles, and few objects to start the collector.
        if time.monotonic() - start > 1:
            gc.collect()
