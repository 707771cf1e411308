"""Open a table, whatever its format."""

import os
from collections.abc import Collection

from ...base.errors import InputError, did_you_mean, in_file
from .delimited import read_delimited
from .grid import LARGEST_FILE, Grid
from .layout import find_layout
from .table import Table
from .workbook import Sheets, xls_sheets, xlsx_sheets

_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Collection[str] = (),
) -> Table:
    """Read a CSV, TSV, XLSX or XLS file. Its content tells which, and its name does not.

    Without `sheet`, it is the first sheet with numbers and most of `columns`. The other options
    settle what a file leaves open: the header's row (0 for none), a text file's encoding, and
    the decimal mark, "point" or "comma".
    """
    file = os.fspath(path)
    if decimal not in _MARKS:
        raise InputError(f'--decimal: must be point or comma, not "{decimal}".')

    def table_of(grid: Grid) -> Table:
        with in_file(file if grid.sheet is None else f'{file}, sheet "{grid.sheet}"'):
            return Table(file, grid, find_layout(grid, header_row), _MARKS[decimal])

    with in_file(file):
        sheets = _open(file, sheet, encoding)
    tables: list[Table] = []
    faults: list[InputError] = []
    for read in sheets.values():
        with in_file(file):
            grid = read()
        try:
            tables.append(table := table_of(grid))
        except InputError as fault:
            faults.append(fault)
            continue
        if len(sheets) == 1:
            return table
        if all(map(table.matches, columns)) and _has_numbers(table):
            break
    else:
        if not tables:
            raise faults[0] if faults else InputError(f"{file}: has no sheet with cells.")
        table = max(
            tables, key=lambda t: (sum(bool(t.matches(c)) for c in columns), _has_numbers(t))
        )
    table.other_sheets = tuple(name for name in sheets if name != table.sheet)
    return table


def _has_numbers(table: Table) -> bool:
    return any(map(table.is_numeric, table.names))


def _open(file: str, sheet: str | None, encoding: str | None) -> Sheets:
    try:
        with open(file, "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > LARGEST_FILE
            data = b"" if too_large else stream.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    if too_large or len(data) > LARGEST_FILE:
        raise InputError(
            f"is larger than the limit of {LARGEST_FILE / 1e6:g} MB. Is it the right file?"
        )
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        if sheet is not None:
            raise InputError("is a text file, which has no sheets. Leave out --sheet.")
        return {"": lambda: read_delimited(data, encoding)}
    if encoding is not None:
        raise InputError("is a workbook, which knows its encoding. Leave out --encoding.")
    sheets = xlsx_sheets(data) if data.startswith(b"PK") else xls_sheets(data)
    if sheet is None:
        return sheets
    for name in sorted(sheets, key=lambda name: name != sheet):
        if name.strip().casefold() == sheet.strip().casefold():
            return {name: sheets[name]}
    raise InputError(f'there is no sheet "{sheet}". {did_you_mean(sheet, sheets)}')
