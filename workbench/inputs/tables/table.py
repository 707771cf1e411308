"""A table that has been read: its columns by name, as numbers or as text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from .grid import Cell, Grid, Uncomputed, letter, tidy
from .header import as_text
from .layout import Layout
from .numerals import NOT_A_NUMBER, Reading, is_missing, reading

Mask = NDArray[np.bool_]


class Table:
    """A column is turned into numbers when it is asked for, so one that nobody uses may hold
    anything. Every fault is an InputError that names the file, and the cell if there is one.
    """

    def __init__(self, file: str, grid: Grid, layout: Layout, decimal: str | None) -> None:
        self.sheet = grid.sheet
        self.other_sheets: tuple[str, ...] = ()  # if the reader chose among several
        self.label = file if grid.sheet is None else f'{file}, sheet "{grid.sheet}"'
        self.names = tuple(heading.name for heading in layout.headings)
        self.units = {heading.name: heading.unit for heading in layout.headings}
        self.rows = [grid.numbers[i] for i in layout.body]  # their numbers in the file
        self.skipped = tuple(layout.skipped)
        self.warnings = (*grid.warnings, *layout.warnings)
        self._headings = {heading.name: heading for heading in layout.headings}
        self._body = [grid.rows[i] for i in layout.body]
        self._separator, self._decimal = grid.separator, decimal
        self._read: dict[str, dict[str, Reading]] = {}
        self._parsed: dict[str, tuple[NDArray[np.float64], dict[int, str]]] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def matches(self, name: str) -> list[str]:
        """The columns that a name may mean: as spelt; else without the unit or the group's name;
        else whatever the case, spaces and underscores.
        """
        name = tidy(name) or ""
        if name in self._headings:
            return [name]
        for fold in (str, _folded):
            found = [
                heading.name
                for heading in self._headings.values()
                if fold(name) in map(fold, (heading.name, *heading.aliases))
            ]
            if found:
                return found
        return []

    def find(self, name: str) -> str:
        """The one column's own name."""
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f'{self.label}: "{name}" may mean {_listed(found)}. Name one in full.')
        folded = {_folded(known): known for known in self.names}
        near = get_close_matches(_folded(name), folded, n=3)
        near += [key for key in folded if _folded(name) in key and key not in near][:3]
        hint = f"Did you mean {_listed(folded[key] for key in near)}? " if near else ""
        known = ", ".join(f'"{known[:50]}"' for known in self.names[:40])
        raise InputError(f'{self.label}: there is no column "{name}". {hint}The columns: {known}.')

    def cell(self, name: str, index: int) -> str:
        """The cell's address, such as F41."""
        return f"{letter(self._headings[self.find(name)].column)}{self.rows[index]}"

    def place(self, name: str, index: int) -> str:
        """How a message names a cell."""
        return f"{self.label}, cell {self.cell(name, index)}"

    def texts(self, name: str) -> list[str]:
        """The cells as text, and "" for an empty one."""
        return [as_text(cell) for cell in self._cells(self.find(name))]

    def numbers(self, name: str, *, needed: Mask | None = None) -> NDArray[np.float64]:
        """The cells as numbers, with NaN for those that are empty, a dash or n/a.

        Any other cell that is no number is an error, or NaN if its row is not `needed`.
        """
        values, faults = self._parse(self.find(name))
        for index, fault in faults.items():
            if needed is None or needed[index]:
                raise InputError(f"{self.place(name, index)}: {fault}")
        return values.copy()

    def is_numeric(self, name: str) -> bool:
        """Whether most of the column's filled cells are numbers."""
        name = self.find(name)
        readings = self._readings(name)
        filled = [cell for cell in self._cells(name) if not is_missing(cell)]
        texts = sum(isinstance(cell, str) and readings[cell] == NOT_A_NUMBER for cell in filled)
        return 2 * texts < len(filled)

    def values(self, name: str) -> list[float | str | None]:
        """Numbers where a numeric column has them, and otherwise the text, or None."""
        texts = self.texts(name)
        if not self.is_numeric(name):
            return [text or None for text in texts]
        numbers = self._parse(self.find(name))[0].tolist()
        return [(t or None) if math.isnan(x) else x for x, t in zip(numbers, texts, strict=True)]

    def _cells(self, name: str) -> list[Cell]:
        j = self._headings[name].column
        return [row[j] if j < len(row) else None for row in self._body]

    def _readings(self, name: str) -> dict[str, Reading]:
        if name not in self._read:
            texts = {cell for cell in self._cells(name) if isinstance(cell, str)}
            self._read[name] = {text: reading(text) for text in texts}
        return self._read[name]

    def _marks(self, name: str) -> set[str]:
        """The decimal marks that some cell of the column leaves no doubt about."""
        found = self._readings(name).values()
        return {
            "." if r.comma is None else "," for r in found if (r.point is None) != (r.comma is None)
        }

    @cached_property
    def _file_marks(self) -> set[str]:
        return {mark for name in self.names if self.is_numeric(name) for mark in self._marks(name)}

    def _mark(self, name: str) -> str | None:
        """The decimal mark of the column's cells such as 1,234, if the file settles it."""
        marks = self._marks(name) or self._file_marks
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        texts = self._readings(name)
        if any("," in text for text in texts):
            return None
        # 1.234 is taken at its word, unless the file is of a kind that has decimal commas, or
        # the column also has the likes of 987.
        hundreds = any(re.fullmatch(r"\d{3}", text) for text in texts)
        return None if self._separator == ";" or (hundreds and self._separator != ",") else "."

    def _parse(self, name: str) -> tuple[NDArray[np.float64], dict[int, str]]:
        if name not in self._parsed:
            readings = self._readings(name)
            doubt = any(None not in r and r.point != r.comma for r in readings.values())
            mark = self._decimal or (self._mark(name) if doubt else None)
            known = {text: self._number(text, r, mark) for text, r in readings.items()}
            values, faults = np.full(len(self), np.nan), {}
            for i, cell in enumerate(self._cells(name)):
                value = known[cell] if isinstance(cell, str) else cell
                if isinstance(value, float):
                    values[i] = value
                elif isinstance(value, Uncomputed):
                    faults[i] = (
                        "this formula has no stored value. Open the workbook in a spreadsheet, "
                        "and save it again."
                    )
                elif value is not None:
                    faults[i] = value
            self._parsed[name] = values, faults
        return self._parsed[name]

    def _number(self, text: str, found: Reading, mark: str | None) -> float | str | None:
        """The value, or what is wrong with it, or None if the cell says that there is none."""
        if found == NOT_A_NUMBER:
            fault = f'"{text[:60]}" is not a number. Correct it, or leave it empty to skip the row.'
            return None if is_missing(text) else fault
        if found.point == found.comma:
            return found.point
        if None in found and self._decimal is None:
            return found.comma if found.point is None else found.point
        if mark is None:
            return (
                f'"{text}" may be {found.point:g} or {found.comma:g}, and the file does not settle '
                "which. Name the decimal mark with --decimal point or --decimal comma."
            )
        value = found.point if mark == "." else found.comma
        return f'"{text}" does not fit --decimal. Correct one of them.' if value is None else value


def _folded(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def _listed(names: Iterable[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)
