"""A DataFrame, or a dict of columns, as a table."""

import math
from numbers import Real
from typing import Any

import numpy as np

from ...base.errors import InputError, in_file
from .grid import Cell, Grid, tidy
from .layout import find_layout
from .table import Table

NAME = "DataFrame"


def is_frame(value: Any) -> bool:
    return hasattr(value, "items")


def table_of(frame: Any, decimal: str | None = None) -> Table:
    """Its rows are numbered as in a sheet, where the header is row 1."""
    if any(getattr(getattr(frame, "index", None), "names", ())):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [[tidy(_heading(name)), *map(_cell, values)] for name, values in frame.items()]
    with in_file(NAME):
        if len(set(map(len, columns))) > 1:
            raise InputError("its columns differ in length. Give each a value for every row.")
        rows = [list(row) for row in zip(*columns, strict=True)]
        grid = Grid(rows, list(range(1, len(rows) + 1)))
        return Table(
            NAME, grid, find_layout(grid, 1), {"point": ".", "comma": ","}.get(decimal or "")
        )


def _heading(name: Any) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _cell(value: Any) -> Cell:
    if isinstance(value, Real | np.bool_):
        return float(value) if math.isfinite(value) else None if value != value else str(value)
    return None if str(value) in ("None", "<NA>", "NaT") else tidy(str(value))
