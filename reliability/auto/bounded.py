"""Auto's probe and its search for modes, made on a model's cheap bound and not on g."""

from typing import NamedTuple

from numpy.random import Generator

from ..bound.learning import Lesson, PoorBound, Start, cheap_limit_state, learn
from ..estimate import Estimate
from ..limit_state import LimitState
from ..sampling.subset import Subset
from .proposal import Learner
from .subspace import Subspace, find_subspace
from .survey import FEW_VARIABLES, LEVEL_PROBABILITY, look_far, subset_variance

PROBE = 300  # samples in a level
FAR_POINTS = 160
SLOPES = 32  # failures of each kind at which the gradient of g is taken
EFFORT = 1500


class Survey(NamedTuple):
    lesson: Lesson
    rough: Estimate  # of the bound, less its typical gap
    learner: Learner


def probe_bound(
    g: LimitState, known: Start | Lesson, rng: Generator, gap: float = 1, scale: int = 1
) -> Estimate:
    """On the bound less so many typical gaps."""
    if not known.gaps.finite:
        raise PoorBound("it or g is not finite near failure")
    function = known.function if isinstance(known, Start) else known.cheap
    method = Subset(samples=scale * PROBE, level_probability=LEVEL_PROBABILITY, max_levels=24)
    rough = method.sample(
        cheap_limit_state(function, g, min(known.gaps.typical, gap * known.gaps.typical)), rng
    )
    if not rough.pf:
        raise PoorBound("it never came near 0")
    return rough


def survey(g: LimitState, start: Start, pf: float, rng: Generator) -> Survey:
    """Teach the bound what fails far out in every direction, and then look for its modes."""
    far = look_far(g, pf, rng, FAR_POINTS)
    values, function = g.sided().bound(far, start.function)
    lesson = learn(g, start._replace(function=function), rng)
    rough, far = probe_bound(g, lesson, rng), far[values <= 0]
    cheap, space = cheap_limit_state(lesson.cheap, g, lesson.gaps.typical), Subspace(g.dimension)
    if (cheap(far) > 0).sum() > len(far) / 4:
        raise PoorBound("it did not learn the failures that lie far out")
    if g.dimension > FEW_VARIABLES:
        near, some = (u[: SLOPES if g.has_gradient else None] for u in (rough.failures, far))
        pools = [(near, min(max(rough.details["families"], 1), len(near))), (some, len(some))]
        space = find_subspace(g.sided() if g.has_gradient else cheap, pools, 4 * EFFORT, rng)
    learner, seeds = Learner(space, rough.pf, rng), space.project(rough.failures)
    learner.cover(seeds)
    learner.adopt(cheap, space.project(far))
    learner.explore(cheap, seeds, EFFORT, subset_variance(rough.pf) / 2)
    return Survey(lesson, rough, learner)
