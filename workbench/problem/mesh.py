"""What a better mesh makes of pf, or without failures of the outputs at the means."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..base.cores import Workers
from ..base.operations import Array
from ..base.sharing import shared
from ..models.base import Model, Refinable, Refined, solved
from ..reliability import Estimate
from ..reliability.intervals import student
from .problem import Problem

_SHARE = 0.1  # of the run's cost
_MOST_SOLVED = 32
_NOTABLE_FACTOR = 1.2  # for a method that has no interval
_INWARDS = 0.9


class MeshCheck(NamedTuple):
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    effect: dict[str, Any] | None = None


class Finer(NamedTuple):
    refined: Refined
    at_means: Callable[[], dict[str, Array]]  # its outputs, which are solved once


def finer_mesh(problem: Problem, key: str, solve: bool, effort: float = 0) -> Finer | None:
    """The model on a better mesh, prepared and, if asked, solved at the means.

    `key` is that of the problem's prepared model. This does not need it, and so can begin at once.
    """
    if not isinstance(model := problem.model, Refinable):
        return None

    def make() -> Finer | None:
        if (refined := model.refined(effort)) is None:
            return None
        for other in filter(None, (refined.model, refined.same)):
            other.means = problem.inputs(problem.variables.means, other.coordinates)
            other.prepare()
        return Finer(refined, cache(partial(_outputs_at_means, refined.model)))

    if (finer := shared("refined", f"{key} {effort}", make)) and solve:
        finer.at_means()
    return finer


def check_mesh(
    problem: Problem,
    key: str,
    better: Finer | None,
    estimate: Estimate | None,
    failures: Array,
    workers: Workers,
) -> MeshCheck:
    """`better` is the `finer_mesh` that any run can afford. A long run may afford one without."""
    if not isinstance(problem.model, Refinable):
        return MeshCheck()
    if estimate and not len(failures):
        failures = np.array([point["u"] for point in estimate.details.get("design_points", ())])
    sampled = estimate if estimate and 0 < estimate.pf < 1 and len(failures) else None
    affordable = _SHARE * sampled.evaluations if sampled else 0
    # Rounded, so that a study's points share the finer model.
    effort = 2 ** (int(2 * math.log2(affordable)) / 2) if affordable > 1 else 0
    better = better or (finer_mesh(problem, key, False, effort) if effort else None)
    if better is None:
        unknown = (
            "The mesh's effect on pf was not measured, which would take too long for this run. "
            "To see it, run again with a smaller model.element_size."
        )
        return MeshCheck(notes=(unknown,) * bool(sampled))
    refined = better.refined
    own, finer = refined.same or problem.model, refined.model
    if sampled:
        assert own.cells and finer.cells
        # A solve's cost grows faster than the mesh, and each realisation is solved on both.
        cost = 1 + (finer.cells.size / own.cells.size) ** 1.5
        count = int(np.clip(affordable / 2 / cost, own.pace.fewest_rows, _MOST_SOLVED))
        u = failures[np.unique(np.linspace(0, len(failures) - 1, count).astype(int))]
        g, other = (_g(problem, model, u, workers) for model in (own, finer))
        with np.errstate(invalid="ignore"):
            shifts = other - g
        if (known := np.isfinite(shifts)).any():
            inwards = partial(_g, problem, own, _INWARDS * u[known][:4], workers)
            return _effect(
                sampled, refined, _factors(sampled, shifts[known], g[known][:4], inwards)
            )
    return shared("mesh", key, lambda: _at_means(problem, better))


def _outputs_at_means(model: Model) -> dict[str, Array]:
    return solved(model, model.means).outputs


def _g(problem: Problem, model: Model, u: Array, workers: Workers) -> Array:
    """A field keeps, on another mesh, the values that it has on the problem's own."""
    places = None if model is problem.model else model.coordinates

    def block(rows: slice) -> Array:
        assert problem.g is not None
        values = problem.variables(u[rows])
        outputs = solved(model, problem.inputs(values, places)).outputs
        g = problem.g({**values, **{name: x[:, None] for name, x in outputs.items()}})
        return np.resize(g, len(u[rows]))

    return np.concatenate(workers.in_blocks(block, len(u), model.pace.fewest_rows))


def _factors(estimate: Estimate, shifts: Array, g: Array, inwards: Callable[[], Array]) -> Array:
    """pf over the run's, if every realisation's g moved by each of these shifts."""
    beta, curve = -ndtri(estimate.pf), estimate.curve
    near = abs(ndtri(curve.probability) + beta) < 1 if curve else np.zeros(0, bool)
    if curve and near.sum() > 5:
        rate = np.polyfit(ndtri(curve.probability[near]), curve.threshold[near], 1)[0]
        if rate > 0:
            return ndtr(-beta - shifts / rate) / estimate.pf
    # Where g is about linear in u, a step towards the origin tells how far it moves with β.
    with np.errstate(all="ignore"):
        rate = np.median((inwards() - g) / (1 - _INWARDS) + g) / beta
    return ndtr(-beta - shifts / rate) / estimate.pf if 0 < rate < math.inf else np.empty(0)


def _times(factor: float) -> str:
    return f"{factor:.2f}" if 0.8 < factor < 1.25 else f"{factor:.2g}"


def _effect(estimate: Estimate, refined: Refined, factors: Array) -> MeshCheck:
    if not (count := len(factors)):
        return MeshCheck(notes=("g has no slope near failure to tell the mesh's effect on pf by.",))
    factor, interval = float(factors.mean()), None
    if count > 2 and factor > 0:
        spread = student(count - 1) * factors.std(ddof=1) / math.sqrt(count) / factor
        interval = [factor * math.exp(-spread), factor * math.exp(spread)]
    said = (
        f"On {refined.name}, pf would be about {_times(factor)} times as high"
        + (f" ({_times(interval[0])} to {_times(interval[1])})" if interval else "")
        + f", by {count} failure{'s' * (count > 1)} solved again."
    )
    effect = {"factor": factor, "interval": interval, "solved": count, "mesh": refined.name}
    low, high = estimate.interval or estimate.pf * _NOTABLE_FACTOR ** np.array([-1, 1])
    if factor * estimate.pf > high or (factor * estimate.pf < low and not refined.only_lower):
        beyond = "the sampling error" if estimate.interval else "a fifth"
        return MeshCheck(
            (f"{said} The mesh's error exceeds {beyond}. {refined.advice}",), (), effect
        )
    return MeshCheck((), (said,), effect)


def _at_means(problem: Problem, better: Finer) -> MeshCheck:
    assert problem.model is not None
    refined = better.refined
    own, finer = _outputs_at_means(refined.same or problem.model), better.at_means()
    warnings, notes = [], []
    for name, quantity in problem.model.outputs.items():
        a, b = own[name][0], finer[name][0]
        if quantity.mesh_error is None or not np.isfinite([a, b]).all():
            continue
        found = (
            f"With any variables at their means, this mesh gives a {quantity.label} of "
            f"{quantity.shown(a, 4)}, and {refined.name} {quantity.shown(b, 4)}."
        )
        change = a - b if refined.only_lower else abs(a - b)
        if change > quantity.mesh_error * abs(b) + refined.noise:
            warnings.append(f"{found} {refined.advice}")
        else:
            notes.append(found)
    return MeshCheck(tuple(warnings), tuple(notes))
