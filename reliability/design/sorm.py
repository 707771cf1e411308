"""The second-order reliability method: g = 0 taken as a paraboloid at each design point."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..checks import Array, Seed, one_of
from ..estimate import Estimate
from ..limit_state import LimitState
from .curvature import cost, curvatures
from .form import Form
from .result import estimate, probability

FORMULAS = ("hohenbichler", "breitung")
DEFAULT_LIMIT = 10**5
LEAST_FACTOR = 0.1  # of 1 + βκ; the formulas are infinite at 0
MOST_DISAGREEMENT = math.log(1.5)
FIRST_ORDER = "so it keeps its first-order probability."


@dataclass(frozen=True, kw_only=True)
class Sorm(Form):
    """FORM, corrected for the curvatures of g = 0 by Hohenbichler's or Breitung's `formula`.

    The curvatures cost n² evaluations for n variables, or 4n with the model's gradient.
    """

    formula: str = "hohenbichler"

    name = "sorm"
    notes = (
        "SORM is an approximation with no interval. It takes g = 0 as a paraboloid at each design "
        "point that it finds, and can miss failure modes. Check it with a sampling method.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("formula", self.formula, FORMULAS)

    def run(self, g: LimitState, rng: Seed = None) -> Estimate:
        """Approximate P(g ≤ 0). `rng` places any further starts, and the samples of the check."""
        rng = np.random.default_rng(rng)
        surface, found = self.find(g, rng)
        if not found.points:
            return estimate(self.name, self.notes, surface, found, rng)
        first = np.abs([point.beta for point in found.points])
        distances = {formula: first.copy() for formula in FORMULAS}
        points, doubts = list(found.points), []
        for k, point in enumerate(found.points if g.dimension > 1 else []):
            where = f"the design point with β = {point.beta:.3g}"
            total = surface.g.evaluations + cost(surface)
            if cost(surface) > surface.g.remaining or total > (
                self.max_evaluations or DEFAULT_LIMIT
            ):
                doubts.append(
                    f"The curvatures at {where} are beyond the budget, {FIRST_ORDER} "
                    f"Raise max_evaluations to {total}."
                )
                continue
            with np.errstate(invalid="ignore"):
                kappa, check = curvatures(surface, point)
            points[k] = replace(point, curvatures=kappa)
            logs = {formula: log_probability(formula, first[k], kappa) for formula in FORMULAS}
            for formula, log in logs.items():
                distances[formula][k] = first[k] if math.isnan(log) else -ndtri_exp(log)
            error = abs(log_probability(self.formula, first[k], check) - logs[self.formula])
            if math.isnan(logs[self.formula]):
                doubts.append(
                    f"At {where}, g = 0 has no curvature or bends round the origin too sharply "
                    f"for the formula, {FIRST_ORDER} Raise design_points, or use a sampling method."
                )
            elif not error <= MOST_DISAGREEMENT:
                doubts.append(
                    f"Around {where}, g = 0 is noisy or far from a paraboloid, so the correction "
                    "for its curvature is unreliable. Use a sampling method."
                )
        alphas = np.array([point.alpha for point in points])
        details = {
            f"pf_{key}": probability(surface, value, alphas)[0]
            for key, value in {"form": first, **distances}.items()
        }
        return estimate(
            self.name,
            self.notes,
            surface,
            replace(found, points=points),
            rng,
            distances=distances[self.formula],
            doubts=doubts,
            details=details,
        )


def log_probability(formula: str, beta: float, kappa: Array) -> float:
    """ln of Φ(−β) ∏ (1 + bκ)^−½, or NaN where that fails.

    b is β for Breitung (1984), and φ(β) / Φ(−β) for Hohenbichler and Rackwitz (1988).
    """
    log_first = float(log_ndtr(-beta))
    hazard = math.exp(-(beta**2) / 2 - log_first) / math.sqrt(2 * math.pi)
    factors = 1 + (beta if formula == "breitung" else hazard) * kappa
    if not np.all((factors > LEAST_FACTOR) & (factors < math.inf)):
        return math.nan
    log = log_first - float(np.log(factors).sum()) / 2
    return log if log < 0 else math.nan
