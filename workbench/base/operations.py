"""The operations that a formula may use, each with its derivatives.

NaN passes through all of them, so that a model without a value is never taken as safe or failed.
"""

import ast
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Operation(NamedTuple):
    value: Callable[..., Array]
    # For each operand: from the slope by the result, and all operands, to the slope by that one.
    partials: tuple[Callable[..., Array], ...]


def _smooth(value: Callable[..., Array], *derivatives: Callable[..., Array | float]) -> Operation:
    def chain(derivative: Callable[..., Array | float]) -> Callable[..., Array]:
        # A branch that is not taken has no slope, even where its own derivative is undefined.
        return lambda slope, *operands: np.where(slope == 0, 0, slope * derivative(*operands))

    return Operation(value, tuple(map(chain, derivatives)))


def _comparison(test: Callable[[Array, Array], NDArray[np.bool_]]) -> Operation:
    def value(a: Array, b: Array) -> Array:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))

    return _smooth(value, lambda a, b: 0, lambda a, b: 0)


def _extreme(pick: Callable[..., Array]) -> Operation:
    def partial(slope: Array, a: Array) -> Array:
        chosen = a == pick(a, axis=1, keepdims=True)
        return slope * chosen / chosen.sum(axis=1, keepdims=True)

    return Operation(lambda a: pick(a, axis=1, keepdims=True), (partial,))


def index(columns: list[int]) -> Operation:
    def partial(slope: Array, a: Array) -> Array:
        spread = np.zeros((len(slope), a.shape[1]))
        spread[:, columns] = slope
        return spread

    return Operation(lambda a: a[:, columns], (partial,))


def interpolation(xs: Array, ys: Array) -> Operation:
    """Straight between the points, and level beyond the ends."""
    slopes = np.r_[0, np.diff(ys) / np.diff(xs), 0]
    return _smooth(
        lambda a: np.asarray(np.interp(a, xs, ys)),
        lambda a: slopes[np.searchsorted(xs, a, side="right")],
    )


negative = _smooth(np.negative, lambda a: -1)

BINARY: dict[type, Operation] = {
    ast.Add: _smooth(np.add, lambda a, b: 1, lambda a, b: 1),
    ast.Sub: _smooth(np.subtract, lambda a, b: 1, lambda a, b: -1),
    ast.Mult: _smooth(np.multiply, lambda a, b: b, lambda a, b: a),
    ast.Div: _smooth(np.divide, lambda a, b: 1 / b, lambda a, b: -a / b**2),
    ast.Pow: _smooth(np.power, lambda a, b: b * a ** (b - 1), lambda a, b: a**b * np.log(a)),
}

COMPARISONS: dict[type, Operation] = {
    ast.Lt: _comparison(np.less),
    ast.LtE: _comparison(np.less_equal),
    ast.Gt: _comparison(np.greater),
    ast.GtE: _comparison(np.greater_equal),
    ast.Eq: _comparison(np.equal),
    ast.NotEq: _comparison(np.not_equal),
}

FUNCTIONS = {
    "abs": _smooth(np.abs, np.sign),
    "sqrt": _smooth(np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    "exp": _smooth(np.exp, np.exp),
    "log": _smooth(np.log, np.reciprocal),
    "sin": _smooth(np.sin, np.cos),
    "cos": _smooth(np.cos, lambda a: -np.sin(a)),
    "tan": _smooth(np.tan, lambda a: np.cos(a) ** -2),
    "min": _smooth(np.minimum, lambda a, b: a <= b, lambda a, b: a > b),
    "max": _smooth(np.maximum, lambda a, b: a >= b, lambda a, b: a < b),
    "where": _smooth(
        lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
        lambda test, a, b: 0,
        lambda test, a, b: test != 0,
        lambda test, a, b: test == 0,
    ),
}

REDUCTIONS = {
    "sum": _smooth(lambda a: a.sum(axis=1, keepdims=True), np.ones_like),
    "mean": _smooth(
        lambda a: a.mean(axis=1, keepdims=True), lambda a: np.ones_like(a) / a.shape[1]
    ),
    "min": _extreme(np.min),
    "max": _extreme(np.max),
}
