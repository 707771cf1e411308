"""A rigid block on a plane joint that carries no tension, by the gravity method.

Forces are for one metre of its length. Values have a row for each realisation, or one for all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .meshes.loads import WATER
from .meshes.mesh import Array
from .meshes.outline import project

_TRIAL_CRACKS, _BISECTIONS = 64, 40


class Action(NamedTuple):
    """A force to the right and upwards, and its anticlockwise moment about the heel."""

    x: Any
    y: Any
    moment: Any


class Uplift(NamedTuple):
    """The water in the joint, in kPa.

    It is the tailwater's pressure, linear from `heel` to `toe`, and an excess from the reservoir.
    That is whole in a crack, and then falls from `factor` of itself to 0 at the toe. A drain that
    the crack has not reached takes `efficiency` of it away there.
    """

    heel: Any
    toe: Any
    excess: Any
    factor: Any
    drain: Any  # from the heel, as a share of the joint
    efficiency: Any

    def profile(self, crack: Any) -> list[tuple[Any, Any]]:
        """The corners of its diagram. Places, as `crack`, are shares of the joint."""
        drain, tip = np.maximum(self.drain, crack), self.factor * self.excess
        left = np.where(crack < self.drain, 1 - self.efficiency, 1)
        drained = tip * left * (1 - drain) / np.maximum(1 - crack, 1e-12)
        whole = np.maximum(self.factor, 1) * self.excess
        corners = ((0, whole), (crack, whole), (crack, tip), (drain, drained), (1, 0))
        return [(s, self.heel + s * (self.toe - self.heel) + more) for s, more in corners]

    def moments(self, crack: Any) -> tuple[Any, Any]:
        """∫u ds and ∫u s ds."""
        parts = [_moments(*a, *b) for a, b in pairwise(self.profile(crack))]
        return sum(part[0] for part in parts), sum(part[1] for part in parts)


class Stability(NamedTuple):
    sliding: Array
    overturning: Array
    normal: Array  # effective, in kN/m
    shear: Array  # towards the toe
    resultant: Array  # where it meets the joint, in m from the heel; NaN if the block floats
    contact: Array  # (n, 2): the ends of the compressed part, in m from the heel
    stresses: Array  # (n, 2): the effective stress at those ends
    crack: Array  # the share of the joint that the reservoir fills


@dataclass(frozen=True, eq=False)
class GravityBlock:
    """`outline` runs from the heel, on the left, over the crest to the toe. The joint closes it."""

    outline: Array

    def __post_init__(self) -> None:
        heel, toe = self.outline[[0, -1]]
        if not toe[0] - heel[0] > 1e-6:
            raise ValueError(
                "outline must run from the heel, on the left, over the crest to the toe, on the "
                "right. Reverse it, or leave out a last point that repeats the first."
            )
        below = np.flatnonzero(_cross(toe - heel, self._corners[1:-1]) <= 1e-9 * self.joint**2)
        for i in below + 1:
            raise ValueError(
                f"outline has the point {self.outline[i].tolist()} on or below the joint, which "
                "runs straight from its first point to its last. Move or remove it."
            )
        start, side = self.outline[:-1], np.diff(self.outline, axis=0)
        offsets = start - start[:, None]
        parts = _cross(side[:, None], offsets) * _cross(side[:, None], offsets + side)
        splits = parts < -1e-12 * self.joint**4
        for i, _ in np.argwhere(splits & splits.T):
            raise ValueError(
                f"outline crosses itself after the point {start[i].tolist()}. List its points in "
                "order."
            )

    @cached_property
    def _corners(self) -> Array:
        return np.asarray(self.outline - self.outline[0])

    @cached_property
    def joint(self) -> float:
        """Its length."""
        return float(np.hypot(*self._corners[-1]))

    @cached_property
    def along(self) -> Array:
        return np.asarray(self._corners[-1] / self.joint)

    @cached_property
    def _triangles(self) -> Array:
        return _cross(self._corners[1:], self._corners[:-1]) / 2

    @property
    def area(self) -> float:
        return float(self._triangles.sum())

    @property
    def centroid(self) -> Array:
        thirds = (self._corners[1:] + self._corners[:-1]) / 3
        return np.asarray(self.outline[0] + self._triangles @ thirds / self.area)

    @property
    def faces(self) -> tuple[Array, Array]:
        """The upstream one, which ends at the first highest point, and the rest of the outline."""
        top = int(self.outline[:, 1].argmax())
        return self.outline[: top + 1], self.outline[top:]

    def holds(self, point: Array) -> bool:
        """Whether the point is inside the outline, or within a hundredth of the joint from it."""
        sides = list(pairwise(self.outline[[*range(len(self.outline)), 0]] - point))
        turned = sum(np.arctan2(_cross(a, b), a @ b) for a, b in sides)
        nearest = min(project(np.zeros((1, 2)), a, b)[1][0] for a, b in sides)
        return bool(abs(turned) > np.pi or nearest < 0.01 * self.joint)

    def force(self, point: Any, x: Any, y: Any) -> Action:
        right, up = point - self.outline[0]
        return Action(x, y, right * y - up * x)

    def water(self, face: Array, level: Array) -> Action:
        """The pressure of still water on a face."""
        total = np.zeros((3, len(level)))
        for start, end in pairwise(face):
            (dx, dy), depth = end - start, level - start[1]
            shore = np.clip(depth / dy, 0, 1) if dy else 1.0 * (depth > 0)
            a, b = (shore, 1.0) if dy < 0 else (0.0, shore)
            force, first = _moments(a, WATER * (depth - a * dy), b, WATER * (depth - b * dy))
            arm = (start - self.outline[0]) @ (end - start)
            total += dy * force, -dx * force, -arm * force - (dx**2 + dy**2) * first
        return Action(*total)

    def stability(
        self,
        actions: Sequence[Action],
        uplift: Uplift,
        cohesion: Array,
        friction: Array,
        *,
        crack_water: bool,
    ) -> Stability:
        """`cohesion` and `friction`, tan φ, have a column for each equal part of the joint."""
        (cos, sin), length = self.along, self.joint
        each = [(a.x * sin - a.y * cos, a.x * cos + a.y * sin, -a.moment) for a in actions]
        pressing, shear, turning = (sum(column) for column in zip(*each, strict=True))
        pressing, turning, *water = np.broadcast_arrays(pressing, turning, *uplift)
        uplift, crack = Uplift(*water), np.zeros(len(pressing))
        if crack_water:
            crack = _crack(pressing / length, turning / length**2, uplift)
        lift, first = uplift.moments(crack)
        each.append((-lift * length, 0, -first * length**2))
        normal, turning = pressing - lift * length, turning - first * length**2

        # The stress is linear where the joint is closed, so a triangle is three arms long.
        resultant = turning / np.where(normal > 0, normal, np.nan)
        place = np.nan_to_num(resultant).clip(0, length)
        start, end = np.maximum(3 * place - 2 * length, 0), np.minimum(3 * place, length)
        lean = np.clip(6 * place / length - 3, -1, 1)
        shape = np.c_[1 - lean, 1 + lean]
        mean = np.divide(normal, end - start, out=np.full(len(end), np.inf), where=end > start)
        stresses = np.multiply(mean[:, None], shape, out=0 * shape, where=shape > 0)

        parts = max(cohesion.shape[1], friction.shape[1])
        edges, closed = np.linspace(0, length, parts + 1), (end - start)[:, None]
        t = np.clip((edges - start[:, None]) / np.maximum(closed, 1e-12 * length), 0, 1)
        t[:, 0], t[:, -1] = 0, 1
        carried = np.diff(t + lean[:, None] * t * (t - 1)) * np.maximum(normal, 0)[:, None]
        strength = (cohesion * np.diff(t) * closed + friction * carried).sum(axis=1)

        about_heel, about_toe = ([m for _, _, m in each], [n * length - m for n, _, m in each])
        overturning = np.minimum(_restoring(about_heel), _restoring(about_toe))
        sliding, shear, contact = _ratio(strength, abs(shear)), np.asarray(shear), np.c_[start, end]
        return Stability(sliding, overturning, normal, shear, resultant, contact, stresses, crack)


def _crack(pressing: Array, turning: Array, uplift: Uplift) -> Array:
    """The shortest crack from the heel that, full of water, has no tension at its tip.

    The joint is 1 long here. The crack runs through where there is no such length.
    """

    def stops(rows: Any, crack: Any) -> Any:
        lift, first = Uplift(*(x[rows] for x in uplift)).moments(crack)
        normal = pressing[rows] - lift
        return turning[rows] - first <= normal * (2 + crack) / 3

    crack = np.zeros(len(pressing))
    rows = np.flatnonzero(~stops(slice(None), 0.0))
    if len(rows):
        # A crack that would stop just short of the drain must not be stepped over.
        trials = np.sort(np.r_[np.linspace(0, 1, _TRIAL_CRACKS), uplift.drain[0] * (1 - 1e-9)])
        stopped = stops(rows[:, None], trials)
        first = stopped.argmax(axis=1)
        low, high = trials[first - 1], trials[first]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            enough = stops(rows, middle)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        crack[rows] = np.where(stopped.any(axis=1), high, 1)
    return crack


def _moments(a: Any, at_a: Any, b: Any, at_b: Any) -> tuple[Any, Any]:
    """∫p dt and ∫p t dt from a to b, for a linear p."""
    return (b - a) * (at_a + at_b) / 2, (b - a) * (at_a * (2 * a + b) + at_b * (a + 2 * b)) / 6


def _restoring(moments: Sequence[Any]) -> Array:
    """Those that hold the block down, over those that tip it."""
    holding, tipping = (sum(np.maximum(sign * m, 0) for m in moments) for sign in (1, -1))
    return _ratio(holding, tipping)


def _ratio(resistance: Any, action: Any) -> Array:
    resistance, action = np.broadcast_arrays(resistance, action)
    return np.asarray(
        np.divide(resistance, action, np.full(action.shape, np.inf), where=action != 0)
    )


def _cross(a: Array, b: Array) -> Array:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
