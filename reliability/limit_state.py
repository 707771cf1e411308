"""The limit state as a method sees it: batches of standard normals in, g out."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, one_of, whole
from .estimate import Moments
from .tally import RunningMoments

BATCH_NUMBERS = 2**21  # 16 MB of points
FEWEST_POINTS, MOST_POINTS = 256, 2**16
KEPT_NUMBERS, FEWEST_KEPT = 2**22, 200


@dataclass(frozen=True, eq=False)
class Evaluation:
    """g at a batch of points, and the model's named outputs there, each of shape (n,)."""

    g: Array
    outputs: Mapping[str, Array] = field(default_factory=dict)


CheapBound = Callable[[Array], ArrayLike]
Learner = Callable[[Array, Any], tuple[ArrayLike | Evaluation, CheapBound]]


class OutOfBudget(RuntimeError):
    """More points were asked for than `LimitState.remaining`. None of them was evaluated."""


class LimitState:
    """A function of independent standard normals that fails where g ≤ 0.

    `function(u)` takes (n, dimension) points and returns g of shape (n,), or an `Evaluation`.
    `gradient(u)` returns g and dg/du. NaN means that the model gave no value: such points bound
    pf from both sides, or count as failures with `no_value="failure"`. `progress(done, expected)`
    is called after each batch. `batch` is the most points in one call of the function.

    `bound(u, previous)` returns g and a function `cheap(v)` that is about g(v) or more everywhere,
    and close to g near the rows of u. `previous` is None or an earlier `cheap`, which must stay as
    it is; the new one keeps what that one had learnt.
    `sided` is the same limit state, but quicker: its values may be rough where their sign is sure.
    `coarser` are cheaper versions of the function, of the same u, coarsest first.
    `keep` is the most failed rows, and the most others, in an estimate's `samples`.
    `free` evaluations cost next to nothing, so a method may spend them on looking and checking.
    `labels` name each coordinate's variable in warnings; a field's terms all have its name.
    `factor` is the matrix L of correlated variables, whose own normals are L u.
    """

    def __init__(
        self,
        function: Callable[[Array], ArrayLike | Evaluation],
        dimension: int,
        *,
        gradient: Callable[[Array], tuple[ArrayLike | Evaluation, ArrayLike]] | None = None,
        bound: Learner | None = None,
        progress: Callable[[int, int | None], object] | None = None,
        no_value: Literal["unknown", "failure"] = "unknown",
        batch: int | None = None,
        coarser: Sequence[Callable[[Array], ArrayLike | Evaluation]] = (),
        keep: int = 0,
        free: int = 0,
        labels: Sequence[str] = (),
        factor: ArrayLike | None = None,
        sided: "LimitState | None" = None,
    ) -> None:
        if not callable(function):
            raise ValueError(f"function must be callable, not {function!r}.")
        if not isinstance(coarser, Sequence) or not all(map(callable, coarser)):
            raise ValueError(f"coarser must be a list of functions of u, not {coarser!r}.")
        self._coarser = tuple(coarser)
        one_of("no_value", no_value, ["unknown", "failure"])
        self.dimension = whole("dimension", dimension)
        if batch is None:
            batch = min(max(BATCH_NUMBERS // self.dimension, FEWEST_POINTS), MOST_POINTS)
        self.batch = whole("batch", batch)
        self.abreast = 1  # points that take no longer than one, as a method's own `batch` says
        self.keep = min(whole("keep", keep, 0), max(KEPT_NUMBERS // self.dimension, FEWEST_KEPT))
        self.free, self.labels = whole("free", free, 0), tuple(map(str, labels))
        if isinstance(labels, str) or len(labels) not in (0, self.dimension):
            raise ValueError(f"labels must be a list of {dimension} names, one for each of u.")
        self.factor = None if factor is None else np.asarray(factor, dtype=float)
        if self.factor is not None and self.factor.shape != (self.dimension,) * 2:
            raise ValueError(f"factor must be {dimension} by {dimension}, not {self.factor.shape}.")
        self.no_value_fails = no_value == "failure"
        self._function, self._gradient, self._progress = function, gradient, progress
        self._bound, self._sided, self._forecasts = bound, sided, True
        self.no_value_as = -math.inf if self.no_value_fails else math.nan
        self._open_account(parents=(), limit=math.inf)

    def _open_account(self, parents: tuple["LimitState", ...], limit: float) -> None:
        self.evaluations = 0
        self.plain = 0  # of them, those at standard normal samples
        self.no_value = 0
        self._parents, self._limit = parents, limit
        self._expected: int | None = None
        self._moments: dict[str, RunningMoments] = {}
        self.listener: Callable[[Array, Evaluation], None] | None = None

    def limited(
        self, max_evaluations: float | None = None, *, no_value_as: float = math.nan
    ) -> "LimitState":
        """The same limit state with its own counts and budget, for one run of one method.

        What it spends is also charged to this one. Where the model gives no value it returns
        `no_value_as`, unless this one already has a rule for that.
        """
        child = copy.copy(self)
        limit = math.inf if max_evaluations is None else max_evaluations
        child._open_account((*self._parents, self), limit)
        if math.isnan(self.no_value_as):
            child.no_value_as = no_value_as
        return child

    def preliminary(self, max_evaluations: float | None = None) -> "LimitState":
        """As `limited`, for a step whose end is not the run's end, so that it forecasts none."""
        child = self.limited(max_evaluations)
        child._forecasts = False
        return child

    def meshes(self) -> list["LimitState"]:
        """The coarser versions and then this one, each with its own counts, charged to this one."""
        meshes = [self.limited() for _ in range(len(self._coarser) + 1)]
        for mesh, function in zip(meshes, self._coarser, strict=False):
            mesh._function, mesh._coarser = function, ()
            mesh._gradient = mesh._bound = mesh._sided = None
        return meshes

    def sided(self) -> "LimitState":
        """As `limited`, for points of which only the side of the limit matters."""
        child = self.limited()
        if self._sided is not None:
            child._function, child._bound = self._sided._function, self._sided._bound or self._bound
            child._gradient = self._sided._gradient or self._gradient
        return child

    @property
    def remaining(self) -> float:
        """How many more evaluations the budget allows; inf without a limit."""
        return min(account._limit - account.evaluations for account in (*self._parents, self))

    @property
    def has_gradient(self) -> bool:
        return self._gradient is not None

    @property
    def has_bound(self) -> bool:
        return self._bound is not None

    @property
    def outputs(self) -> dict[str, Moments]:
        """Mean and std of each output over the points evaluated with `unconditioned=True`."""
        return {name: sums.moments() for name, sums in self._moments.items() if sums.count}

    def expect(self, more: float | None) -> None:
        """Tell the progress report how many more evaluations are likely; None if unknown."""
        root = (*self._parents, self)[0]
        ahead = min(more, self.remaining) if more is not None and self._forecasts else math.inf
        root._expected = root.evaluations + round(ahead) if math.isfinite(ahead) else None
        if root._progress is not None and root.evaluations and 0 < ahead < math.inf:
            root._progress(root.evaluations, root._expected)

    def __call__(self, u: Array, *, unconditioned: bool = False) -> Array:
        """g at each row of u. `unconditioned` says that the rows are standard normal samples."""
        return self.evaluate(u, unconditioned=unconditioned).g

    def evaluate(self, u: Array, *, unconditioned: bool = False) -> Evaluation:
        """g and the model's outputs at each row of u."""
        parts = [
            self._record(self._function(points), points, unconditioned)
            for points in self._batches(u)
        ]
        if len(parts) <= 1:
            return parts[0] if parts else Evaluation(np.empty(0))
        return Evaluation(
            np.concatenate([part.g for part in parts]),
            {name: np.concatenate([p.outputs[name] for p in parts]) for name in parts[0].outputs},
        )

    def gradient(self, u: Array) -> tuple[Array, Array]:
        """g and the model's own dg/du at each row of u, for one evaluation a row."""
        if self._gradient is None:
            raise ValueError("This limit state has no gradient. Give LimitState one as gradient=.")
        values, slopes = [np.empty(0)], [np.empty((0, self.dimension))]
        for points in self._batches(u):
            value, slope = self._gradient(points)
            slopes.append(_shaped("dg/du", slope, points.shape))
            values.append(self._record(value, points, unconditioned=False).g)
        return np.concatenate(values), np.concatenate(slopes)

    def bound(
        self, u: Array, previous: CheapBound | None = None, *, unconditioned: bool = False
    ) -> tuple[Array, CheapBound]:
        """g at each row of u, and the cheap bound `previous` after it has learnt from them.

        Each row is one evaluation. Calls of the cheap bound are not counted.
        """
        if self._bound is None:
            raise ValueError("This limit state has no bound. Give LimitState one as bound=.")
        values = [np.empty(0)]
        for points in self._batches(u):
            value, previous = self._bound(points, previous)
            values.append(self._record(value, points, unconditioned).g)
        if not callable(previous):
            raise ValueError(f"bound must return g and a function, not g and {previous!r}.")
        return np.concatenate(values), previous

    def _batches(self, u: Array) -> list[Array]:
        points = np.asarray(u, dtype=float).view()
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(f"u must have shape (n, {self.dimension}), not {points.shape}.")
        if len(points) > self.remaining:
            raise OutOfBudget(f"{len(points)} evaluations asked for, {self.remaining} left.")
        # A function that wrote into its argument would corrupt the method's samples.
        points.flags.writeable = False
        if len(points) <= self.batch:
            return [points] if len(points) else []
        return np.array_split(points, math.ceil(len(points) / self.batch))

    def _record(self, answer: ArrayLike | Evaluation, u: Array, unconditioned: bool) -> Evaluation:
        n = len(u)
        raw, named = (answer.g, answer.outputs) if isinstance(answer, Evaluation) else (answer, {})
        if np.asarray(raw).dtype == bool:
            raise ValueError("g must be numbers, with failure where g ≤ 0, not True or False.")
        g = _shaped("g", raw, (n,))
        outputs = {name: _shaped(f'output "{name}"', x, (n,)) for name, x in named.items()}
        missing = np.isnan(g)
        g[missing] = self.no_value_as
        if self.listener is not None:
            # To a method, a point without a value may be safe. To the user it is still unknown.
            self.listener(u, Evaluation(np.where(missing & (g > 0), np.nan, g), outputs))
        accounts = (*self._parents, self)
        lost = int(np.count_nonzero(missing))
        for account in accounts:
            account.evaluations += n
            account.plain += n * unconditioned
            account.no_value += lost
        if unconditioned:
            for name, x in outputs.items():
                sums = RunningMoments.of(x)
                for account in accounts:
                    account._moments[name] = account._moments.get(name, RunningMoments()) + sums
        if self._progress is not None:
            done, expected = accounts[0].evaluations, accounts[0]._expected
            self._progress(done, None if expected is None or done > expected else expected)
        return Evaluation(g, outputs)


def _shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A copy as floats, since a model may reuse its buffer."""
    if np.shape(values) != shape or np.iscomplexobj(values):
        raise ValueError(
            f"{name} must be real with shape {shape} for a batch of {shape[0]} points, not "
            f"{np.asarray(values).dtype} with shape {np.shape(values)}. Each row of u is a point."
        )
    return np.array(values, dtype=float)
