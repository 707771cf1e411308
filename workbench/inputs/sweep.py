"""The [sweep] table, as a list of points. A point maps dotted keys to values."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from itertools import combinations, product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError, in_file

if TYPE_CHECKING:
    from .tables import Table

MOST_POINTS = 10_000
LISTED = "points"
_WORDS = ("title", "description")
_EXAMPLE = '"variables.cu.cov" = [0.1, 0.3, 0.5]'

Point = dict[str, Any]


def plain_key(key: str) -> str:
    """One spelling for soil[0].cohesion and soil.0.cohesion."""
    return re.sub(r"\[(\d+)\]", r".\1", key.strip())


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A dotted key that has no quotes arrives as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def split_changes(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> tuple[Point, Point]:
    """The sweep after the changes, and the other changes. To set a swept key is to fix it."""
    table = changes.get("sweep", tables.get("sweep", {}))
    if not isinstance(table, dict):
        raise InputError(f"sweep: must be a table of keys, such as {_EXAMPLE}.")
    sweep, rest = dict(flattened(table)), {}
    for key, value in changes.items():
        if key == "sweep":
            continue
        name = key.removeprefix("sweep.").strip("\"'")
        same = next((known for known in sweep if plain_key(known) == plain_key(name)), name)
        if key.startswith("sweep."):
            sweep[same] = value
        else:
            sweep.pop(same, None)
            rest[key] = value
    return sweep, rest


def points_of(
    sweep: Mapping[str, Any], folder: Path, case: Mapping[str, Any] | None = None
) -> tuple[list[Point], list[str]]:
    """Each listed point with each combination of the other keys, and any warnings.

    A table's headings take their capitals from `case`.
    """
    axes = {key: values for key, values in sweep.items() if key != LISTED}
    for key, values in axes.items():
        if not isinstance(values, list) or not values:
            raise InputError(f'sweep."{key}": must be a list of values, as in {_EXAMPLE}.')
    listed, warnings = _listed(sweep.get(LISTED, [{}]), folder, case or {})
    if (count := len(listed) * math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(
            f"sweep: it has {count:,} points, and the limit is {MOST_POINTS:,}. Use fewer values, "
            "or divide the study."
        )
    for keys in {tuple(point) for point in listed}:
        for a, b in combinations([*keys, *axes], 2):
            if plain_key(a) == plain_key(b):
                raise InputError(f'sweep: "{a}" is swept twice. Remove one of them.')
    grid = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    return [point | more for point in listed for more in grid], warnings


def _listed(points: Any, folder: Path, case: Mapping[str, Any]) -> tuple[list[Point], list[str]]:
    if isinstance(points, str):
        with in_file(f"sweep.{LISTED}"):
            return _from_table(folder / points, case)
    if not (isinstance(points, list) and points and all(isinstance(p, dict) for p in points)):
        raise InputError(
            f'sweep.{LISTED}: must name a table, such as "points.csv", or list the points, such '
            'as [{ "model.height" = 5, "model.run" = 10 }].'
        )
    return [dict(flattened(point)) for point in points], []


def _from_table(path: Path, case: Mapping[str, Any]) -> tuple[list[Point], list[str]]:
    from .sweep_keys import is_remark, may_be_key, spelt
    from .tables import read_table

    table = read_table(path)
    columns, notes = {}, []
    for name in table.names:
        if is_remark(name):
            continue
        if not (table.is_numeric(name) or may_be_key(name, case)):
            notes.append(f'{table.label}: "{name}" is no key, so its column was taken as remarks.')
            continue
        with in_file(table.label):
            key = spelt(name, case)
            if key in columns:
                raise InputError(f'"{key}" heads two columns. Remove one of them.')
        columns[key] = table.texts(name) if key in _WORDS else _values(table, name)
    if not columns:
        raise InputError(f"{table.label}: no column has a key at its head, such as model.height.")
    points = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if not points:
        raise InputError(f"{table.label}: it has no rows below its header. Add the points.")
    skipped = [f"{table.label}: row {s.row} is not a point ({s.reason})." for s in table.skipped]
    return points, [*table.warnings, *notes, *skipped]


def _values(table: "Table", name: str) -> list[Any]:
    values = [_value(cell) for cell in table.values(name)]
    for row, value in enumerate(values):
        if value is None:
            raise InputError(
                f"{table.place(name, row)}: this cell is empty. Give it a value, or if the column "
                'holds remarks, head it "remarks".'
            )
        # Where a mark may be a decimal point or a separator of thousands, this says so.
        if isinstance(value, str) and re.fullmatch(r"[-+\d., ]+", value):
            table.numbers(name)
    return values


def _value(cell: float | str | None) -> Any:
    """A table has no whole numbers, lists or truth values of its own."""
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    if cell is not None and (
        cell.startswith(("[", "{")) or cell.lower() in ("inf", "true", "false")
    ):
        try:
            return tomllib.loads(f"value = {cell if cell[0] in '[{' else cell.lower()}")["value"]
        except (ValueError, RecursionError):
            return cell
    return cell


def shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, dict):
        return f"{{{described(value)}}}"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def described(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {shown(value)}" for key, value in point.items())
