"""The first-order reliability method: g = 0 taken as a plane at each design point."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ..batch import in_batches, valid_batch
from ..checks import Seed, fraction, one_of, positive, whole
from ..estimate import Estimate
from ..limit_state import LimitState
from .hlrf import STEP, Search
from .optimisers import DERIVATIVE_FREE, MOST_VARIABLES, OPTIMISERS
from .result import estimate
from .several import Found, explore
from .surface import Surface


@dataclass(frozen=True, kw_only=True)
class Form:
    """pf = Φ(−β), where β is the distance to the nearest point of g = 0 that a search finds.

    With `design_points` above 1 it looks for up to that many, and joins them as a series system.
    `tolerance` and the `step` of the differences are distances in standard normal space. With a
    `batch`, each trial point and its differences are evaluated together.
    """

    optimiser: str = "ihlrf"
    design_points: int = 1
    tolerance: float = 1e-3
    step: float | None = None
    max_iterations: int = 100
    max_evaluations: int | None = None
    batch: int | None = None

    name: ClassVar[str] = "form"
    notes: ClassVar[tuple[str, ...]] = (
        "FORM is an approximation with no interval. It takes g = 0 as a plane at each design point "
        "that it finds, and can miss failure modes. With a random field it is often several times "
        "too low. Check it with a sampling method.",
    )

    def __post_init__(self) -> None:
        one_of("optimiser", self.optimiser, OPTIMISERS)
        fraction("tolerance", self.tolerance)
        for key in ["design_points", "max_iterations"]:
            object.__setattr__(self, key, whole(key, getattr(self, key)))
        if self.max_evaluations is not None:
            whole("max_evaluations", self.max_evaluations)
        object.__setattr__(self, "batch", valid_batch(self.batch))
        if self.step is not None:
            positive("step", self.step)
            if self.optimiser == DERIVATIVE_FREE:
                raise ValueError(f"step would be ignored by {self.optimiser}. Remove it.")

    def run(self, g: LimitState, rng: Seed = None) -> Estimate:
        """Approximate P(g ≤ 0). `rng` places any further starts, and the samples of the check."""
        rng = np.random.default_rng(rng)
        return estimate(self.name, self.notes, *self.find(g, rng), rng)

    def find(self, g: LimitState, rng: Generator) -> tuple[Surface, Found]:
        """The search alone."""
        if self.step is not None and g.has_gradient:
            raise ValueError("step would be ignored, since the model has a gradient. Remove it.")
        if g.dimension > MOST_VARIABLES.get(self.optimiser, g.dimension):
            raise ValueError(
                f"optimiser {self.optimiser} is too slow beyond {MOST_VARIABLES[self.optimiser]} "
                f"variables, and there are {g.dimension}. Use ihlrf."
            )
        use_gradient = self.optimiser != DERIVATIVE_FREE
        search = Search(self.optimiser, self.tolerance, self.max_iterations, self.step or STEP)
        g = in_batches(g, self.batch).limited(self.max_evaluations)
        surface = Surface(g, use_gradient=use_gradient, step=search.step if use_gradient else None)
        return surface, self._explore(surface, search, rng)

    def _explore(self, surface: Surface, search: Search, rng: Generator) -> Found:
        return explore(surface, search, rng, self.design_points)
