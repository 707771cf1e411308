"""The weighted samples of one run, in bounded memory."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array
from .limit_state import Evaluation, LimitState
from .samples import Samples, join

SEED = 0x5A3B1E5  # of a generator apart from the method's, whose numbers must not move
CHUNK_NUMBERS = 2**16
LIGHTEST = 1e-290  # lighter rows would underflow when they are thinned


class Reservoir:
    """A method adds points with weights on any one scale. Without `g.keep` nothing happens.

    If it `recalls`, it hears what g gives from now on, so that no method need carry outputs about.
    """

    def __init__(self, g: LimitState, *, recalls: bool = True) -> None:
        self.keep, self._recalls = g.keep, recalls
        if not self.keep:
            return
        g.listener, self.rng = self._hear, np.random.default_rng(SEED)
        self._hash = 2 * self.rng.integers(2**63, size=g.dimension, dtype=np.uint64) + 1
        self._heard: list[Samples] = []
        self._parts: list[Samples] = []
        self._columns = Samples.unsolved(np.empty((0, g.dimension)), 1.0)
        self._room = self._chunk = max(self.keep, CHUNK_NUMBERS // g.dimension)

    def _hear(self, u: Array, found: Evaluation) -> None:
        self._columns = replace(self._columns, outputs=dict.fromkeys(found.outputs, np.empty(0)))
        if self._recalls:
            ones = np.ones(len(u))
            self._heard.append(Samples(self._keys(u), found.g, ones, ones > 0, found.outputs))

    def _keys(self, u: Array) -> np.ndarray:
        """64 bits for each row, which stand in for its u among the rows that were heard."""
        return u.view(np.uint64) @ self._hash

    def add(self, u: Array, weights: ArrayLike, *, more: bool = False) -> None:
        """Points that g has evaluated since the last call that did not announce `more`."""
        if not self.keep or not self._heard:
            return
        heard, keys = join(*self._heard), self._keys(u)
        self._heard = [heard] if more else []
        if not np.array_equal(heard.u, keys):
            order = np.argsort(heard.u)
            heard = heard[order[np.searchsorted(heard.u[order], keys)]]
        self.offer(replace(heard, u=u, weight=np.full(len(u), weights, dtype=float)))

    def offer(self, rows: Samples) -> None:
        """Whole rows. They are thinned in chunks of one size, which no batch can change."""
        left = np.flatnonzero(rows.weight > LIGHTEST)
        while len(left):
            taken, left = left[: self._room], left[self._room :]
            self._parts.append(rows[taken])
            self._room -= len(taken)
            if not self._room:
                self.samples()

    def samples(self) -> Samples | None:
        """The rows so far, for `Rounds.estimate` to scale."""
        if not self.keep:
            return None
        rows = join(self._columns, *self._parts).thinned(self.keep)
        self._parts, self._room = [rows], self._chunk
        return rows
