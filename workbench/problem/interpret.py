"""Turn what a method found in standard normal space back into the case's own terms."""

from typing import Any

import numpy as np

from ..base.operations import Array
from ..reliability import Estimate
from .boundary import fitted_design_points
from .problem import Problem

_LISTED_VALUES = 20


def pf_of(estimate: Estimate) -> float | None:
    """None for a search that never came near failure, whose 0 or 1 only tells the sign of g."""
    lost = not estimate.converged and estimate.interval is None and estimate.pf in (0, 1)
    return None if lost else estimate.pf


def doubts_of(problem: Problem, estimate: Estimate) -> list[str]:
    if estimate.interval is not None or not problem.variables.generators:
        return []
    return [
        "With a random field many ways to fail can compete, and a design point stands for only one "
        "of them. On a slope this makes pf several times too low. Check it with the method auto."
    ]


def curve_of(problem: Problem, estimate: Estimate) -> dict[str, Any] | None:
    """The probability of being beyond a value of g or, where g is linear in one, of an output."""
    curve = estimate.curve
    if curve is None or problem.g is None:
        return None
    name, offset, rate = "g", 0.0, 1.0
    if len(problem.g.names) == 1 and (output := next(iter(problem.g.names))) in problem.outputs:
        trial = np.r_[0, 1, -np.geomspace(1e-4, 1e4, 30), np.geomspace(1e-4, 1e4, 30)]
        g = problem.g({output: trial[:, None]})[:, 0]
        if np.isfinite(g).all() and g[1] != g[0] and np.allclose(g, g[0] + (g[1] - g[0]) * trial):
            name, offset, rate = output, g[0], g[1] - g[0]
    return {
        "of": name,
        "side": "below" if rate > 0 else "above",
        "limit": float(-offset / rate) + 0.0,
        "value": ((curve.threshold - offset) / rate).tolist(),
        "probability": curve.probability.tolist(),
        "lower": curve.lower.tolist(),
        "upper": curve.upper.tolist(),
    }


def design_points_of(problem: Problem, estimate: Estimate) -> tuple[dict[str, Any], ...]:
    """Each design point's β, its variables, and their importance, summed over a field's terms."""
    variables, found = problem.variables, []
    for point in estimate.details.get("design_points") or fitted_design_points(estimate):
        values, alpha = variables(np.array([point["u"]], float)), np.array(point["alpha"], float)
        shares = variables.importance(alpha)
        shown = {name: _brief(values[name][0]) for name in shares}
        kind = {key: point[key] for key in ("mode", "fitted") if key in point}
        found.append({"beta": float(point["beta"]), **kind, "values": shown, "importance": shares})
    return tuple(found)


def _brief(values: Array) -> Any:
    if len(values) > _LISTED_VALUES:
        return {
            "least": float(values.min()),
            "mean": float(values.mean()),
            "most": float(values.max()),
        }
    return values.tolist() if len(values) > 1 else float(values[0])
