"""Write a table so that a spreadsheet takes no text in it as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from ...base.folder import write_bytes, write_text
from .grid import FORMULA_START

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(path: Path, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """XLSX if the name ends so, and otherwise CSV. None and NaN give empty cells."""
    lines = ([_plain(value) for value in row] for row in chain([names], rows))
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, lines)
        return
    text = io.StringIO()
    # Quotes round all text, since a spreadsheet may split at semicolons as well.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_guarded(value) for value in line] for line in lines)
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    write_text(path, "\ufeff" + text.getvalue())


def _plain(value: Any) -> str | float | None:
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    return value if value is None or type(value) is int else _CONTROL.sub("", str(value))


def _guarded(value: str | float | None) -> str | float | None:
    if isinstance(value, str) and len(value) > 1 and value.lstrip().startswith(FORMULA_START):
        return "'" + value.lstrip()
    return value


def _write_workbook(path: Path, lines: Iterable[list[str | float | None]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")

    def text_cell(text: str) -> Any:
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    for line in lines:
        sheet.append([text_cell(value) if isinstance(value, str) else value for value in line])
    data = io.BytesIO()
    book.save(data)
    write_bytes(path, data.getvalue())
