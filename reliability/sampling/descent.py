"""What subset simulation and sequential importance sampling share: rounds of levels."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ..checks import Array, whole
from ..estimate import FAILURES_KEPT, Estimate
from ..limit_state import LimitState
from ..reservoir import Reservoir
from ..rounds import Rounds, Sampler
from ..tally import Tally
from .levels import Level, doubts, level_rows, pooled_curve, pooled_interval

LEVEL_NUMBERS = 2**23  # 64 MB for the points of a level that the method sizes itself
LIKELY_LEVELS = 4


@dataclass(frozen=True, kw_only=True)
class Descent(Sampler):
    """A method whose round descends through levels of `samples` points, at most `max_levels`."""

    max_levels: int = 20

    fewest_samples = 20
    first_round: ClassVar[int] = 2000  # 200 chains, which is a batch that fills the cores

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "max_levels", whole("max_levels", self.max_levels))

    @abstractmethod
    def descend(
        self, g: LimitState, size: int, rng: Generator, *, foresee: bool = False
    ) -> Iterator[tuple[Level, Array]]:
        """Each level of one round with its points, until it has arrived or is stuck."""

    @abstractmethod
    def chains(self, size: int) -> int:
        """The number of Markov chains in a level of this size."""

    @abstractmethod
    def arrived(self, level: Level) -> bool:
        """Whether failures are common enough in this level for it to be the last."""

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        largest = min(LEVEL_NUMBERS // g.dimension, 10**5)
        rounds = Rounds(self, g, first=self.first_round, largest=largest, cost=LIKELY_LEVELS + 2)
        tally, failures = Tally(), np.empty((0, g.dimension))
        done: list[list[Level]] = []
        cut_short, kept, samples = False, Reservoir(g), None
        while size := rounds.next_size(tally):
            levels: list[Level] = []
            before = None
            for level, u in self.descend(g, size, rng, foresee=not done):
                if before is not None:
                    kept.add(before, levels[-1].weights(level.threshold), more=True)
                levels.append(level)
                before = u if g.keep else None
            cut_short = not self.arrived(level) and g.remaining < self.chains(size)
            if cut_short and done:
                break  # a round that stopped on the way would only add noise to whole ones
            done.append(levels)
            tally += level.tally()
            if g.keep:
                kept.add(u, level.weights())
                samples = kept.samples()  # now, since the next round may be dropped halfway
            if len(failures) < FAILURES_KEPT:
                failures = np.vstack([failures, level.distinct_failures(u, rng)])
            if cut_short or (len(levels) == self.max_levels > 1 and tally.cov is None):
                break
        if not done:
            return rounds.estimate(tally)
        last = done[-1][-1]
        return rounds.estimate(
            tally,
            interval=pooled_interval(tally, done, self.chains(last.founders)),
            cut_short=cut_short or len(last.values) < last.founders,
            doubts=doubts(tally, done[-1]),
            curve=pooled_curve(done),
            failures=failures,
            samples=samples,
            details={
                "rounds": len(done),
                "families": tally.effective,
                "levels": level_rows(done[0]),
            },
        )
