"""A few samples that test an answer which rests on the gradient of g."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from numpy.random import Generator
from scipy.special import ndtr

from ..batch import filled
from ..checks import Array
from ..estimate import Estimate
from ..limit_state import LimitState
from ..mixtures import Mixture, Shifted
from ..sampling.weighted import batch_sizes
from ..tally import Tally
from .flat import flat_but_used
from .surface import DesignPoint

FEWEST, MOST = 24, 100_000
AROUND, PLAIN, WIDE = 0.3, 0.2, 0.5  # the shares of the samples
INSIDE = 0.8  # the wide samples' radius, over β
NEARER = 0.1  # twice the scatter of β that a search accepts
# Curvature alone often puts a first-order pf out by a factor of two.
NOTABLE, CONTRADICTS = 2.0, 3.0
ADVICE = "Use auto, or Monte Carlo."


@dataclass(frozen=True, eq=False)
class Check:
    """What the samples gave. `nearest` is the distance to the nearest failure among them."""

    tally: Tally
    nearest: float
    beta: float
    around: float  # the probability beyond the design points' planes
    flat: Sequence[str]

    @classmethod
    def of(
        cls,
        g: LimitState,
        points: Sequence[DesignPoint],
        rng: Generator,
        evaluate: Callable[[Array], Array] | None = None,
    ) -> "Check":
        """Sample around the points, from the law, and widely within the sphere of the nearest."""
        evaluate, d = evaluate or g, g.dimension
        flat = flat_but_used(g, evaluate, points, rng)
        beta, tails = min(p.beta for p in points), ndtr([-p.beta for p in points])
        around = Mixture(tails / tails.sum(), tuple(Shifted(p.u * (beta > 0)) for p in points))
        spread = max(INSIDE * beta / math.sqrt(d), 1.0)
        tally, nearest = Tally(), math.inf
        total = int(min(filled(g, int(np.clip(g.free / 2, FEWEST, MOST))), g.remaining))
        g.expect(total)
        for n in batch_sizes(total, d) if total else ():
            near, plain, wide = rng.multinomial(n, [AROUND, PLAIN, WIDE])
            scales = np.repeat([1, spread], [plain, wide])[:, None]
            u = np.vstack([around.sample(near, rng), scales * rng.standard_normal((n - near, d))])
            failed = u[evaluate(u) <= 0]
            radii = norm(failed, axis=1)
            logs = around.log_ratio(failed), radii**2 * (1 - spread**-2) / 2 - d * math.log(spread)
            ratios = PLAIN + np.array([AROUND, WIDE]) @ np.exp(np.clip(logs, None, 700))
            tally += Tally.of(np.r_[1 / ratios, np.zeros(n - len(failed))])
            nearest = min(nearest, radii.min(initial=math.inf))
        return cls(tally, nearest, beta, float(tails.sum()), flat)

    @property
    def interval(self) -> tuple[float, float]:
        """Few samples can show that pf is larger than was thought, but not that it is smaller."""
        lower, upper = self.tally.interval if self.tally.cov is not None else (0.0, 0.0)
        unresolved = 100 * self.around / max(self.tally.count, 1)
        return min(lower, self.tally.pf), min(upper + unresolved, 1.0)

    def applied(self, estimate: Estimate) -> Estimate:
        """The estimate with the check in `details`, and not converged if that contradicts it."""
        (lower, upper), pf, count = self.interval, self.tally.pf, self.tally.count
        low, high = estimate.interval or (estimate.pf, estimate.pf)
        limit = NOTABLE if estimate.interval else CONTRADICTS
        agrees, warnings = lower <= limit * high and low <= limit * upper, []
        if lower > NOTABLE * high or low > NOTABLE * upper:
            warnings.append(
                f"A check with {count} samples puts pf between {lower:.2g} and {upper:.2g}, and "
                f"not at {estimate.pf:.2g}. {ADVICE}"
            )
        if agrees and estimate.interval is None and self.nearest < self.beta - NEARER:
            agrees = False
            warnings.append(
                f"A check with {count} samples met a failure at a distance of {self.nearest:.3g}, "
                f"nearer than the design point at {self.beta:.3g}. {ADVICE}"
            )
        if self.flat:
            warnings.append(
                f"g depends on {', '.join(self.flat)}, but has no gradient in "
                f"{'them' if self.flat[1:] else 'it'} at the design point, as happens with where, "
                f"min and max. The search cannot see what that does to pf. {ADVICE}"
            )
        check = {
            "method": "sampling",
            "pf": pf,
            "interval": (lower, upper),
            "evaluations": count,
            "agrees": agrees,
        }
        return replace(
            estimate,
            converged=estimate.converged and agrees,
            warnings=(*estimate.warnings, *warnings),
            details={**estimate.details, "check": check if count else None, "flat": self.flat},
        )


def checked(
    estimate: Estimate, g: LimitState, points: Sequence[DesignPoint], rng: Generator
) -> Estimate:
    """A sampler's estimate, after a check of the points that steered it."""
    estimate = Check.of(g, points, rng).applied(estimate)
    g.expect(0)
    return replace(estimate, evaluations=g.evaluations)
