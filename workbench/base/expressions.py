"""Users' formulas: parsed, checked against a list, and evaluated by walking the tree.

Every value is an array of shape (realisations, width). Nothing here reaches Python's `eval`.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .chains import regrouped
from .errors import did_you_mean
from .operations import (
    BINARY,
    COMPARISONS,
    FUNCTIONS,
    REDUCTIONS,
    Array,
    Operation,
    index,
    interpolation,
    negative,
)

Values = Mapping[str, Array]
Width = int | Literal["field"]  # 1 for a number, more for a vector, or one value for each element

RESERVED = frozenset({*FUNCTIONS, *REDUCTIONS, "pi"})
INTERP = "interp"  # a function only where it is called, so a variable may have this name
_LONGEST = 1_000_000
_DEEPEST = 250
_TOO_DEEP = "the formula is nested too deeply. Give parts of it names, under [formulas]."


@dataclass(frozen=True)
class _Node:
    """An operation on other nodes, or with none a name or a number."""

    width: Width
    operation: Operation | None = None
    operands: tuple["_Node", ...] = ()
    leaf: str | float = 0.0


class Expression:
    """A formula of the names in `widths`. Any fault in it is a ValueError at once.

    It may use the `named` formulas. `parts` are those that it does, each after those it needs.
    """

    parts: Mapping[str, _Node] = {}

    def __init__(
        self,
        text: str | float,
        widths: Mapping[str, Width],
        named: Mapping[str, str | float] | None = None,
    ) -> None:
        self._named, self._open = named or {}, list[str]()
        self.parts = {}
        self.text = str(text)
        self.names: set[str] = set()
        # Python's parser folds look-alike letters together, such as the two forms of μ.
        self._spelling = {
            unicodedata.normalize("NFKC", name): name for name in (*self._named, *widths)
        }
        self._widths = widths
        self._angles: list[tuple[ast.expr, _Node]] = []
        tree = parse(self.text)
        self.is_comparison = isinstance(tree, ast.Compare)
        try:
            self._root = self._build(tree, depth=0)
        except RecursionError:
            raise ValueError(_TOO_DEEP) from None
        self.width = self._root.width

    def __call__(self, values: Values) -> Array:
        """Where it is undefined, as for the root of a negative number, the value is NaN."""
        with np.errstate(all="ignore"):
            return _value(self._root, self._with_parts(values, None), None)

    def _with_parts(self, values: Values, seen: dict[int, Array] | None) -> Values:
        known = dict(values) if self.parts else {}
        for name, node in self.parts.items():
            known[name] = _value(node, known, seen)
        return known or values

    def pullback(self, values: Values, slope: Array) -> dict[str, Array]:
        """From the derivative of something by this formula to its derivative by each name."""
        found: dict[str, Array] = {}
        seen: dict[int, Array] = {}
        with np.errstate(all="ignore"):
            _value(self._root, self._with_parts(values, seen), seen)
            _pull(self._root, seen, slope, found)
            for name, node in reversed([*self.parts.items()]):
                _pull(node, seen, found.pop(name), found)
        return found

    def angles(self, values: Values) -> Iterator[tuple[str, float]]:
        """Each sine, cosine and tangent that has no pi and no names but these, with its angle."""
        values = dict(values)
        for name, part in self.parts.items():
            with suppress(KeyError), np.errstate(all="ignore"):
                if not re.search(r"\bpi\b", str(self._named[name])):
                    values[name] = _value(part, values, None)
        for call, angle in self._angles:
            used = {node.id for node in ast.walk(call) if isinstance(node, ast.Name)} - {*FUNCTIONS}
            if all(self._spelling.get(name) in values for name in used):
                with np.errstate(all="ignore"):
                    size = float(np.mean(_value(angle, values, None)))
                yield ast.unparse(call), size

    def _build(self, tree: ast.expr, depth: int) -> _Node:
        if depth > _DEEPEST:
            raise ValueError(_TOO_DEEP)

        def build(part: ast.expr) -> _Node:
            return self._build(part, depth + 1)

        match tree:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if abs(value) > 1e308:
                    raise ValueError("a number in the formula is too large.")
                return _Node(1, leaf=float(value))
            case ast.Name(id=name):
                return self._name(name, depth)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return build(operand)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return _combine(negative, build(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in BINARY:
                return _combine(BINARY[type(op)], build(left), build(right))
            case ast.Compare(left=left, ops=ops) if all(type(op) in COMPARISONS for op in ops):
                terms = [build(term) for term in (left, *tree.comparators)]
                pairs = zip(ops, terms, terms[1:], strict=False)
                tests = [_combine(COMPARISONS[type(op)], a, b) for op, a, b in pairs]
                return _fold(BINARY[ast.Mult], tests)
            case ast.Call(func=ast.Name(id="interp"), args=args, keywords=[]):
                return _interp(args, build)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                node = _call(name, args, build)
                if name in ("sin", "cos", "tan"):
                    self._angles.append((tree, node.operands[0]))
                return node
            case ast.Subscript(value=value, slice=part):
                return _subscript(build(value), part)
            case ast.Tuple():
                raise ValueError("a comma stands outside a function. Write decimals with a point.")
        raise ValueError(
            f'"{ast.unparse(tree)[:60]}" is not allowed in a formula. Use numbers, names, '
            f"+ - * / ^, comparisons, indexing and {', '.join(sorted({*RESERVED, INTERP}))}."
        )

    def _name(self, name: str, depth: int) -> _Node:
        if name == "pi":
            return _Node(1, leaf=math.pi)
        if name not in self._spelling:
            hint = did_you_mean(name, [*self._widths, *self._named]) if self._spelling else ""
            raise ValueError(f'unknown name "{name}". {hint or "Define it under [variables]."}')
        if (name := self._spelling[name]) not in self._widths:
            return _Node(self._part(name, depth).width, leaf=name)
        self.names.add(name)
        return _Node(self._widths[name], leaf=name)

    def _part(self, name: str, depth: int) -> _Node:
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise ValueError(f"it is defined by itself: {circle}. Break the circle.")
        if name not in self.parts:
            self._open.append(name)
            try:
                node = self._build(parse(str(self._named[name])), depth + 1)
            except ValueError as error:
                where = (
                    "" if str(error).startswith("in the formula ") else f'in the formula "{name}": '
                )
                raise ValueError(f"{where}{error}") from None
            self.parts = {**self.parts, self._open.pop(): node}
        return self.parts[name]


def parse(text: str) -> ast.expr:
    if len(text) > _LONGEST:
        raise ValueError(f"the formula is longer than {_LONGEST:,} characters.")
    if "#" in text:
        raise ValueError('"#" is not allowed in a formula. Put comments outside the quotes.')
    source = " ".join(
        text.translate({0x2212: "-", 0x2013: "-", 0xD7: "*", 0xB7: "*", 0x5E: "**"}).split()
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(regrouped(source), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", "it is nested too deeply")
        raise ValueError(
            f'cannot read the formula "{text[:80]}" ({reason}). Check its brackets, and write '
            "every product with *."
        ) from None


def _combine(operation: Operation, *operands: _Node) -> _Node:
    widths = {operand.width for operand in operands} - {1}
    if len(widths) > 1:
        sizes = " and ".join(sorted("a field" if w == "field" else f"{w} values" for w in widths))
        raise ValueError(f"it combines {sizes}. Index the vector, or give both the same size.")
    return _Node(widths.pop() if widths else 1, operation, operands)


def _fold(operation: Operation, nodes: list[_Node]) -> _Node:
    """By halves, so that the tree stays shallow."""
    if len(nodes) == 1:
        return nodes[0]
    half = len(nodes) // 2
    return _combine(operation, _fold(operation, nodes[:half]), _fold(operation, nodes[half:]))


def _call(name: str, args: list[ast.expr], build: Callable[[ast.expr], _Node]) -> _Node:
    if name not in FUNCTIONS and name not in REDUCTIONS:
        hint = (
            'Did you mean "log"?'
            if name == "ln"
            else did_you_mean(name, sorted({*RESERVED, INTERP}))
        )
        raise ValueError(f'unknown function "{name}". {hint}')
    operands = [build(arg) for arg in args]
    if name in REDUCTIONS and len(operands) == 1:
        if operands[0].width == "field":
            raise ValueError(f"{name}() of one argument takes a vector, not a field.")
        return _Node(1, REDUCTIONS[name], tuple(operands))
    if name in ("min", "max") and operands:
        return _fold(FUNCTIONS[name], operands)
    wanted = len(FUNCTIONS[name].partials) if name in FUNCTIONS else 1
    if len(operands) != wanted:
        raise ValueError(f"{name}() takes {wanted} argument(s), not {len(operands)}.")
    return _combine(FUNCTIONS[name], *operands)


def _interp(args: list[ast.expr], build: Callable[[ast.expr], _Node]) -> _Node:
    match args:
        case [place, ast.List(elts=first), ast.List(elts=second)] if len(first) == len(second) > 1:
            argument, ys = build(place), [build(y) for y in second]
        case _:
            raise ValueError(
                "interp() takes a value and two lists of equal length, as in "
                "interp(h, [0, 2, 5], [1.0, 1.4, 1.5])."
            )
    xs = _numbers([build(x) for x in first])
    if xs is None or not (np.diff(xs) > 0).all():
        raise ValueError("the first list of interp() must be plain numbers, in rising order.")
    if (numbers := _numbers(ys)) is not None:
        return _combine(interpolation(xs, numbers), argument)
    hats = (_combine(interpolation(xs, 1.0 * (xs == x)), argument) for x in xs)
    terms = [_combine(BINARY[ast.Mult], hat, y) for hat, y in zip(hats, ys, strict=True)]
    return _fold(BINARY[ast.Add], terms)


def _numbers(nodes: list[_Node]) -> Array | None:
    """Their values, unless one of them holds a name."""
    with suppress(KeyError), np.errstate(all="ignore"):
        return np.array([_value(node, {}, None)[0, 0] for node in nodes])
    return None


def _subscript(vector: _Node, part: ast.expr) -> _Node:
    if vector.width == "field":
        raise ValueError("a field cannot be indexed. Use x and y to tell places apart.")
    columns = range(vector.width)
    if isinstance(part, ast.Slice):
        ends = [None if end is None else _whole(end) for end in (part.lower, part.upper, part.step)]
        fits = ends[2] != 0 and all(abs(end or 0) <= vector.width for end in ends[:2])
        chosen = list(columns[slice(*ends)]) if fits else []
    else:
        chosen = [columns[i]] if -vector.width <= (i := _whole(part)) < vector.width else []
    if not chosen:
        raise ValueError(
            f"the index [{ast.unparse(part)}] is out of range. It runs from 0 to {columns[-1]}."
        )
    return _Node(len(chosen), index(chosen), (vector,))


def _whole(tree: ast.expr) -> int:
    match tree:
        case ast.Constant(value=int() as value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as value)):
            return -value
    raise ValueError(f"an index must be a whole number, not {ast.unparse(tree)[:40]}.")


def _value(node: _Node, values: Values, seen: dict[int, Array] | None) -> Array:
    if node.operation is not None:
        result = node.operation.value(*[_value(part, values, seen) for part in node.operands])
    else:
        result = values[node.leaf] if isinstance(node.leaf, str) else np.full((1, 1), node.leaf)
    if seen is not None:
        seen[id(node)] = result
    return result


def _pull(node: _Node, seen: dict[int, Array], slope: Array, found: dict[str, Array]) -> None:
    if seen[id(node)].shape[1] == 1:
        slope = slope.sum(axis=1, keepdims=True)
    if node.operation is not None:
        operands = [seen[id(part)] for part in node.operands]
        for part, partial in zip(node.operands, node.operation.partials, strict=True):
            _pull(part, seen, partial(slope, *operands), found)
    elif isinstance(node.leaf, str):
        found[node.leaf] = found.get(node.leaf, 0) + slope
