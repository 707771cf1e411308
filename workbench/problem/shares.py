"""What the failures are like: each category's share of pf, and the fractiles of their sizes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..base.operations import Array
from ..base.quantity import Quantity
from ..reliability import Estimate, Evaluation
from ..reliability.samples import Samples, join

NO_VALUE = "no value"
_EFFORT = 0.1  # of the run's evaluations
_FEWEST, _MOST = 8, 200
_PERCENT, _FEWEST_SIZES = np.array([5, 25, 50, 75, 95]), 20


def shares_of(
    outputs: Mapping[str, Quantity], estimate: Estimate, evaluate: Callable[[Array], Evaluation]
) -> dict[str, dict[str, Any]]:
    """By output: the `shares` that are not 0, largest first, and how many `failures` tell them."""
    if not outputs:
        return {}
    if (rows := _failures(estimate, evaluate)) is None:
        return {name: {"shares": {}, "failures": 0} for name in outputs}
    count, found = len(np.unique(rows.u, axis=0)), {}
    for name, quantity in outputs.items():
        names = np.array([x or NO_VALUE for x in quantity.names(rows.outputs[name])])
        shares = {str(x): float(np.average(names == x, weights=rows.weight)) for x in set(names)}
        ordered = sorted(shares.items(), key=lambda item: (-item[1], item[0]))
        found[name] = {"shares": dict(ordered), "failures": count}
    return found


def fractiles_of(names: Iterable[str], estimate: Estimate) -> dict[str, dict[str, float]] | None:
    """Weighted, by output and percentage. None unless nearly all of pf was solved."""
    if estimate.samples is None:
        return None
    rows, found = estimate.samples[estimate.samples.failed], {}
    for name in names:
        values = rows.outputs.get(name, np.nan * rows.g)
        known = np.isfinite(values)
        if known.sum() >= _FEWEST_SIZES and np.average(known, weights=rows.weight) > 0.95:
            at = np.quantile(
                values[known], _PERCENT / 100, weights=rows.weight[known], method="inverted_cdf"
            )
            found[name] = dict(zip(map(str, _PERCENT), at.tolist(), strict=True))
    return found or None


def _failures(estimate: Estimate, evaluate: Callable[[Array], Evaluation]) -> Samples | None:
    """Weighted, and all solved. A few stand for those that the method had no need to solve."""
    rows = estimate.samples and estimate.samples[estimate.samples.failed]
    if rows is None and (points := estimate.details.get("design_points")):
        u, beta = (np.array([point[key] for point in points], float) for key in ("u", "beta"))
        rows = Samples.unsolved(u, ndtr(-beta))
    if rows is None or not rows.weight.sum() > 0:
        return None
    if rows.solved.all():
        return rows
    rest = rows[~rows.solved].thinned(int(np.clip(_EFFORT * estimate.evaluations, _FEWEST, _MOST)))
    return join(rows[rows.solved], replace(rest, outputs=evaluate(rest.u).outputs))
