"""Formulas over a table's columns.

Whatever the formulas of case files do not know, such as a header with spaces, a comparison with a
text or a code's equation, is worked out here and handed on to them as a named array.
"""

import ast
import inspect
import re
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from ....base.errors import InputError, at, did_you_mean
from ....base.expressions import INTERP, RESERVED, Expression, parse
from ....base.operations import Array
from ....inputs.tables import Table
from ....inputs.tables.grid import tidy
from ....inputs.tables.table import Mask
from .eurocode import BUILT_IN

_QUOTED = re.compile(r"""\{([^{}]*)\}|`([^`]*)`|"([^"]*)"|'([^']*)'""")
_STAND_IN = re.compile(r"\b_(\d+)_\b")


@dataclass(frozen=True, eq=False)
class Evaluated:
    values: Array  # NaN where there is none
    columns: tuple[str, ...]  # those read as numbers
    is_column: bool = False
    is_condition: bool = False
    warnings: tuple[str, ...] = ()


def evaluate(table: Table, text: str, needed: Mask, place: str) -> Evaluated:
    """A column by any spelling of its name, or else a formula. `place` is how faults name it."""
    if _names_a_column(table, text):
        return Evaluated(table.numbers(text, needed=needed), (table.find(text),), is_column=True)
    formula = _Formula(table, needed)
    with at(place):
        try:
            tree = parse(_QUOTED.sub(formula.quote, text))
        except ValueError:
            if not re.search(r"[*+<>=^{]", text):
                table.find(text)
            raise ValueError(
                f'cannot read the formula "{text[:80]}". Write a header with spaces or signs in '
                "braces, as {fcm,cyl}, every product with *, and equality as ==."
            ) from None
        if isinstance(tree, ast.Tuple) and not re.search(r"[*+{]", text):
            table.find(text)
        is_condition = isinstance(tree, ast.Compare | ast.BoolOp) or (
            isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not)
        )
        try:
            values = formula.value(tree)
        except RecursionError:
            raise ValueError("the formula is too long or nested too deeply.") from None
        except InputError as fault:
            if "there is no column" in str(fault):
                hint = (
                    f"In a formula such as {place}, a header with spaces or signs goes in braces."
                )
                raise InputError(f"{fault} {hint}") from None
            raise
    warnings = tuple(f"{place}: {warning}" for warning in formula.warnings)
    return Evaluated(values, tuple(formula.columns), False, is_condition, warnings)


def names_in(text: str) -> list[str]:
    """What may be columns in a column's name or a formula, to choose a workbook's sheet by."""
    quoted = ["".join(groups) for groups in _QUOTED.findall(text)]
    is_formula = quoted or re.search(r"[*+^]|/ *\d", text)
    return [*quoted, *re.findall(r"\b[^\W\d]\w*", _QUOTED.sub(" ", text))] if is_formula else [text]


def labels_of(table: Table, text: str, needed: Mask, place: str) -> list[str]:
    """Each row's group: a column's text, or a formula's value."""
    if _names_a_column(table, text):
        values = table.values(text)
    else:
        found = evaluate(table, text, needed, place)
        words: dict[float, str] = {1: text, 0: f"not {text}"} if found.is_condition else {}
        values = [None if np.isnan(x) else words.get(x, x) for x in found.values.tolist()]
    return [f"{value:.15g}" if isinstance(value, float) else value or "" for value in values]


def fold(label: str) -> str:
    """What is left of a label without the differences that typing makes."""
    return "".join(label.casefold().split())


def _names_a_column(table: Table, text: str) -> bool:
    plain = text.strip()
    if plain in table.names:
        return True
    return bool(table.matches(plain)) or (
        plain.isidentifier() and plain not in BUILT_IN and plain != "pi"
    )


