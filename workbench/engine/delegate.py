"""A model whose batches are solved in pieces by a pool, or read from a journal."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import partial
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import numpy as np

from ..base.cores import split
from ..base.errors import InputError
from ..base.folder import FAILED, writing
from ..base.scratch import remove_folder
from ..base.sharing import digest
from ..models.base import Solution, solved
from ..models.fault import Fault
from ..models.inputs import Inputs
from ..problem.recipe import Recipe
from . import worker
from .journal import Journal
from .pools import Pool

_FIRST_PIECES = 4  # times the model's fewest rows, until its pace is known
_HOPELESS = 16  # a model that fails in all of its first evaluations is not set up right
_MOST_KEPT = 100  # folders of failed evaluations, each time that an analysis is run

Piece = tuple[slice, Solution]


@dataclass
class Site:
    """Where an analysis is solved and saved."""

    pool: Pool
    journal: Journal | None = None
    keep: Path | None = None  # for the folders of failed evaluations
    before_piece: Callable[[], object] = lambda: None  # it may raise, to end the analysis there
    fingerprint: str = ""  # of the journal, if another version began it
    sharers: int = 1  # analyses that use the pool at one time


@dataclass
class Faults:
    count: int = 0
    kept: int = 0
    first: str = ""

    def warnings(self) -> list[str]:
        text = f"The model failed in {self.count} of its evaluations. The first: {self.first}"
        return [text] if self.count else []


class Delegate:
    """It solves the model. `level` is None, or its place among the coarser versions."""

    def __init__(
        self,
        recipe: Recipe,
        site: Site,
        solved: Callable[[int], object],
        model: Any,
        level: int | None,
    ) -> None:
        self._model, self._recipe, self._site, self._level = model, recipe, site, level
        self._solved, self._pace, self._is_first = solved, 0.0, True
        self.faults, self.batches = Faults(), Counter[int]()  # the latter by their sizes

    def __call__(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        n, journal = max(map(len, inputs.values())), self._site.journal
        self.batches[n] += 1
        batch, pieces, missing = "", [], np.ones(n, bool)
        if journal is not None:
            batch = digest(
                self._site.fingerprint or self._recipe.fingerprint,
                self._level,
                gradient,
                *inputs.values(),
            )
            for rows, solution in journal.read(batch):
                if missing[rows].all():
                    pieces.append((rows, solution))
                    missing[rows] = False
        work = partial(self._solve_piece, batch, inputs, gradient)
        self._run(pieces, (partial(work, rows) for rows in self._cut(missing)))
        self._is_first = False
        whole = _joined(sorted(pieces, key=lambda piece: piece[0].start))
        if whole.faults:
            self.faults.count += len(whole.faults)
            self.faults.first = self.faults.first or whole.faults[min(whole.faults)].message
        return whole

    def _run(self, pieces: list[Piece], queue: Iterator[Callable[[], Piece]]) -> None:
        """Add the queue's pieces. Each is cut only when it is due, to suit the pace by then."""
        pool, failed = self._site.pool, set[int]()
        running: set[Future[Piece]] = set()
        try:
            new = list(pieces)
            while True:
                failed.update(rows.start + row for rows, part in new for row in part.faults)
                if self._is_first and failed.issuperset(range(_HOPELESS)):
                    break
                running.update(
                    map(pool.submit, islice(queue, max(2 * pool.size - len(running), 0)))
                )
                if not running:
                    return
                # On Windows, Ctrl-C does not end a wait that has no time limit.
                done, running = wait(running, 0.5, FIRST_COMPLETED)
                pieces += (new := [future.result() for future in done])
                if new:
                    self._solved(sum(rows.stop - rows.start for rows, _ in new))
        except KeyboardInterrupt:
            pool.stopped.set()
            raise
        finally:
            started = [future for future in running if not future.cancel()]
            if not pool.stopped.is_set():
                wait(started)
        # The cause may be outside the case, such as a licence, so these are to be tried again.
        if self._site.journal is not None:
            self._site.journal.forget()
        first = next(part.faults[0] for rows, part in pieces if rows.start == 0)
        where = f" Their folders are in {FAILED}." if self.faults.kept else ""
        raise InputError(
            f"model: its first {_HOPELESS} evaluations failed.{where} The first: {first.message}"
        )

    def _cut(self, missing: np.ndarray) -> Iterator[slice]:
        pace, at = self._model.pace, 0
        for is_missing, run in groupby(missing.tolist()):
            stop = at + len(list(run))
            while is_missing and at < stop:
                if pace.rows:
                    count, rows = 1, min(pace.rows, stop - at)
                else:
                    size, fewest = self._site.pool.size, pace.fewest_rows
                    most = pace.seconds / self._pace if self._pace else _FIRST_PIECES * fewest
                    # One row is all that is risked on a user's model of unknown pace.
                    most = max(int(most), fewest) if self._pace or fewest > 1 else 1
                    rows = stop - at if stop - at < 1.5 * size * most else size * most
                    count = min(size if most > 1 else rows, -(-rows // fewest))
                yield from split(at, rows, count)
                at += rows
            at = stop

    def _solve_piece(self, batch: str, inputs: Inputs, gradient: bool, rows: slice) -> Piece:
        site = self._site
        site.pool.proceed()
        site.before_piece()
        own = {key: value[rows] if len(value) > 1 else value for key, value in inputs.items()}
        if site.pool.remote:
            solution, seconds = site.pool.call(
                worker.solve, self._recipe, self._level, own, gradient
            )
        else:
            start, stop = time.monotonic(), self._model.pace.interruptible and site.pool.stopped
            solution = solved(self._model, own, gradient=gradient, stop=stop)
            seconds = time.monotonic() - start
        self._pace = max(seconds, 1e-6) / (rows.stop - rows.start)
        for row, fault in solution.faults.items():
            self._keep(fault, f"{batch[:8]}-{rows.start + row}")
        if site.journal is not None:
            site.journal.write(batch, rows, solution)
        return rows, solution

    def _keep(self, fault: Fault, name: str) -> None:
        if fault.folder is None and fault.files is None:
            return
        if self._site.keep is not None and self.faults.kept < _MOST_KEPT:
            self.faults.kept += 1
            with writing(target := self._site.keep / name):
                fault.save(target)
        elif fault.folder is not None:
            remove_folder(fault.folder)


def _joined(pieces: Sequence[Piece]) -> Solution:
    def stacked(parts: Sequence[Mapping[str, np.ndarray]]) -> dict[str, Any]:
        return {
            key: np.concatenate(
                [
                    np.broadcast_to(part[key], (rows.stop - rows.start, *part[key].shape[1:]))
                    for (rows, _), part in zip(pieces, parts, strict=True)
                ]
            )
            for key in parts[0]
        }

    parts = [part for _, part in pieces]
    return Solution(
        stacked([part.outputs for part in parts]),
        stacked([part.events for part in parts]),
        {name: stacked([part.gradients[name] for part in parts]) for name in parts[0].gradients},
        {rows.start + row: f for rows, part in pieces for row, f in part.faults.items()},
    )
