"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_PREPARING = "Preparing (a model's first run also compiles it)"
_AS_TERMINAL = ("FORCE_COLOR", "TTY_COMPATIBLE")  # with which Rich may take a pipe for one
_LOG_SECONDS = 10.0


class _Clock:
    """Time left from the mean pace. The first batch is left out, as it pays for compiling."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None

    def status(self, done: int, expected: int | None) -> str:
        now = time.monotonic()
        start, before = self._first = self._first or (now, done)
        if expected is None or done == before:
            return f"{done:,} evaluation{'' if done == 1 else 's'}"
        left = timedelta(seconds=round((now - start) * (expected - done) / (done - before)))
        return f"{done:,} of about {expected:,} evaluations, {left} left"


@contextmanager
def progress_on_stderr() -> Iterator[Callable[[int, int | None], None]]:
    clock = _Clock()
    with _shown() as show:
        yield lambda done, expected: show(done, expected, clock.status(done, expected))


@contextmanager
def points_on_stderr() -> Iterator[Callable[[int, int, int], None]]:
    """For a study: the points that are done, all its points, and this run's evaluations."""
    start, first = time.monotonic(), list[int]()

    def update(done: int, total: int, evaluations: int) -> None:
        first[:] = first or [done]
        status = f"{done:,} of {total:,} points, {evaluations:,} evaluations"
        if done > first[0]:
            left = (time.monotonic() - start) * (total - done) / (done - first[0])
            status += f", about {timedelta(seconds=round(left))} left"
        show(done, total, status)

    with _shown() as show:
        yield update


@contextmanager
def _shown() -> Iterator[Callable[[int, int | None, str], None]]:
    logged = time.monotonic()

    def log(done: int, expected: int | None, status: str) -> None:
        nonlocal logged
        if time.monotonic() - logged >= _LOG_SECONDS:
            logged = time.monotonic()
            print(status, file=sys.stderr, flush=True)

    if not (sys.stderr.isatty() or os.environ.keys() & _AS_TERMINAL):
        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

    if not (console := Console(stderr=True)).is_terminal:
        yield log
        return
    columns = (SpinnerColumn("line"), BarColumn(24), TextColumn("{task.description}"))
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(_PREPARING, total=None)
        yield lambda done, expected, status: bar.update(
            task, completed=done, total=expected, description=status
        )