class _Formula(ast.NodeTransformer):
    def __init__(self, table: Table, needed: Mask) -> None:
        self.columns: list[str] = []
        self.warnings: list[str] = []
        self._table, self._needed = table, needed
        self._quoted: list[tuple[str, bool]] = []  # each text, and whether it must be a column
        self._arrays: dict[str, Array] = {}

    def quote(self, found: re.Match[str]) -> str:
        kind = found.lastindex or 0
        self._quoted.append((found[kind], kind <= 2))
        return f" _{len(self._quoted) - 1}_ "

    def value(self, tree: ast.expr) -> Array:
        text = ast.unparse(self.visit(tree))
        values = Expression(text, dict.fromkeys(self._arrays, 1))(self._arrays)
        return np.broadcast_to(values[:, 0], len(self._table)).copy()

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id == "pi":
            return node
        if node.id in BUILT_IN and node.id not in self._table.names:
            return self.visit_Call(ast.Call(node, [], []))
        return self._held(self._column(self._spelt(node)[0]))

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if not isinstance(node.func, ast.Name):
            raise ValueError("only a function's name can stand before a bracket. Is * missing?")
        name = self._spelt(node.func)[0]
        if name in BUILT_IN:
            return self._held(self._built_in(name, node))
        if name not in (*RESERVED, INTERP):
            if header := self._header(node):
                return header
            hint = 'Did you mean "log"?' if name == "ln" else ""
            hint = hint or did_you_mean(name, [*sorted(RESERVED), *BUILT_IN])
            raise ValueError(f'unknown function "{name}". {hint} A header goes in braces.')
        if name in ("sum", "mean", "min", "max") and len(node.args) == 1:
            raise ValueError(f"{name}() of a whole column is not known. A formula sees one row.")
        return ast.Call(node.func, [self.visit(arg) for arg in node.args], node.keywords)

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        if header := self._header(node):
            return header
        raise ValueError("a column cannot be indexed. Write a header with brackets in braces.")

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        """One true part settles `or`, and one false part `and`, even if another has no value."""
        parts = np.array([self.value(part) for part in node.values])
        either = isinstance(node.op, ast.Or)
        settled = ((np.abs(parts) > 0) if either else (parts == 0)).any(axis=0)
        otherwise = np.where(np.isnan(parts).any(axis=0), np.nan, not either)
        return self._held(np.where(settled, either, otherwise))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.Not):
            return ast.Compare(self.visit(node.operand), [ast.Eq()], [ast.Constant(0)])
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if isinstance(node.op, ast.BitAnd | ast.BitOr):
            raise ValueError('write "and" and "or", not & and |.')
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        left, op, right = node.left, node.ops[0], node.comparators[0]
        if len(node.ops) > 1:
            return self.generic_visit(node)
        if isinstance(op, ast.In | ast.NotIn):
            choices = right.elts if isinstance(right, ast.Tuple | ast.List) else [right]
            # Copies, since visiting changes a tree in place.
            tests: list[ast.expr] = [ast.Compare(deepcopy(left), [ast.Eq()], [x]) for x in choices]
            among = ast.BoolOp(ast.Or(), tests or [ast.Constant(0)])
            return self.visit(among if isinstance(op, ast.In) else ast.UnaryOp(ast.Not(), among))
        if isinstance(op, ast.Eq | ast.NotEq):
            for column, text in ((left, right), (right, left)):
                if (equal := self._equal_text(column, text)) is not None:
                    return self._held(equal if isinstance(op, ast.Eq) else 1 - equal)
        return self.generic_visit(node)

    def _equal_text(self, column: ast.expr, text: ast.expr) -> Array | None:
        if not (isinstance(column, ast.Name) and isinstance(text, ast.Name)):
            return None
        (name, _), (wanted, is_name) = self._spelt(column), self._spelt(text)
        if is_name:
            if self._table.matches(name) and not self._table.is_numeric(name):
                raise ValueError(f'compare the column "{name}" with a text in quotes.')
            return None
        texts, wanted = self._table.texts(name), tidy(wanted) or ""
        if wanted not in texts:
            hint = did_you_mean(wanted, list(dict.fromkeys(texts))[:300])
            self.warnings.append(f'no cell of "{name}" holds "{wanted}". {hint[:400]}')
        elif twins := [c for c in dict.fromkeys(texts) if c != wanted and fold(c) == fold(wanted)]:
            self.warnings.append(
                f'"{twins[0]}" in "{name}" does not count as "{wanted}". If they are one, spell '
                "them alike."
            )
        return np.array([cell == wanted for cell in texts], float)

    def _built_in(self, name: str, call: ast.Call) -> Array:
        parameters = inspect.signature(BUILT_IN[name]).parameters
        usage = f"{name}({', '.join(f'{key}=...' for key in parameters)})"
        if call.args or any(keyword.arg not in parameters for keyword in call.keywords):
            raise ValueError(f"name each argument, as in {usage}.")
        given = {str(keyword.arg): self.value(keyword.value) for keyword in call.keywords}
        for key, parameter in parameters.items():
            if key not in given and self._table.matches(key):
                given[key] = self._column(key)
            elif key not in given and parameter.default is parameter.empty:
                raise ValueError(f'there is no column "{key}". Say what it is, as in {usage}.')
        with np.errstate(all="ignore"):
            return BUILT_IN[name](
                **{k: np.where(self._needed, v, np.nan) for k, v in given.items()}
            )

    def _header(self, node: ast.expr) -> ast.expr | None:
        """A header such as d (mm) reads as a call, and d [mm] as an index."""
        text = ast.unparse(node)
        return self._held(self._column(text)) if self._table.matches(text) else None

    def _spelt(self, node: ast.Name) -> tuple[str, bool]:
        found = _STAND_IN.fullmatch(node.id)
        if found and int(found[1]) < len(self._quoted):
            return self._quoted[int(found[1])]
        return node.id, True

    def _column(self, name: str) -> Array:
        if (name := self._table.find(name)) not in self.columns:
            self.columns.append(name)
        return self._table.numbers(name, needed=self._needed)

    def _held(self, values: Array) -> ast.Name:
        name = f"column{len(self._arrays) + 1}"
        self._arrays[name] = np.asarray(values, float)[:, None]
        return ast.Name(name)
