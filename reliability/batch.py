"""The setting `batch`: how many evaluations of a dear model take no longer than one.

A method that works step by step then fills each step with points that it may need later, and so
spends more evaluations on fewer steps. It is a setting and not the number of workers, since it
changes the numbers.
"""

import math
from dataclasses import dataclass

from .checks import Seed, whole
from .estimate import Estimate
from .limit_state import LimitState
from .rounds import Sampler

MOST = 4096


def valid_batch(batch: int | None) -> int | None:
    if batch is not None and whole("batch", batch) > MOST:
        raise ValueError(f"batch must be at most {MOST}, not {batch!r}. Give the workers' number.")
    return None if batch is None else int(batch)


def in_batches(g: LimitState, batch: int | None) -> LimitState:
    """g with its own counts, and with `abreast` set for all that the method hands it to."""
    g = g.limited()
    g.abreast = batch or 1
    return g


def filled(g: LimitState, needed: int) -> int:
    """The points of a step that needs so many: whole batches, but no more than half the budget."""
    return int(max(min(math.ceil(needed / g.abreast) * g.abreast, g.remaining / 2), needed))


@dataclass(frozen=True, kw_only=True)
class BatchSampler(Sampler):
    """A sampler whose steps are small unless it is given a `batch`."""

    batch: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "batch", valid_batch(self.batch))

    def run(self, g: LimitState, rng: Seed = None) -> Estimate:
        return super().run(in_batches(g, self.batch), rng)
