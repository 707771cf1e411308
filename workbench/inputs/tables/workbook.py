"""XLSX and XLS workbooks, as the values that they store."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ...base.errors import InputError
from .grid import LARGEST_UNPACKED, Cell, Grid, Row, Uncomputed, limit_cells, tidy

# Each sheet by name, with the function that reads it. Hidden sheets come last.
Sheets = dict[str, Callable[[], Grid]]

_MOST_ROWS = 2**20

# openpyxl's streaming reader reports none of these three.
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'row [^<>]*hidden="(?:1|true)"')
_UNCOMPUTED = re.compile(
    rb'<(?:\w+:)?c (?![^<>]*t="str")[^<>]*?\br="([A-Z]+\d+)"[^<>]*>\s*'
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\s*(?:/>|></(?:\w+:)?v>)\s*)?</(?:\w+:)?c>"
)


@contextmanager
def _parsing() -> Iterator[None]:
    # A damaged workbook makes these libraries raise errors of a dozen kinds.
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            "is damaged, has a password, or is another kind of file than XLSX or XLS. Open it in "
            "a spreadsheet, and save it as XLSX without a password."
        ) from None


def xlsx_sheets(data: bytes) -> Sheets:
    with _parsing():
        # zipfile reads no more than a member declares, so the declared sizes can be trusted.
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > LARGEST_UNPACKED:
            raise InputError(
                f"unpacks to {unpacked / 1e6:.0f} MB, past the limit of "
                f"{LARGEST_UNPACKED / 1e6:g} MB. Save the table alone, as CSV."
            )
        from openpyxl import load_workbook

        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    return {sheet.title: partial(_xlsx_grid, sheet) for sheet in sheets}


def _xlsx_grid(sheet: Any) -> Grid:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    rows: list[Row] = []
    count = 0
    with _parsing():
        sheet.reset_dimensions()  # some programs state the wrong ones
        for values in sheet.iter_rows(values_only=True):
            if len(rows) == _MOST_ROWS:
                raise ValueError("no spreadsheet has this row")
            limit_cells(count := count + len(values) + 1)
            rows.append([_cell(value) for value in values])
        grid = Grid(rows, list(range(1, len(rows) + 1)), sheet.title)
        with sheet._get_source() as source:
            xml = source.read()
        for span in _MERGE.findall(xml):
            left, top, right, bottom = range_boundaries(span.decode())
            grid.merges.append((top - 1, bottom, left - 1, right))
        for place in _UNCOMPUTED.findall(xml) if re.search(rb"[<:]f[ >]", xml) else ():
            row, column = coordinate_to_tuple(place.decode())
            rows[row - 1][column - 1] = Uncomputed()
    _warn_of_hidden(grid, len(_HIDDEN_ROW.findall(xml)))
    return grid


def xls_sheets(data: bytes) -> Sheets:
    import xlrd

    with _parsing():
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    sheets = sorted(book.sheets(), key=lambda sheet: sheet.visibility != 0)
    return {sheet.name: partial(_xls_grid, sheet) for sheet in sheets}


def _xls_grid(sheet: Any) -> Grid:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2e6:
            return xlrd.xldate_as_datetime(cell.value, sheet.book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with _parsing():
        rows = [[_cell(value(cell)) for cell in row] for row in sheet.get_rows()]
    grid = Grid(rows, list(range(1, len(rows) + 1)), sheet.name, merges=list(sheet.merged_cells))
    _warn_of_hidden(grid, sum(bool(row.hidden) for row in sheet.rowinfo_map.values()))
    return grid


def _cell(value: Any) -> Cell:
    if value is None or type(value) is float:
        return value
    if type(value) is int:
        return float(value)
    return tidy(value if isinstance(value, str) else str(value).removesuffix(" 00:00:00"))


def _warn_of_hidden(grid: Grid, count: int) -> None:
    if count:
        grid.warnings.append(
            f"The sheet hides or filters out {count} row(s). They were read like the others."
        )
