"""From design points to an estimate that says how far it can be trusted."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..estimate import Estimate
from ..no_value import with_no_value
from .check import Check
from .several import Found
from .surface import OUT_OF_BUDGET, Surface
from .union import union_parts

NOTABLE_SCATTER = 0.002  # about 1 % of pf


def probability(surface: Surface, distances: Array, alphas: Array) -> tuple[float, Array]:
    """pf of planes at these distances from the origin, and each plane's share.

    Where the origin fails, the planes bound the safe domain.
    """
    parts = union_parts(distances, alphas)
    beyond = min(float(parts.sum()), 1.0)
    return beyond if surface.side > 0 else 1 - beyond, parts / (beyond or 1.0)


def estimate(
    name: str,
    notes: tuple[str, ...],
    surface: Surface,
    found: Found,
    rng: Generator | None,
    *,
    distances: Array | None = None,
    doubts: Sequence[str] = (),
    details: Mapping[str, Any] | None = None,
) -> Estimate:
    """The first-order result, or that of equivalent planes at `distances`.

    Any of the `doubts` makes it not converged. With `rng`, samples check it.
    """
    g, check = surface.g, None
    if rng is not None and found.points:
        # Through the surface, which notes where the model gives no value.
        check = Check.of(g, found.points, rng, lambda u: surface.side * surface.heights(u))
    guesses = sorted((end for end in found.failed if end.beta), key=lambda end: abs(end.beta))
    points = found.points or guesses[:1]
    pf, rows, importance = float(surface.side < 0), [], None
    if points:
        alphas = np.array([point.alpha for point in points])
        if distances is None:
            distances = np.abs([point.beta for point in points])
        pf, shares = probability(surface, distances, alphas)
        rows = [p.row(g.factor) | {"share": float(s)} for p, s in zip(points, shares, strict=True)]
        importance = shares @ np.array([row["importance"] for row in rows])
        rows.sort(key=lambda row: -row["share"])
    doubts = [*_doubts(surface, found, 0 < pf < 1), *doubts]
    g.expect(0)
    result = Estimate(
        method=name,
        pf=pf,
        interval=None,
        cov=None,
        evaluations=g.evaluations,
        converged=not doubts,
        warnings=(*doubts, *_remarks(surface, found)),
        notes=notes,
        failures=np.empty((0, g.dimension)),
        details={
            "design_points": rows,
            "importance": importance,
            "path": points[0].path if points else (),
            **(details or {}),
        },
    )
    return with_no_value(check.applied(result) if check else result, g)


def _doubts(surface: Surface, found: Found, has_guess: bool) -> Iterator[str]:
    if not math.isfinite(surface.at_origin):
        yield (
            "g has no finite value where every variable is at its median, so no design point can "
            "be sought and pf is unknown. Mend the model there, or use a sampling method."
        )
    elif not found.points:
        problem = OUT_OF_BUDGET if found.out_of_budget else found.failed[0].problem
        advice = "Raise it" if "max_" in str(problem) else "Check that g can cross 0"
        yield (
            f"The search for a design point did not converge: {problem}. "
            f"pf is {'only its last guess' if has_guess else 'unknown'}. "
            f"{advice}, or use a sampling method."
        )
    else:
        nearest = abs(found.points[0].beta)
        if surface.nearest_gap < nearest:
            yield (
                f"The model gave no value at a distance of {surface.nearest_gap:.3g}, nearer than "
                "the design point. Mend the model there, or use a sampling method."
            )
        if found.out_of_budget:
            yield "The search for more design points was cut short. Raise max_evaluations."
        elif lost := [e for e in found.failed if 0 < abs(e.beta) < nearest - 0.1]:
            yield (
                f"A search that did not converge met g = 0 at β = {lost[0].beta:.3g}, nearer than "
                "any design point found. Use a sampling method."
            )


def _remarks(surface: Surface, found: Found) -> Iterator[str]:
    if not found.points:
        return
    if surface.side < 0:
        yield "g is 0 or less where every variable is at its median, so β is not positive."
    if (scatter := max(point.scatter for point in found.points)) > NOTABLE_SCATTER:
        yield (
            "g is noisy or has a kink near the design point, so the search could not reach its "
            f"tolerance. β is uncertain by about {scatter:.1g}."
        )
    if found.more:
        yield (
            "There are more design points than those reported, which would raise pf. Raise "
            "design_points, or use a sampling method."
        )
    if abs(found.points[0].beta) <= surface.nearest_gap < math.inf:
        yield (
            f"The model gave no value in {surface.g.no_value} evaluations, all farther out than "
            "the design point. pf leaves them out."
        )
