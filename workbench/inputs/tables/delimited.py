"""Text files whose fields a comma, semicolon, tab, bar or spaces separate."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from ...base.errors import InputError
from ...base.text import decode
from .grid import FORMULA_START, Grid, Row, limit_cells, tidy
from .numerals import is_number

# A comma comes after the others, since it may be a decimal mark between them. Control character
# 31 stands for a file of one column.
_ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",", _ONE_COLUMN, " ")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]
_SAMPLE = 200


def read_delimited(data: bytes, encoding: str | None) -> Grid:
    text, assumed = _decoded(data, encoding)
    if text.count("\0") > 0.2 * len(text) or re.search(r"[\x01-\x06]", text[:4000]):
        raise InputError("is not a table that can be read. Save it as CSV, XLSX or XLS.")
    text = text.lstrip("\ufeff").replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError("is a web page or XML. Open it in a spreadsheet, and save it as XLSX.")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text)
    limit_cells(text.count("\n") + (0 if separator == " " else text.count(separator)))
    grid = _split(text, separator)
    if assumed:
        grid.warnings.append(
            f"The table is not in UTF-8, and was read as {assumed}. If letters look wrong, name "
            "its encoding with --encoding, or save it as UTF-8."
        )
    return grid


def _decoded(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    if encoding is not None:
        try:
            return data.decode(encoding), None
        except (LookupError, ValueError):
            raise InputError(
                f'cannot be read in the encoding "{encoding}". Name another, such as cp1252.'
            ) from None
    text, assumed = decode(data.removeprefix(codecs.BOM_UTF8))
    if assumed is None:
        return text, None
    mixed = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[\x80-\u07ff\u0800-\ud7ff]", mixed)) > 2 * len(stray.findall(mixed)):
        mended = stray.sub(lambda c: bytes([ord(c[0]) - 0xDC00]).decode("cp1252", "replace"), mixed)
        return mended, "UTF-8 with stray letters of Windows-1252"
    # Western accents stand alone among plain letters. Other scripts come in runs.
    cells = re.split(rb"[,;\t\r\n]", data[:20_000])
    words = b" ".join(cell for cell in cells if not cell.isascii())
    if re.search(rb"[\x80-\xff]{3}", words):
        from charset_normalizer import from_bytes

        if best := from_bytes(words, cp_isolation=_CODE_PAGES).best():
            return data.decode(best.encoding, "replace"), best.encoding
    return text, assumed


def _reader(text: str, separator: str) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        text = "\n".join(line.rstrip() for line in text.split("\n"))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    """The first that cuts most lines into fields, with numbers among them under a header."""

    def merit(separator: str) -> tuple[bool, bool, bool]:
        try:
            rows = [row for row in islice(_reader(text[:500_000], separator), _SAMPLE) if any(row)]
        except csv.Error:
            return False, False, False
        numeric = [any(is_number(tidy(cell)) for cell in row) for row in rows]
        body = [row for row, found in zip(rows, numeric, strict=True) if found] or rows
        width = Counter(map(len, body)).most_common(1)[0][0] if body else 0
        cuts = width > 1 or (separator == _ONE_COLUMN and any(numeric))
        headed = any(
            len(row) >= width and not found for row, found in zip(rows, numeric, strict=True)
        )
        return cuts, cuts and 3 * sum(numeric) >= len(rows), cuts and headed

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][0] and (best != " " or merits[best][1]) else _ONE_COLUMN


def _split(text: str, separator: str) -> Grid:
    rows: list[Row] = []
    numbers: list[int] = []
    reader, line = _reader(text, separator), 1
    unclosed = 'a quotation mark (") opens a text that runs over the next rows. Close or remove it.'
    try:
        for fields in reader:
            if reader.line_num > line and _swallows_rows(fields, separator, rows):
                raise InputError(f"row {line}: {unclosed}")
            rows.append([tidy(_unguarded(cell) if cell[:1] == "'" else cell) for cell in fields])
            numbers.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {line}: a cell is too long, or {unclosed}") from None
    return Grid(rows, numbers, separator=separator)


def _swallows_rows(fields: list[str], separator: str, earlier: list[Row]) -> bool:
    width = max(map(len, earlier[-5:]), default=len(fields))
    return any("\n" in cell and cell.count(separator) >= max(width - 1, 1) for cell in fields)


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking a text as a formula."""
    return cell[1:] if cell[1:].startswith(FORMULA_START) else cell
