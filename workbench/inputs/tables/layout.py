"""Find the header and the rows of data in a grid, and say why each other row is left out."""

import math
import re
from collections import Counter
from dataclasses import dataclass

from ...base.errors import InputError
from .grid import Cell, Grid, Row, letter, limit_cells
from .header import Heading, headings_of, is_unit
from .numerals import is_missing, is_number, reading

_SAMPLE = 300
_TOTAL = re.compile(r"(?i)((grand |sub-?)?totals?|sum|summe|gesamt|σ|合计|总计)\s*[:=]?")
_STATISTIC = re.compile(
    r"(?i)(mean( value)?|average|avg|median|min(imum)?|max(imum)?|count|c\.?o\.?v|cv|sd|variance"
    r"|st(an)?d(ard)?\.? ?(dev(iation)?)?|stdev|coefficient of variation"
    r"|mittelwert|moyenne|平均值?)"
    r"\.?\s*(\(%\))?[:=]?"
)
_LIKE_A_VALUE = re.compile(r"[<>~≈-]? ?\d")
SUMMARY = "a row of totals or statistics"


@dataclass(frozen=True)
class Skipped:
    """A row that is left out, by its number in the user's file."""

    row: int
    reason: str


@dataclass(frozen=True)
class Layout:
    headings: list[Heading]
    body: list[int]  # positions in the grid
    skipped: list[Skipped]
    warnings: list[str]


def find_layout(grid: Grid, header_row: int | None) -> Layout:
    rows = grid.rows
    used = [i for i, row in enumerate(rows) if row.count(None) < len(row)]
    if not used:
        raise InputError("is empty. Check that it is the right file, and that it was saved.")
    limit_cells(len(used) * max(len(rows[i]) for i in used))
    numeric = _numeric_columns([rows[i] for i in used[:_SAMPLE]])
    if header_row is None:
        header = _find_header(grid, used[:_SAMPLE], numeric)
    elif header_row and header_row not in grid.numbers:
        raise InputError(f"has no row {header_row}. Correct --header-row.")
    else:
        header = [grid.numbers.index(header_row)] if header_row else []
    below = [i for i in used if not header or i > header[-1]]
    units = below.pop(0) if header and below and _holds_units(rows[below[0]], numeric) else None
    _fill_merges(grid, below[0] if below else len(rows))
    headings, warnings = headings_of(grid, header, units, below)

    reasons = {i: "above the header" for i in used if header and i < header[0]}
    if len(header) > 1:
        reasons |= dict.fromkeys(header, "part of a header of several rows")
    if units is not None:
        reasons[units] = "the row of units"
    reasons |= _not_data(grid, header, below, [h.column for h in headings], numeric)
    body = [i for i in below if i not in reasons]
    if _sums_up([rows[i] for i in body], numeric):
        reasons[body.pop()] = SUMMARY
    if not body:
        raise InputError("has a header but no rows of data. Check that it is the right file.")
    reasons |= dict.fromkeys(set(range(body[0], body[-1])).difference(used), "empty")
    if grid.separator and header:
        warnings += _check_field_counts(grid, max(len(rows[i]) for i in header), body)
    if summaries := [str(grid.numbers[i]) for i in sorted(reasons) if reasons[i] == SUMMARY]:
        warnings.append(f"Left out as totals or statistics: row {', '.join(summaries[:20])}.")
    skipped = [Skipped(grid.numbers[i], reasons[i]) for i in sorted(reasons)]
    return Layout(headings, body, skipped, warnings)


