"""A user's Python function as the model. It is called once for each test."""

import inspect
import math
import re
import runpy
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ....base.errors import InputError, did_you_mean
from ....base.objects import parameters_of
from ....inputs.tables import Table
from ....inputs.tables.table import Mask
from .formulas import Evaluated

Function = Callable[..., Any]

IN_FILE = re.compile(r"(.+\.py):(\w+)")


def function_of(text: str, folder: Path, place: str) -> Function | None:
    """The function, if the text has the form FILE.py:NAME."""
    if not (found := IN_FILE.fullmatch(text.strip())):
        return None
    path = folder / found[1]
    if not path.is_file():
        raise InputError(f"{place}: there is no file {path}. Check the path.")
    sys.path.insert(0, beside := str(path.resolve().parent))
    try:
        # With --json, standard output holds the result alone.
        with redirect_stdout(sys.stderr):
            names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(f"{place}: {path} raised {error!r}. Correct it.") from None
    finally:
        sys.path.remove(beside)
    functions = {name: item for name, item in names.items() if callable(item)}
    if found[2] not in functions:
        hint = did_you_mean(found[2], functions) if functions else "Define it."
        raise InputError(f'{place}: {path} has no function "{found[2]}". {hint}')
    return functions[found[2]]


class _Missing(Exception):
    pass


class _Row:
    """One test's cells by column: numbers from a numeric column, and otherwise text."""

    def __init__(self, table: Table, needed: Mask) -> None:
        self.index = 0
        self.numeric: list[str] = []
        self._table, self._needed = table, needed
        self._columns: dict[str, list[Any]] = {}

    def __getitem__(self, name: str) -> Any:
        if (value := self.get(name)) is None:
            raise _Missing
        return value

    def get(self, name: str, default: Any = None) -> Any:
        if name not in self._columns and self._table.is_numeric(name):
            self._columns[name] = self._table.numbers(name, needed=self._needed).tolist()
            self.numeric.append(self._table.find(name))
        elif name not in self._columns:
            self._columns[name] = self._table.texts(name)
        value = self._columns[name][self.index]
        return default if isinstance(value, float) and math.isnan(value) else value


def call_rowwise(function: Function, table: Table, needed: Mask, place: str) -> Evaluated:
    """Each parameter gets the column of its name, and one called `row` gets them all."""
    row, values = _Row(table, needed), np.full(len(table), np.nan)
    defaults = {
        p.name: p.default
        for p in parameters_of(function)
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        and (p.default is p.empty or table.matches(p.name))
    }

    def argument(name: str, default: Any) -> Any:
        if name == "row":
            return row
        return row[name] if default is inspect.Parameter.empty else row.get(name, default)

    with redirect_stdout(sys.stderr), np.errstate(all="ignore"):
        for row.index in np.flatnonzero(needed).tolist():
            try:
                value = function(**{name: argument(name, d) for name, d in defaults.items()})
                values[row.index] = math.nan if value is None else float(value)
            except _Missing:
                continue
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"{place}: the function failed on row {table.rows[row.index]} with {error!r}. "
                    "Let it return a number, or None to skip the row."
                ) from None
    return Evaluated(values, tuple(dict.fromkeys(row.numeric)))
