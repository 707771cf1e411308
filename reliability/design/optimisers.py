"""The choice of optimiser, and SciPy's constrained ones. Their word alone is never taken."""

import contextlib
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from ..checks import Array
from ..limit_state import OutOfBudget
from .hlrf import STALLED, Search, Walk, crosses
from .surface import OUT_OF_BUDGET, DesignPoint, Surface, Task, differences, tangents

SCIPY = {"slsqp": "SLSQP", "trust_constr": "trust-constr", "cobyla": "COBYLA"}
OPTIMISERS = ("ihlrf", "hlrf", *SCIPY)
DERIVATIVE_FREE = "cobyla"
MOST_VARIABLES = {"cobyla": 50, "slsqp": 2000, "trust_constr": 2000}  # their work grows as n³
TURN = 0.25  # radians
SLACK = 0.02


def search_from(
    surface: Surface, starts: Array, search: Search, known: Sequence[DesignPoint] = ()
) -> list[DesignPoint]:
    """Where the search from each row of `starts` ends."""
    if search.optimiser in SCIPY and surface.has_scale:
        return [_by_scipy(surface, start, search, known) for start in starts]
    return surface.together([Walk(surface, search, known).run(start) for start in starts])


class _Halt(Exception):
    """The optimiser asked for something that the model or the budget cannot give."""


class _Constraint:
    """The height and its slope for SciPy, which asks for the same point again and again."""

    def __init__(self, surface: Surface, step: float) -> None:
        self._surface, self._step = surface, step
        self._seen = {np.zeros(surface.dimension).tobytes(): surface.origin}

    def height(self, u: Array) -> float:
        if not np.isfinite(u).all():
            raise _Halt
        if u.tobytes() not in self._seen:
            self._seen[u.tobytes()] = self._surface.ask(u[None].copy())
        if not np.isfinite(height := float(self._seen[u.tobytes()][0][0])):
            raise _Halt
        return height

    def slope(self, u: Array) -> Array:
        height = self.height(u)
        heights, slopes = self._seen[u.tobytes()]
        if slopes is None:
            task = differences(u, height, self._step, central=False)
            slopes = self._surface.together([task])[0][None]
            self._seen[u.tobytes()] = heights, slopes
        if not np.isfinite(slopes).all():
            raise _Halt
        return slopes


def _by_scipy(
    surface: Surface, start: Array, search: Search, known: Sequence[DesignPoint]
) -> DesignPoint:
    from scipy.optimize import NonlinearConstraint, minimize

    constraint, free = _Constraint(surface, search.step), search.optimiser == DERIVATIVE_FREE
    iterates, options = [start], _options(search, surface.dimension)
    with warnings.catch_warnings(), contextlib.suppress(_Halt, OutOfBudget):
        # Its remarks on a linear or a flat g say nothing that the checks below do not.
        warnings.filterwarnings("ignore", module="scipy")
        slope = "2-point" if free else constraint.slope
        result = minimize(
            lambda u: u @ u / 2,
            start,
            jac=None if free else lambda u: u.copy(),
            method=SCIPY[search.optimiser],
            constraints=NonlinearConstraint(constraint.height, -np.inf, 0, jac=slope),
            callback=lambda u, *_: iterates.append(np.array(u)),
            options=options,
        )
        iterates.append(result.x)
    path = tuple(surface.side * float(norm(u)) for u in iterates[1:])
    if free:
        (problem,) = surface.together([_is_nearest(iterates[-1])])
        usable = problem != STALLED
        return surface.point(iterates[-1] * usable, problem=problem, path=path)
    # HL-RF's first iteration tests the end point, and it carries on if SciPy stopped short.
    walk = Walk(surface, search, known)
    walk.path, walk.guess = list(path[: search.max_iterations - 1]), iterates[-1]
    return surface.together([walk.run(iterates[-1])])[0]


def _options(search: Search, dimension: int) -> dict[str, float]:
    tolerance, most = search.tolerance, search.max_iterations
    if search.optimiser == DERIVATIVE_FREE:
        # It counts evaluations, and the others count gradients.
        return {"rhobeg": 1.0, "tol": tolerance, "maxiter": (most + 1) * (dimension + 1)}
    if search.optimiser == "slsqp":
        return {"ftol": tolerance / 10, "maxiter": most}
    return {"gtol": tolerance, "xtol": tolerance, "maxiter": most}


def _is_nearest(u: Array) -> Task[str | None]:
    """Without a slope: g = 0 passes through u, and no point around it and a little nearer fails."""
    radius = float(norm(u))
    try:
        if not radius or not (yield from crosses(u)):
            return STALLED
        aside = np.sin(TURN) * tangents(u / radius)
        around = np.cos(TURN) * u / radius + np.vstack([aside, -aside])
        heights, _ = yield np.vstack([u / radius, around]) * max(radius - SLACK, 0)
    except OutOfBudget:
        return OUT_OF_BUDGET
    return None if np.all(heights > 0) else STALLED
