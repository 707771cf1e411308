"""Weighted rows that stand for the law of u, and how to make them fewer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .checks import Array, Indices


@dataclass(frozen=True, eq=False)
class Samples:
    """Points `u`, with g and the model's outputs there. `weight` is the probability of each.

    The model did not run at a row that is not `solved`: its outputs are NaN, and g is 0 if it
    is taken to fail.
    """

    u: Array
    g: Array
    weight: Array
    solved: NDArray[np.bool_]
    outputs: Mapping[str, Array]

    @classmethod
    def unsolved(cls, u: Array, weight: Array | float, g: Array | float = 0.0) -> "Samples":
        return cls(u, np.full(len(u), g), np.full(len(u), weight), np.zeros(len(u), bool), {})

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.g <= 0

    def __getitem__(self, rows: Any) -> "Samples":
        outputs = {name: x[rows] for name, x in self.outputs.items()}
        return Samples(self.u[rows], self.g[rows], self.weight[rows], self.solved[rows], outputs)

    def scaled(self, pf: float) -> "Samples | None":
        """With pf on the failed rows and 1 − pf on any others; None if no row can carry pf."""
        if pf and not self.failed.any():
            return None
        totals = np.bincount(self.failed, self.weight)[self.failed.astype(int)]
        weight = self.weight / totals * np.where(self.failed, pf, 1 - pf)
        return replace(self, weight=weight)[weight > 0]

    def thinned(self, keep: int) -> "Samples":
        """At most `keep` failed rows and as many others, by rising g, with unbiased weights."""
        # Seeded by the rows: with one seed for all, every run would err in the same way.
        rng = np.random.default_rng(self.u[:, 0].sum().view(np.uint64))
        # Ties are shuffled: rays come in regular patterns, with which even steps would beat.
        order = np.lexsort((rng.spawn(1)[0].random(len(self.g)), self.g))
        weight, failed = self.weight[order], np.count_nonzero(self.failed)
        # Each factor of ten in P(g ≤ ·) gets as many of the safe rows, so the rare ones stay.
        sizes = weight[:failed], (weight / weight.cumsum())[failed:]
        chances = [_chances(size, keep) for size in sizes]
        rows = np.r_[evenly(chances[0], rng)[:keep], failed + evenly(chances[1], rng)[:keep]]
        return replace(self[order[rows]], weight=weight[rows] / np.concatenate(chances)[rows])


def join(*parts: Samples) -> Samples:
    """All their rows. An output that a part lacks is NaN there."""
    columns = zip(*((p.u, p.g, p.weight, p.solved) for p in parts), strict=True)
    u, g, weight, solved = map(np.concatenate, columns)
    outputs = {
        name: np.concatenate([p.outputs.get(name, np.full(len(p.g), np.nan)) for p in parts])
        for name in dict.fromkeys(name for p in parts for name in p.outputs)
    }
    return Samples(u, g, weight, solved, outputs)


def evenly(chance: Array, rng: Generator) -> Indices:
    """Take each row with its chance, at even steps."""
    return np.flatnonzero(np.diff(np.floor(rng.random() + np.cumsum(chance)), prepend=0) > 0)


def _chances(sizes: Array, count: int) -> Array:
    """In proportion to the sizes, but at most 1, and `count` in all."""
    if len(sizes) <= count:
        return np.ones(len(sizes))
    unit = np.min(np.sort(sizes).cumsum()[-count:] / np.arange(1, count + 1))
    return np.minimum(sizes, unit) / unit
