"""Importance sampling around design points, or from a mixture fitted to failure samples."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ..checks import Array, one_of
from ..design import result
from ..design.check import checked
from ..design.form import Form
from ..estimate import Estimate
from ..limit_state import LimitState
from ..mixtures import Mixture, Shifted, fit_mixture
from ..rounds import Sampler
from .subset import Subset
from .weighted import sample_mixture

CENTRES = ("design_point", "design_points", "failures")
MOST_POINTS = 16
EVEN = 0.2  # the share spread evenly over the design points, whose own shares are first-order
LEVEL_NUMBERS = 2**24


@dataclass(frozen=True, kw_only=True)
class Importance(Sampler):
    """Sample where failure is likely, and weight each sample by how unlikely that made it.

    `around` is "design_point" (the one that FORM finds), "design_points" (all that a search
    finds) or "failures" (a mixture fitted to those of a subset simulation).
    """

    around: str = "design_points"

    name = "importance"
    notes = (
        "Importance sampling can miss a failure mode that lies away from where it samples, and its "
        "interval does not allow for that.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("around", self.around, CENTRES)

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        search = g.limited(np.floor(g.remaining / 2))
        if search.remaining < 40:
            return sample_mixture(self, g, None, rng)
        if self.around == "failures":
            return sample_mixture(self, g, _fitted(search, rng), rng)
        form = Form(design_points=1 if self.around == "design_point" else MOST_POINTS)
        surface, ends = form.find(search, rng)
        found = result.estimate(form.name, (), surface, ends, rng=None)
        points = found.details["design_points"]
        if not found.converged:
            estimate = sample_mixture(self, g, _fitted(search, rng), rng)
            warning = (
                "The search for design points did not converge, so the samples were not centred "
                'on any. This is the result of around = "failures".'
            )
            return replace(estimate, warnings=(*estimate.warnings, warning))
        proposal, doubts = None, []
        # Where the origin fails, failures are common and the law itself is the better proposal.
        if points[0]["beta"] > 0:
            shares = np.array([point["share"] for point in points]) + EVEN / len(points)
            proposal = Mixture(shares / shares.sum(), tuple(Shifted(p["u"]) for p in points))
        if proposal and len(points) == MOST_POINTS:
            doubts.append(
                f"The search stopped at {MOST_POINTS} design points, and there may be more, which "
                "would raise pf. Use auto or subset simulation."
            )
        estimate = sample_mixture(self, g, proposal, rng, doubts=doubts)
        details = {"design_points": points, "importance": found.details["importance"]}
        estimate = replace(estimate, details={**estimate.details, **details})
        return checked(estimate, g, ends.points, rng) if proposal else estimate


def _fitted(g: LimitState, rng: Generator) -> Mixture | None:
    """A mixture fitted to the last level of a subset simulation; None if that is no help."""
    if g.remaining < 40:
        return None
    size = min(max(1000, 20 * g.dimension), LEVEL_NUMBERS // g.dimension, g.remaining / 8)
    failures: Array = np.empty((0, g.dimension))
    common = True
    for level, u in Subset(level_probability=0.25).descend(g, max(int(size), 20), rng):
        failures, common = u[level.values <= 0], level.probability == 1
    if not len(failures) or (common and len(failures) > size / 5):
        return None
    # The states of a chain are worth about a quarter as many independent points.
    return fit_mixture(failures, None, rng, correlation=1 if common else 4).widened(1.0)
