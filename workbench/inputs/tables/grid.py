"""A sheet's cells as they stand in the file, before any header is sought."""

import re
import unicodedata
from dataclasses import dataclass, field

from ...base.errors import InputError

LARGEST_FILE = 100_000_000
LARGEST_UNPACKED = 200_000_000
MOST_CELLS = 10_000_000

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
# What a spreadsheet would take as the start of a formula.
FORMULA_START = ("=", "+", "-", "@")


class Uncomputed:
    """A formula cell whose value the workbook does not store."""


Cell = str | float | Uncomputed | None
Row = list[Cell]


@dataclass
class Grid:
    rows: list[Row]
    numbers: list[int]  # of the rows, as the user's program shows them
    sheet: str | None = None
    separator: str | None = None  # of a text file
    # First row, row after the last, first column, column after the last; from 0.
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def tidy(text: str) -> str | None:
    """Without what the user cannot see, so that texts which look the same are the same."""
    if not (text.isascii() and text.isprintable()):
        text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    return text.strip() or None


def letter(column: int) -> str:
    """A, B, ..., AA for 0, 1, ..., 26."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def limit_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"spans more than the limit of {MOST_CELLS:,} cells. Delete the rows and columns "
            "that are not needed, stray cells far from the table too."
        )
