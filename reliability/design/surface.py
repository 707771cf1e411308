"""The limit state as a search for design points sees it, and what such a search finds."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..batch import filled
from ..checks import Array
from ..limit_state import LimitState, OutOfBudget

T = TypeVar("T")
# A task yields points, and is sent their heights and the model's slopes, if it has any.
# Written so, each search is a plain loop and many of them still share every batch.
Task: TypeAlias = Generator[Array, tuple[Array, Array | None], T]

FARTHEST = 37.0  # Φ(−β) underflows beyond this
OUT_OF_BUDGET = "it reached max_evaluations"
NO_VALUE = "g has no finite value at or beside the point that it had reached"


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """A point of g = 0 that is locally nearest to the origin: u = β α, with α towards failure.

    `problem` says why the search did not converge, and is None if it did. `scatter` is the
    uncertainty of β where noise or a kink in g kept the search from its tolerance, and otherwise 0.
    `path` is β after each iteration. `slope` is the gradient there, on any scale, if one is known.
    """

    beta: float
    alpha: Array
    problem: str | None = None
    scatter: float = 0.0
    path: tuple[float, ...] = ()
    curvatures: Array | None = None
    slope: Array | None = None

    @property
    def u(self) -> Array:
        return self.beta * self.alpha

    @property
    def converged(self) -> bool:
        return self.problem is None

    @property
    def flat(self) -> np.ndarray:
        """The coordinates in which g has no gradient here."""
        if self.slope is None:
            return np.abs(self.u) < 0.01
        return np.abs(self.slope) <= 1e-10 * np.abs(self.slope).max()

    def row(self, factor: Array | None) -> dict[str, Any]:
        """An entry of `details["design_points"]`, for variables whose normals are `factor` @ u."""
        # The slope by the variables' own normals, since α depends on their order (Der Kiureghian).
        own = self.alpha if factor is None else np.linalg.lstsq(factor.T, self.alpha)[0]
        shares = own**2 if factor is None else own**2 / (own @ own or 1.0)
        row = {"u": self.u, "beta": self.beta, "alpha": self.alpha, "importance": shares}
        return row if self.curvatures is None else row | {"curvatures": self.curvatures}


class Surface:
    """The height g / g(0), which is 1 at the origin whatever the sign and the units of g.

    Making one costs an evaluation. `side` is −1 if the origin fails. `nearest_gap` is the distance
    to the nearest point at which the model gave no value. `step` is that of the forward differences
    which may follow any point.
    """

    def __init__(
        self, g: LimitState, *, use_gradient: bool = True, step: float | None = None
    ) -> None:
        self.g, self.dimension = g, g.dimension
        self._step, self._ahead = step, dict[bytes, float]()
        self.has_gradient = use_gradient and g.has_gradient
        self.nearest_gap, self._scale = math.inf, 1.0
        values, slopes = self.ask(np.zeros((1, g.dimension)))
        self.at_origin = float(values[0])
        self.side = -1 if self.at_origin <= 0 else 1
        # A g(0) that is all but 0 is no measure of g, and dividing by it would overflow.
        self.has_scale = 1e-100 < abs(self.at_origin) < math.inf
        self._scale = self.at_origin if self.has_scale else self.side
        self.origin = values / self._scale, None if slopes is None else slopes / self._scale

    def heights(self, u: Array) -> Array:
        """The height at each row of u."""
        return self._scaled(u, self.g(u))

    def ask(self, u: Array) -> tuple[Array, Array | None]:
        """The height at each row of u, and its slope if the model has a gradient."""
        if not self.has_gradient:
            return self._scaled(u, self._with_differences(u)), None
        values, slopes = self.g.gradient(u)
        return self._scaled(u, values), slopes / self._scale

    def _with_differences(self, u: Array) -> Array:
        """g at each row. Where the batch has room, their differences go along, to be ready."""
        if self._step is None or self.g.abreast <= self.dimension:
            return self.g(u)
        new = u[[row.tobytes() not in self._ahead for row in u]]
        if len(new) * (self.dimension + 1) <= filled(self.g, len(new)):
            beside = new[:, None] + self._step * np.eye(self.dimension)
            new = np.vstack([new, *beside])
        self._ahead |= zip((row.tobytes() for row in new), self.g(new).tolist(), strict=True)
        return np.array([self._ahead[row.tobytes()] for row in u])

    def _scaled(self, u: Array, values: Array) -> Array:
        gaps = np.linalg.norm(u[np.isnan(values)], axis=1)
        self.nearest_gap = min(self.nearest_gap, gaps.min(initial=math.inf))
        with np.errstate(over="ignore"):
            return values / self._scale

    def point(self, u: Array, slope: Array | None = None, **how: Any) -> DesignPoint:
        """u as a design point. The slope gives α where u is the origin itself."""
        towards = u if np.linalg.norm(u) > 1e-9 or slope is None else -slope
        alpha = self.side * towards / (np.linalg.norm(towards) or 1.0)
        return DesignPoint(self.side * float(np.linalg.norm(u)) + 0.0, alpha, slope=slope, **how)

    def together(self, tasks: Sequence[Task[T]]) -> list[T]:
        """Run tasks side by side. One that the budget cannot serve is thrown `OutOfBudget`."""
        results: dict[int, T] = {}
        answers: dict[int, Any] = dict.fromkeys(range(len(tasks)))
        while answers:
            asked: dict[int, Array] = {}
            room = self.g.remaining
            for i, answer in answers.items():
                try:
                    points = tasks[i].send(answer)
                    while len(points) > room:
                        points = tasks[i].throw(OutOfBudget())
                    asked[i], room = points, room - len(points)
                except StopIteration as end:
                    results[i] = end.value
            if not asked:
                break
            heights, slopes = self.ask(np.vstack(list(asked.values())))
            ends = np.cumsum([len(points) for points in asked.values()])
            parts = [slice(end - len(u), end) for end, u in zip(ends, asked.values(), strict=True)]
            answers = {
                i: (heights[part], None if slopes is None else slopes[part])
                for i, part in zip(asked, parts, strict=True)
            }
        return [results[i] for i in range(len(tasks))]


def differences(u: Array, height: float, step: float, *, central: bool) -> Task[Array]:
    """The slope at u from one batch of points."""
    offsets = step * np.eye(len(u))
    heights, _ = yield u + (np.vstack([offsets, -offsets]) if central else offsets)
    with np.errstate(invalid="ignore", over="ignore"):
        if central:
            return (heights[: len(u)] - heights[len(u) :]) / (2 * step)
        return (heights - height) / step


def tangents(alpha: Array) -> Array:
    """Orthonormal rows that span the plane normal to the unit vector α (Householder)."""
    v = alpha.copy()
    v[0] += math.copysign(1.0, v[0])
    return (np.eye(len(v)) - np.outer(v, v) / abs(v[0]))[1:]
