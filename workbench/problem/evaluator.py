"""Evaluate a problem at batches of standard normals, on the workers."""

import copy
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.cores import Workers
from ..base.expressions import Expression, Values
from ..base.operations import Array
from ..models.base import GOAL, Bounded, Coarsenable, Differentiable, Solution, solved
from ..models.inputs import Inputs
from ..reliability import Evaluation, LimitState, LimitStates
from .function import Function
from .problem import Problem, Solve

_FREE_NUMBERS = 3_000_000  # a formula takes so many in about a quarter of a second

_Bound = Callable[[Inputs], Array]


class Evaluator:
    """It counts the model's events as it goes."""

    def __init__(
        self,
        problem: Problem,
        workers: Workers,
        solver: Callable[[Any, int | None], Solve] = lambda model, level: partial(solved, model),
    ) -> None:
        """`solver` says how to solve the model, or the one at a level among its coarser ones."""
        assert problem.failure is not None
        self._problem, self._failure, self._workers = problem, problem.failure, workers
        self._g, self._solver = problem.failure.g, solver
        self._solve_finest = solver(problem.model, None)
        self.events: Counter[str] = Counter()
        self.solved = 0
        self.learnt: _Cheap | None = None  # the latest bound
        self._root = self  # of those made by `given` and `part`, which count there

    def given(self, values: Mapping[str, float]) -> "Evaluator":
        """With these variables held. A bound that one has learnt can be handed to the other."""
        if not values:
            return self
        other = copy.copy(self)
        other._problem = self._problem.given(values)
        return other

    def part(self, g: Expression, keep: int = 0) -> LimitState:
        """One of the failure's formulas on its own. It runs the model only if it uses an output."""
        problem, other = self._problem, copy.copy(self)
        if g.names.intersection(problem.outputs):
            other._g = g
            return other.limit_state(None, keep=keep, bounded=True)
        return LimitState(
            lambda u: _rows(g(problem.variables.numbers(u)), len(u))[:, 0],
            problem.variables.dimension,
            **self._options(None, keep),
        )

    def limit_state(
        self,
        progress: Callable[[int, int | None], object] | None,
        *,
        coarser: bool = False,
        keep: int = 0,
        bounded: bool = False,
    ) -> LimitState:
        """`bounded` says that g is known not to fall as the bounded output rises."""
        problem, model = self._problem, self._problem.model
        meshes: list[Any] = model.coarser() if coarser and isinstance(model, Coarsenable) else []
        has_gradient = isinstance(model, Differentiable) and model.has_gradient
        for mesh, _ in meshes:
            mesh.prepare()
        bounded, sided = bounded or self.rises_with_bound(self._g), None
        if bounded:
            bound = partial(self._with_bound, sided=True)
            sided = LimitState(
                self._sided,
                problem.variables.dimension,
                bound=bound,
                gradient=partial(self._with_gradient, sided=True) if has_gradient else None,
            )
        return LimitState(
            self.evaluate,
            problem.variables.dimension,
            gradient=self._with_gradient if has_gradient else None,
            bound=self._with_bound if bounded else None,
            sided=sided,
            coarser=[
                partial(self._on_coarser, self._solver(mesh, level), restrict)
                for level, (mesh, restrict) in enumerate(meshes)
            ],
            **self._options(progress, keep),
        )

    def limit_states(
        self, progress: Callable[[int, int | None], object] | None, keep: int = 0
    ) -> LimitStates:
        """Each limit state and observation by its name, from one run of the model.

        Observations that are given other values take one more run for each set of these.
        """
        held = {name: self.given(values) for name, values in self._failure.given.items()}

        def named(u: Array) -> dict[str, Array]:
            values, outputs = self._run(u)
            known = {**values, **{name: value[:, None] for name, value in outputs.items()}}
            found, solved_at = dict(outputs), {(): known}
            for name, part in self._failure.formulas.items():
                key: Any = tuple(sorted(self._failure.given.get(name, {}).items()))
                if key in solved_at:
                    there = solved_at[key]
                elif not part.names.intersection(outputs):
                    there = held[name]._problem.variables.numbers(u)
                else:
                    values, more = held[name]._run(u)
                    there = solved_at[key] = {**values, **{k: x[:, None] for k, x in more.items()}}
                found[name] = _rows(part(there), len(u))[:, 0]
            return found

        return LimitStates(
            named, self._problem.variables.dimension, **self._options(progress, keep)
        )

    def _options(self, progress: object, keep: int) -> dict[str, Any]:
        problem, variables = self._problem, self._problem.variables
        assert problem.case.limit_state is not None
        formulas = self._failure.formulas.values()
        dear = problem.model is not None or any(isinstance(x, Function) for x in formulas)
        size = variables.dimension + sum(len(formula.text) for formula in formulas) // 200
        return {
            "progress": progress,
            "keep": keep,
            "no_value": problem.case.limit_state.no_value,
            "batch": None if problem.model is None else self._batch(),
            "free": 0 if dear else _FREE_NUMBERS // size,
            "labels": [n for n, c in variables.columns.items() for _ in range(c.start, c.stop)],
        }

    def evaluate(self, u: Array) -> Evaluation:
        return self._evaluation(*self._run(u), len(u))

    def _run(self, u: Array) -> tuple[Values, Mapping[str, Array]]:
        if self._problem.model is None:
            return self._problem.variables(u), {}
        values, inputs = self.realise(u)
        return values, self._solve(self._solve_finest, inputs, len(u)).outputs

    def realise(self, u: Array) -> tuple[Values, Inputs]:
        """The variables that g names, and the model's inputs."""

        def block(rows: slice) -> tuple[Values, Inputs]:
            values = self._problem.variables(u[rows])
            named = {name: values[name] for name in self._failure.names if name in values}
            return named, self._problem.inputs(values)

        values, inputs = zip(*self._workers.in_blocks(block, len(u)), strict=True)
        return _joined(values, len(u)), _joined(inputs, len(u))

    def _batch(self) -> int:
        """Enough rows to keep the lanes full, and few enough for memory and the progress bar."""
        model = self._problem.model
        width = max(
            self._problem.variables.dimension, model.cells.size if model and model.cells else 1
        )
        return int(np.clip(2**21 // width, 64, 2048))

    def _solve(self, solve: Solve, inputs: Inputs, n: int, gradient: bool = False) -> Solution:
        found = solve(inputs, gradient=gradient)
        solution = Solution(
            _each(found.outputs, n),
            _each(found.events, n),
            {name: _each(slopes, n) for name, slopes in found.gradients.items()},
        )
        # Points that only look and check lie far out on purpose, and are no part of the answer.
        if GOAL not in inputs:
            self.events.update({name: int(met.sum()) for name, met in solution.events.items()})
            self._root.solved += n
        return solution

    def _evaluation(self, values: Values, outputs: Mapping[str, Array], n: int) -> Evaluation:
        g = self._g({**values, **{name: value[:, None] for name, value in outputs.items()}})
        return Evaluation(_rows(g, n)[:, 0], outputs)

    def _on_coarser(
        self, solve: Solve, restrict: Callable[[Inputs], Inputs], u: Array
    ) -> Evaluation:
        values, inputs = self.realise(u)
        return self._evaluation(
            values, self._solve(solve, restrict(inputs), len(u)).outputs, len(u)
        )

    def _with_gradient(self, u: Array, sided: bool = False) -> tuple[Evaluation, Array]:
        problem, n = self._problem, len(u)
        values = problem.variables(u)
        inputs = problem.inputs(values)
        asked = self._with_goal(inputs, values) if sided else inputs
        solution = self._solve(self._solve_finest, asked, n, gradient=True)
        outputs = {name: value[:, None] for name, value in solution.outputs.items()}
        slopes = self._g.pullback({**values, **outputs}, np.ones((n, 1)))
        for output in [name for name in outputs if name in slopes]:
            by_input = {k: slopes[output] * v for k, v in solution.gradients[output].items()}
            for name, slope in problem.slopes_by_variable(values, by_input).items():
                slopes[name] = slopes.get(name, 0) + slope
        evaluation = self._evaluation(values, solution.outputs, n)
        return evaluation, problem.variables.adjoint(u, values, slopes)

    def rises_with_bound(self, formula: Expression) -> bool:
        """Whether a bound on the model's output is a bound on g, as far as a trial can tell."""
        problem, model = self._problem, self._problem.model
        if not isinstance(model, Bounded) or model.bounded_output is None:
            return False
        if formula.names.intersection(problem.outputs) != {model.bounded_output}:
            return False
        trial = np.geomspace(0.01, 100, 200)[:, None]
        g = formula({**problem.variables.means, model.bounded_output: trial})
        return bool((np.diff(g[:, 0]) > 0).all())

    def _sided(self, u: Array) -> Evaluation:
        values, inputs = self.realise(u)
        solution = self._solve(self._solve_finest, self._with_goal(inputs, values), len(u))
        return self._evaluation(values, solution.outputs, len(u))

    def _with_goal(self, inputs: Inputs, values: Values) -> Inputs:
        """With the value of the bounded output at which g is 0, by bisection."""
        model: Any = self._problem.model
        goal = np.ones((1, 1))
        for step in 2.0 ** -np.arange(-2, 18):
            goal = goal * np.exp(-step * np.sign(self._g({**values, model.bounded_output: goal})))
        return (
            {**inputs, GOAL: goal} if len(goal) in (1, max(map(len, inputs.values()))) else inputs
        )

    def _with_bound(
        self, u: Array, previous: "_Cheap | None", sided: bool = False
    ) -> tuple[Evaluation, "_Cheap"]:
        model: Any = self._problem.model
        values, inputs = self.realise(u)
        asked = self._with_goal(inputs, values) if sided else inputs
        solution = self._solve(self._solve_finest, asked, len(u), gradient=True)
        bound = model.bound(model.held(asked), solution, previous and previous.bound)
        cheap = self._root.learnt = _Cheap(bound, self._bounded)
        return self._evaluation(values, solution.outputs, len(u)), cheap

    def _bounded(self, bound: _Bound, u: Array) -> Array:
        problem = self._problem
        model: Any = problem.model

        def block(rows: slice) -> Array:
            values = problem.variables.roughly(u[rows])
            least = bound(model.held(problem.inputs(values)))
            return self._evaluation(values, {model.bounded_output: least}, len(u[rows])).g

        return np.concatenate(self._workers.in_blocks(block, len(u)) or [np.empty(0)])


@dataclass(frozen=True)
class _Cheap:
    bound: _Bound
    evaluate: Callable[[_Bound, Array], Array]

    def __call__(self, u: Array) -> Array:
        return self.evaluate(self.bound, u)


def _rows(value: np.ndarray, n: int) -> np.ndarray:
    return np.broadcast_to(value, (n, *value.shape[1:]))


def _each(arrays: Mapping[str, np.ndarray], n: int) -> dict[str, np.ndarray]:
    return {key: _rows(value, n) for key, value in arrays.items()}


def _joined(blocks: Sequence[Values], n: int) -> dict[str, Array]:
    """The blocks' rows in order. What is the same for all rows keeps its single one."""
    return {
        key: first if len(first) == 1 else np.concatenate([block[key] for block in blocks])
        for key, first in blocks[0].items()
    }
