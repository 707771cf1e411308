"""When and how a structure that only weakens first fails, from its failures at the last age.

Each of those is solved again at the earlier ages. So a hazard rate is a share of one sample, and no
difference of noisy probabilities.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from ..base.operations import Array
from ..reliability import Estimate
from ..reliability.intervals import binomial_interval
from .evaluator import Evaluator
from .problem import Problem

ANY = "any"
_MOST = 400  # failures that are followed back


def ages_of(
    problem: Problem, estimate: Estimate, evaluator: Evaluator
) -> tuple[dict[str, Any] | None, list[str]]:
    """The result's `lifetime`, and warnings."""
    table, samples = problem.case.lifetime, estimate.samples
    assert table is not None
    if samples is None or estimate.interval is None or not samples.failed.any():
        return None, ["[lifetime] needs sampled failures, and this run has none."]
    failures = samples[samples.failed].thinned(_MOST)
    times = sorted({*table.times, float(problem.variables.means[table.variable][0, 0])})
    found = [evaluator.given({table.variable: t}).evaluate(failures.u) for t in times]
    g = np.array([each.g for each in found])
    failed = g <= 0
    failed[-1] = True  # so they were sampled
    first, weights = failed.argmax(axis=0), failures.weight / failures.weight.sum()
    kinds = {ANY: np.ones(len(first), bool)}
    for name, quantity in list(problem.categorical.items())[:1]:
        codes = np.array([each.outputs[name] for each in found])[first, np.arange(len(first))]
        labels = np.array(quantity.names(codes))
        kinds |= {label: labels == label for label in quantity.categories if label in labels}
    # Failures that are heavy, or of one chain, tell less than so many independent ones.
    count = min(1 / (weights @ weights), estimate.details.get("families", np.inf))
    shares: dict[str, Any] = {
        k: np.bincount(first, weights * own, len(times)) for k, own in kinds.items()
    }
    standing = 1 - estimate.pf * (shares[ANY].cumsum() - shares[ANY])
    exposed = standing[1:] * np.diff(times)
    modes = {name: _of_mode(x, count, estimate, exposed) for name, x in shares.items()}
    warnings = []
    if (healed := weights[(failed[:-1] & ~failed[1:]).any(axis=0)].sum()) > 0.02:
        warnings.append(
            f"{100 * healed:.0f} % of the failures stand again at a later {table.variable}. "
            "[lifetime] takes the structure only to weaken, so its probabilities are too low."
        )
    if unknown := int(np.isnan(g[:-1]).any(axis=0).sum()):
        warnings.append(
            f"{unknown} failures had no value at an earlier {table.variable}, so they may have "
            "failed sooner than [lifetime] says."
        )
    return {"variable": table.variable, "times": times, "modes": modes}, warnings


def _of_mode(shares: Array, count: float, estimate: Estimate, exposed: Array) -> dict[str, Any]:
    """`shares` of pf first fail at each age. `exposed` is each period's length times survival."""

    def interval(share: Array, over: Array | float = 1.0) -> list[list[float]]:
        low, high = binomial_interval(np.minimum(share, 1) * count, count)
        ends = np.array([np.where(share > 1 - 1e-9, 1, low), high]).T * estimate.interval
        return (ends.T / over).T.tolist()  # type: ignore[no-any-return]

    pf = estimate.pf * np.minimum(shares.cumsum(), 1)
    return {
        "pf": pf.tolist(),
        "pf_interval": interval(shares.cumsum()),
        "beta": [float(-ndtri(p)) if 0 < p < 1 else None for p in pf],
        "hazard": [None, *(estimate.pf * shares[1:] / exposed).tolist()],
        "hazard_interval": [None, *interval(shares[1:], exposed)],
    }
