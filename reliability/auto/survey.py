"""What auto learns before it chooses: a rough pf, and a proposal for every mode that it finds."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from ..checks import Array
from ..estimate import FAILURES_KEPT, Estimate
from ..limit_state import LimitState
from ..rounds import DEFAULT_TARGET
from ..sampling.subset import Subset
from .outward import design_points, far_points
from .plain import Continued, Lowest, free_samples
from .proposal import Learner
from .subspace import Subspace, find_subspace

FEW_VARIABLES = 24  # up to here the mixture is fitted to all of u
LEVEL_PROBABILITY = 0.2
LEVEL_NUMBERS = 2**24  # 128 MB for the points of a level
SUPPOSED = (1e-4, 1e-8, 1e-14)  # the pf that each look supposes while nothing has failed
FAR_POINTS = 400
LARGEST_LEVEL = 8000


def subset_variance(pf: float) -> float:
    """Evaluations × CoV² of subset simulation, which grows as the square of its levels."""
    return 22 * math.log10(pf) ** 2


def probe_size(g: LimitState, scale: int = 1) -> int:
    """The samples in each level of the probe."""
    size = scale * min(160 + 20 * g.dimension, 1000)
    free = min(min(free_samples(g), g.remaining / 2) / 40, LARGEST_LEVEL)
    return int(
        max(min(max(size, free), max(LEVEL_NUMBERS // g.dimension, 200), g.remaining / 15), 30)
    )


def probe(g: LimitState, rng: Generator, scale: int = 1, lowest: Lowest | None = None) -> Estimate:
    """A small subset simulation: a rough pf, some failures, the curve and the outputs."""
    settings: dict[str, Any] = {"level_probability": LEVEL_PROBABILITY, "max_levels": 24}
    method = Subset(samples=probe_size(g, scale), **settings)
    if lowest is not None:
        method = Continued(samples=lowest.size, lowest=lowest, **settings)
    return method.sample(g.preliminary(np.floor(g.remaining / 2)), rng)


def learn(g: LimitState, rough: Estimate, target: float, rng: Generator) -> Learner | None:
    """A proposal for each mode that the probe or a look outward finds; None if nothing fails."""
    g = g.limited(np.floor(g.remaining * 2 / 3))
    pf, failures, d = rough.pf, rough.failures, g.dimension
    far = np.empty((0, d))
    if d > FEW_VARIABLES or not pf:
        for pf in [rough.pf] if rough.pf else SUPPOSED:
            if len(far := _far_failures(g, pf, rng)):
                break
    if not len(failures) + len(far):
        # g may still lead to a failure beyond the reach of the probe and of the looks.
        if (point := design_points(g, np.zeros((1, d)))[0]) is None:
            return None
        pf, failures = float(ndtr(-point.beta)), point.u[None]
    # Learning may cost a share of what subset simulation would.
    alternative = subset_variance(pf) / min(target, DEFAULT_TARGET) ** 2
    effort = max(0.3 * alternative, 3000)
    space = Subspace(d)
    if d > FEW_VARIABLES:
        few = failures[:FAILURES_KEPT]
        families = min(max(rough.details.get("families", 1), 1), len(few))
        pools = [(few, families), (far, len(far))]
        space = find_subspace(g, pools, max(effort / 2, min(2.5 * d, alternative)), rng)
    learner, seeds = Learner(space, pf, rng), space.project(failures)
    learner.cover(seeds)
    learner.adopt(g, space.project(far))
    learner.explore(g, seeds, effort, subset_variance(pf) / 2)
    return learner


def look_far(g: LimitState, pf: float, rng: Generator, most: int = FAR_POINTS) -> Array:
    n, d = int(min(most, g.remaining / 4)), g.dimension
    return far_points(n, d, pf, rng, inner=0.3 if d < 5 else 0.7)


def _far_failures(g: LimitState, pf: float, rng: Generator) -> Array:
    u = look_far(g, pf, rng)
    return u[g(u) <= 0][: FAR_POINTS // 4]
