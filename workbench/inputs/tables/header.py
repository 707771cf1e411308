"""Columns' names and units, from a header of one or more rows."""

import re
from collections import Counter
from dataclasses import dataclass

from .grid import Cell, Grid, letter
from .numerals import is_missing

_UNIT = (
    r"(?:[mckµμ]?m|[kKM]?N[·.]?m{0,2}|[kKMG]?[Pp]a|psi|ksi|kips?|lbf?|in|ft|kg|sec|days?|years?"
    r"|deg|rad|°C?|%|‰)\^?[234²³]?"
)
_UNITS = re.compile(rf"\[.*\]|\(.*\)|{_UNIT}(?: ?[/·*] ?(?:{_UNIT}|s))*|(?i:units?)")
_WITH_UNIT = re.compile(r"(.*?\S)\s*+(?:\(([^()]*)\)|\[([^\[\]]*)\])")


@dataclass(frozen=True)
class Heading:
    column: int
    name: str  # unique in its table
    unit: str
    aliases: tuple[str, ...]  # other ways to name it, which may not be unique


def is_unit(cell: Cell) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and bool(_UNITS.fullmatch(cell)))


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell if isinstance(cell, str) else ""


def headings_of(
    grid: Grid, header: list[int], units: int | None, below: list[int]
) -> tuple[list[Heading], list[str]]:
    """The table's columns, and any warning about cells beside it."""
    width = max(len(grid.rows[i]) for i in header + below)
    parts = _parts(grid, header, width) if header else [[letter(j)] for j in range(width)]
    filled = Counter(j for i in below[:2000] for j, c in enumerate(grid.rows[i]) if c is not None)
    end = _end_of_table(parts, filled)
    columns = [j for j in range(end) if parts[j] or filled[j]]
    short = {j: parts[j][-1] if parts[j] else letter(j) for j in columns}
    full = {j: " ".join(parts[j]) or letter(j) for j in columns}
    shorts, fulls = Counter(short.values()), Counter(full.values())
    unit_row = grid.rows[units] if units is not None else []
    headings = []
    for j in columns:
        name = short[j] if shorts[short[j]] == 1 else full[j]
        name = name if fulls[full[j]] == 1 else f"{full[j]} @{letter(j)}"
        split = _WITH_UNIT.fullmatch(short[j])
        unit = unit_row[j] if j < len(unit_row) and not is_missing(unit_row[j]) else None
        unit = as_text(unit).strip("()[]") or (split and (split[2] or split[3])) or ""
        bare = (split[1], " ".join([*parts[j][:-1], split[1]])) if split else ()
        headings.append(Heading(j, name, unit, (*parts[j], full[j], *bare)))
    if end == width:
        return headings, []
    return headings, [f"A second table, to the right of column {letter(end)}, was not read."]


def _parts(grid: Grid, header: list[int], width: int) -> list[list[str]]:
    """Each column's names from the top down. A group's name holds until the next group."""
    lines = [
        [as_text(c) for c in grid.rows[i]] + [""] * (width - len(grid.rows[i])) for i in header
    ]
    for i, line in zip(header[:-1], lines, strict=False):
        spans = [(left, right) for top, _, left, right in grid.merges if top == i and left < width]
        for left, right in spans:
            line[left:right] = [line[left]] * len(line[left:right])
        for j in range(1, width) if not spans else ():
            if not line[j] and lines[-1][j] and lines[-1][j - 1]:
                line[j] = line[j - 1]
    return [list(dict.fromkeys(filter(None, names))) for names in zip(*lines, strict=True)]


def _end_of_table(parts: list[list[str]], filled: Counter[int]) -> int:
    """The gap before a table beside this one, which shows by repeating a name."""
    most = max(filled.values(), default=0)
    last_seen = {tuple(names): j for j, names in enumerate(parts) if names}
    reach = 0
    for j, names in enumerate(parts):
        if names:
            reach = max(reach, last_seen[tuple(names)])
        elif reach > j and filled[j] <= most / 2:
            return j
    return len(parts)
