"""The factor of safety of a mesh of soil, for many realisations on one factorisation."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..meshes.mesh import Array, Mesh
from ..meshes.quadrature import GaussPoints
from .block import Block, metric
from .laws.mohr_coulomb import MohrCoulomb
from .limit import Limit, Values
from .links import Links
from .problem import SINGLE_TOLERANCE, LimitProblem
from .undrained import Undrained

_MOST_BULK_RATIO = 1e9
# Undrained soil that can open must not be held stiffly. The rest then keeps to single precision.
_CRACKING_BULK_RATIOS = 50.0, 1e4


@dataclass(frozen=True, eq=False)
class Collapse:
    """One row for each realisation. Where no method converged, the factor of safety is NaN."""

    factor_of_safety: Array
    lower: Array  # bounds on the optimum of the discrete problem
    upper: Array
    error: Array  # the measured relative error, on which the solver stopped
    iterations: NDArray[np.int64]
    fallback: NDArray[np.bool_]  # whether the interior-point method had to take over
    gradient: Array  # (n, elements): ∂F/∂c, in 1/kPa
    mechanism: Array | None  # (n, nodes, 2): displacements, the largest of length 1


class _OnMesh:
    def __init__(self, mesh: Mesh, tolerance: float) -> None:
        if not 1e-5 <= tolerance <= 0.05:
            raise ValueError(f"tolerance must lie between 1e-5 and 0.05, not {tolerance:g}")
        self.mesh, self._tolerance, self._points = mesh, tolerance, GaussPoints.of(mesh)

    def shear_strain(self, mechanism: Array) -> Array:
        """The mean shear strain in each element, for one mechanism of shape (nodes, 2)."""
        return self._points.mean_shear_strain(mechanism)

    def _per_element(self, name: str, values: ArrayLike) -> Array:
        array, elements = np.atleast_2d(np.asarray(values, float)), len(self.mesh.elements)
        if array.ndim > 2 or array.shape[1] not in (1, elements):
            raise ValueError(
                f"{name} has the shape {array.shape}: give (realisations, {elements}), with a "
                "column for each element"
            )
        return array


class CollapseSolver(_OnMesh):
    """For Tresca soil. Threads may share one solver, and run in parallel in it."""

    def __init__(self, mesh: Mesh, *, tolerance: float = 0.003) -> None:
        super().__init__(mesh, tolerance)
        self._problem = Undrained(
            self._points, tolerance, metric(self._points, np.ones(1), np.ones(1))
        )

    @cached_property
    def uniform(self) -> Collapse:
        """For a strength and a unit weight of 1. It serves every uniform soil, so it is exact."""
        ones, close = np.ones((1, len(self.mesh.elements))), min(self._tolerance, SINGLE_TOLERANCE)
        return self._collapse(ones, ones @ self._points.gravity, True, close)

    def solve(
        self,
        strength: ArrayLike,
        unit_weight: ArrayLike,
        *,
        mechanism: bool = False,
        goal: ArrayLike = np.nan,
    ) -> Collapse:
        """Solve for strengths in kPa and unit weights in kN/m³.

        Each broadcasts to (realisations, elements). A realisation with a strength that is not
        positive, a negative weight or no weight at all has no factor of safety, and gets NaN.
        With a `goal`, a factor that is surely on one side of it may be up to 3 % off.
        """
        elements = len(self.mesh.elements)
        c = self._per_element("strength", strength)
        weight = self._per_element("unit_weight", unit_weight)
        n = np.broadcast_shapes(c.shape[:1], weight.shape[:1])[0]
        usable = (np.isfinite(weight) & (weight >= 0)).all(axis=1) & weight.any(axis=1)
        weight = np.where(np.reshape(usable, (-1, 1)), weight, np.nan)
        # F is inversely proportional to a uniform weight, so such realisations share one load.
        scale, weight = (weight, np.ones((1, 1))) if weight.shape[1] == 1 else (1.0, weight)
        loads = np.broadcast_to(weight, (len(weight), elements)) @ self._points.gravity
        solved = self.under_loads(
            np.broadcast_to(c / scale, (n, elements)), loads, mechanism=mechanism, goal=goal
        )
        return replace(solved, gradient=solved.gradient / scale)

    def under_loads(
        self, c: Array, loads: Array, *, mechanism: bool = False, goal: ArrayLike = np.nan
    ) -> Collapse:
        """For strengths (n, elements) and nodal loads on the free unknowns (n or 1, unknowns)."""
        return self._collapse(c, loads, mechanism, self._tolerance, goal)

    def work_of_weight(self, mechanisms: Array) -> Array:
        """The work w of a unit weight of 1 in each element, for mechanisms (n, nodes, 2).

        F is inversely proportional to w·γ, so ∂F/∂γ = −F w / (w·γ).
        """
        return (self._points.gravity @ mechanisms[:, ~self.mesh.fixed].T).T

    def _collapse(
        self, c: Array, loads: Array, mechanism: bool, tolerance: float, goal: ArrayLike = np.nan
    ) -> Collapse:
        s = self._problem.solve(
            [{"cohesion": c}], loads, mechanism=mechanism, tolerance=tolerance, goal=goal
        )
        gradient, iterations = s.flows[0][0], s.iterations.astype(np.int64)
        shape = self._points.nodal(s.unknowns) if mechanism else None
        return Collapse(
            s.factor, s.lower, s.upper, s.error, iterations, s.fallback, gradient, shape
        )


@dataclass(frozen=True, eq=False)
class Reduction:
    """One row for each realisation.

    The factor is NaN where no method converged, 0 where no strength would hold the load, and inf
    where none is needed. The derivatives are worked out when they are asked for.
    """

    factor_of_safety: Array
    iterations: NDArray[np.int64]
    fallback: NDArray[np.bool_]  # whether the interior-point method had to take over
    mechanism: Array | None  # (n, nodes, 2): displacements, the largest of length 1
    _parts: list[tuple[NDArray[np.bool_], Limit]] = field(repr=False)  # each with its rows

    def by(self, name: str) -> Array:
        """∂F/∂ this value of each element, or 0 where its law does not take it."""

        def of_part(limit: Limit) -> Array:
            slopes = np.zeros((len(limit.factor), len(limit.blocks[0].points.weights)))
            for i, block in enumerate(limit.blocks):
                if isinstance(block, Block) and name in limit.values[i]:
                    slopes[:, block.cells] = limit.by(i, name)
            return slopes

        return _joined(self._parts, of_part)

    @property
    def limit(self) -> Limit:
        """Of a section with a cut-off, or with links, which are its last blocks."""
        ((_, limit),) = self._parts
        return limit

    @cached_property
    def by_cohesion(self) -> Array:
        """∂F/∂c of each element, in 1/kPa."""
        return self.by("cohesion")

    @cached_property
    def by_friction(self) -> Array:
        """∂F/∂φ of each element, per degree. It is 0 for a realisation with no friction at all."""
        return self.by("friction_angle")

    @cached_property
    def by_load(self) -> Array:
        """∂F/∂f of each free unknown, in m/kN."""
        return _joined(self._parts, lambda limit: limit.by_load)


class StrengthReduction(_OnMesh):
    """For any soil. Threads may share one solver, and run in parallel in it.

    `typical_friction` is a usual angle, or one for each element, and tunes the factorisation.
    Give it where part of the soil is undrained, which needs a far stiffer volume constraint.
    `typical_strength` does so too: each element's shear strength under its usual stress, to any
    scale. Give it for layers that differ much, and for sand. Beside large faces and small ones,
    `typical_size` is that of the smallest slide that could pass through each element.
    `laws` has the class of each element's law, or one for all, and `cracking` tells which elements
    have a cut-off. `links` makes the blocks of any supports, from each element's modulus.
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        tolerance: float = 0.003,
        typical_friction: ArrayLike = 20.0,
        laws: Sequence[Any] = (MohrCoulomb,),
        typical_strength: ArrayLike = 1.0,
        typical_size: ArrayLike = 1.0,
        cracking: ArrayLike = False,
        links: Callable[[Array], Sequence[Links]] | None = None,
    ) -> None:
        super().__init__(mesh, tolerance)
        count, angles = len(mesh.elements), self._per_element("typical_friction", typical_friction)
        bulk = 1 / np.maximum(np.sin(np.radians(angles[0])) ** 2, 1 / _MOST_BULK_RATIO)
        self._cracked = bool(np.any(cracking))
        if self._cracked:
            bulk = np.minimum(bulk, np.where(cracking, *_CRACKING_BULK_RATIOS))
        strength = self._per_element("typical_strength", typical_strength)[0]
        size = self._per_element("typical_size", typical_size)[0]
        self._blocks, self._modulus = [], metric(self._points, strength, size)
        for law in dict.fromkeys(laws):
            cells = np.flatnonzero(np.broadcast_to([own is law for own in laws], count))
            self._blocks.append(
                Block(self._points, cells, law, np.resize(bulk, count)[cells], self._modulus[cells])
            )
        self._links = links(self._modulus[:, 0]) if links else ()
        self._plain = not links and all(block.law is MohrCoulomb for block in self._blocks)

    @cached_property
    def _undrained(self) -> LimitProblem:
        return Undrained(self._points, self._tolerance, self._modulus)

    @cached_property
    def _drained(self) -> LimitProblem:
        return LimitProblem([*self._blocks, *self._links], self._tolerance, self._cracked)

    def start_from(self, load: Array, links: Sequence[Values] = (), **values: Array) -> None:
        """Begin later solves with friction from this typical one, to save a third of the time."""
        if values["friction_angle"].any() or not self._plain:
            by_block = [
                {
                    k: x[:, b.cells] if x.shape[1] > 1 else x
                    for k, x in values.items()
                    if k in takes(b.law)
                }
                for b in self._blocks
            ]
            self._drained.start_from([*by_block, *links], load)

    def solve(
        self,
        cohesion: ArrayLike,
        friction_angle: ArrayLike,
        load: ArrayLike,
        *,
        dilation_angle: ArrayLike | None = None,
        mechanism: bool = False,
        goal: ArrayLike = np.nan,
        links: Sequence[Values] = (),
        **others: ArrayLike,
    ) -> Reduction:
        """Solve for cohesions in kPa and angles in degrees, which broadcast to (n, elements).

        `load` is (n or 1, unknowns) forces on the free displacements, pore pressures included.
        Flow is associated, unless a dilation angle gives Davis' reduced strengths. A realisation
        with a negative strength, an angle of 90° or more, or no load gets NaN. `others` are any
        further values that the laws take. `goal` is as for `CollapseSolver`. `links` has the values
        of each block of links.
        """
        loads, unknowns = np.atleast_2d(np.asarray(load, float)), self._points.unknowns
        if loads.shape[1:] != (unknowns,):
            raise ValueError(f"load must have the shape (n, {unknowns}), not {loads.shape}")
        given = {"cohesion": cohesion, "friction_angle": friction_angle, **others}
        given |= {} if dilation_angle is None else {"dilation_angle": dilation_angle}
        values = {name: self._per_element(name, value) for name, value in given.items()}
        for name in others.keys() - {key for b in self._blocks for key in takes(b.law)}:
            raise TypeError(f"none of the laws takes {name}")
        each = [loads, *(x for own in (values, *links) for x in own.values())]
        (n,) = np.broadcast_shapes(*{x.shape[:1] for x in each})
        tresca = ~values["friction_angle"].any(axis=1) & values["cohesion"].all(axis=1)
        tresca = np.resize(tresca, n) & self._plain

        def part(problem: LimitProblem, rows: NDArray[np.bool_]) -> tuple[Any, Limit]:
            def own(x: Array, cells: Any = slice(None)) -> Array:
                x = x if len(x) == 1 and n else np.broadcast_to(x, (n, x.shape[1]))[rows]
                return x if x.shape[1] == 1 or len(self._blocks) == 1 else x[:, cells]

            by_block = [
                {name: own(values[name], block.cells) for name in takes(block.law) & values.keys()}
                for block in problem.blocks[: len(self._blocks)]
            ]
            return rows, problem.solve(
                [*by_block, *links], own(loads), goal=np.resize(goal, n)[rows]
            )

        parts = [part(self._undrained, tresca)] if tresca.any() else []
        parts += [] if parts and tresca.all() else [part(self._drained, ~tresca)]
        return Reduction(
            _joined(parts, lambda limit: limit.factor),
            _joined(parts, lambda limit: limit.iterations.astype(np.int64)),
            _joined(parts, lambda limit: limit.fallback),
            self._points.nodal(_joined(parts, lambda limit: limit.unknowns)) if mechanism else None,
            parts,
        )


def takes(law: Any) -> set[str]:
    """The names of the soil's values that make this law."""
    return set(inspect.signature(law.of).parameters)


def _joined(parts: Sequence[tuple[Any, Limit]], read: Callable[[Limit], Any]) -> Any:
    found = [read(limit) for _, limit in parts]
    if len(parts) == 1:
        return found[0]
    whole = np.empty((len(parts[0][0]), *found[0].shape[1:]), found[0].dtype)
    for (rows, _), part in zip(parts, found, strict=True):
        whole[rows] = part
    return whole