def _is_text(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and not is_number(cell)


def _filled(row: Row) -> set[int]:
    return {j for j, cell in enumerate(row) if cell is not None}


def _numeric_columns(rows: list[Row]) -> set[int]:
    """Those with as many numbers as texts, from their first number down."""
    balance: Counter[int] = Counter()
    for row in rows:
        for j, cell in enumerate(row):
            if is_number(cell):
                balance[j] += 1
            elif j in balance and _is_text(cell):
                balance[j] -= 1
    return {j for j, surplus in balance.items() if surplus >= 0}


def _is_data(row: Row, numeric: set[int]) -> bool:
    cells = [row[j] for j in numeric if j < len(row)]
    # "110 kN" is a value with a fault, and must not pass for a column's name.
    faulty = sum(_is_text(cell) and bool(_LIKE_A_VALUE.match(str(cell))) for cell in cells)
    return sum(map(is_number, cells)) + faulty >= max(sum(map(_is_text, cells)) - faulty, 1)


def _is_comment(row: Row) -> bool:
    first = row[0] if row else None
    if not isinstance(first, str):
        return False
    return first.startswith(("# ", "```")) or (first[0] == "#" and len(_filled(row)) == 1)


def _find_header(grid: Grid, used: list[int], numeric: set[int]) -> list[int]:
    """The header's one or more rows: the first texts that stand over most of the numbers."""
    rows = grid.rows
    data = {i for i in used if _is_data(rows[i], numeric) and not _is_comment(rows[i])}
    if not data:
        return [max(used, key=lambda i: len(_filled(rows[i])))]
    counts = Counter(j for i in data for j in _filled(rows[i]) & numeric)
    most = max(counts.values(), default=0)
    wanted = {j for j, count in counts.items() if 2 * count >= most}
    block: list[int] = []
    for i in used:
        if i not in data:
            block.append(i)
            continue
        # A title may carry a number, and so look like data. No header stands over it.
        named = [k for k in block if not _holds_units(rows[k], numeric)] or block
        covers = {k: sum(_is_text(rows[k][j]) for j in wanted if j < len(rows[k])) for k in named}
        covers = {k: n for k, n in covers.items() if n and not _is_lone(rows[k], rows[i])}
        if covers and 2 * max(covers.values()) >= len(wanted):
            last = max(k for k in covers if 2 * covers[k] >= max(covers.values()))
            last += last + 1 in covers
            return [k for k in (last - 2, last - 1) if _is_upper(grid, k, last, block)] + [last]
        block = []
    raise InputError(
        "no header was found above the numbers. Add a row of column names, or name its row with "
        "--header-row; with --header-row 0 the columns are called A, B, C and so on."
    )


def _is_lone(row: Row, data: Row) -> bool:
    """A title or a heading between rows, as opposed to a header."""
    return len(_filled(row)) == 1 and len(_filled(data)) > 2


def _is_upper(grid: Grid, i: int, last: int, block: list[int]) -> bool:
    """Whether the row holds names for groups of the columns that row `last` names."""
    if any(k not in block for k in range(i, last)) or _is_comment(grid.rows[i]):
        return False
    filled, below = _filled(grid.rows[i]), _filled(grid.rows[last])
    if any(str(cell).startswith("Unnamed: ") for cell in grid.rows[i]):
        return False
    return len(filled) > 1 or min(filled) > min(below)


def _holds_units(row: Row, numeric: set[int]) -> bool:
    cells = [row[j] for j in numeric if j < len(row) and row[j] is not None]
    units = [cell for cell in cells if is_unit(cell)]
    # Dashes beside a name are a test without values.
    if all(map(is_missing, cells)) and any(_is_text(c) and not is_unit(c) for c in row):
        return False
    return not any(map(is_number, cells)) and len(units) > 0.6 * len(cells)


def _fill_merges(grid: Grid, first: int) -> None:
    """A cell merged down over several rows of data holds for each of them."""
    for top, bottom, left, _ in grid.merges:
        if first <= top < len(grid.rows) and left < len(grid.rows[top]):
            for row in grid.rows[top + 1 : bottom]:
                if row.count(None) < len(row):
                    row.extend([None] * (left + 1 - len(row)))
                    row[left] = grid.rows[top][left]


def _not_data(
    grid: Grid, header: list[int], below: list[int], columns: list[int], numeric: set[int]
) -> dict[int, str]:
    reasons: dict[int, str] = {}
    headers = [grid.rows[i] for i in header]
    at_end, has_numbers = True, bool(numeric.intersection(columns))
    for above, i in reversed(list(enumerate(below))):
        row = grid.rows[i]
        cells = [row[j] for j in columns if j < len(row) and row[j] is not None]
        label = cells[0] if cells and isinstance(cells[0], str) else ""
        alone = len(cells) == 1 and has_numbers and _is_text(label)
        if not cells:
            reasons[i] = "empty"
        elif row in headers:
            reasons[i] = "the header again"
        elif _TOTAL.fullmatch(label) or (at_end and above >= 3 and _STATISTIC.fullmatch(label)):
            reasons[i] = SUMMARY
        elif (alone and (len(columns) > 2 or label.startswith(("#", "```")))) or (
            _is_comment(row) and not _is_data(row, numeric)
        ):
            reasons[i] = "a note or a heading, with no values"
        else:
            at_end = False
    return reasons


def _sums_up(rows: list[Row], numeric: set[int]) -> bool:
    """Whether the last row is a total without a label: sums alone, in two columns or more."""
    if len(rows) < 4 or len(columns := _filled(rows[-1])) < 2 or not columns <= numeric:
        return False

    def value(row: Row, j: int) -> float:
        cell = row[j] if j < len(row) else None
        if isinstance(cell, str):
            cell = next((x for x in reading(cell) if x is not None), None)
        return cell if isinstance(cell, float) else 0.0

    return all(
        (total := value(rows[-1], j)) > 0
        and math.isclose(total, sum(value(row, j) for row in rows[:-1]), rel_tol=1e-4)
        for j in columns
    )


def _check_field_counts(grid: Grid, width: int, body: list[int]) -> list[str]:
    """In a text file, a separator too many or too few moves values into other columns."""
    for i in body:
        if len(row := grid.rows[i]) > width and (last := max(_filled(row))) >= width:
            raise InputError(
                f"row {grid.numbers[i]} runs to column {letter(last)}, but the header ends at "
                f"{letter(width - 1)}. Put quotes round any value that holds the separator, such "
                "as a number with a decimal comma, or complete the header."
            )
    usual = Counter(len(grid.rows[i]) for i in body).most_common(1)[0][0]
    short = [str(grid.numbers[i]) for i in body if len(grid.rows[i]) < min(usual, width)]
    if not short:
        return []
    return [
        f"Row {', '.join(short[:20])}: fewer fields than in the other rows. The last columns were "
        "taken as empty; check that no separator is missing."
    ]
