"""The groups of an AGS4 file as rows by heading. A fault stops nothing that is not needed."""

import csv
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ...base.errors import InputError
from .units import factor, number

_CUT_OFF = "The file seems to be cut off: get a whole copy."
_KIND = re.compile(r'\s*"?(GROUP|HEADING|UNIT|TYPE|DATA)"?\s*([,;\t]|$)')

Row = tuple[int, dict[str, str]]  # with its line


@dataclass
class Group:
    file: str
    line: int = 0  # of its headings
    headings: list[str] = field(default_factory=list)
    units: Row = field(default_factory=lambda: (0, {}))
    rows: list[Row] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)  # of the rows left out, by location

    def values(self, rows: list[Row], heading: str, quantity: str) -> list[float]:
        line, units = self.units
        scale = factor(quantity, units.get(heading, ""), f"{self.file}, line {line}")
        return [
            scale * number(row[heading], f"{self.file}, line {line}, {heading}")
            if row.get(heading)
            else np.nan
            for line, row in rows
        ]

    def of(self, location: str) -> list[Row]:
        if location in self.faults:
            raise InputError(self.faults[location])
        return [(line, row) for line, row in self.rows if row.get("LOCA_ID") == location]


def read_groups(file: str, text: str, wanted: Collection[str]) -> dict[str, Group]:
    groups = {name: Group(file) for name in wanted}
    group = None
    rows = _rows(text)
    # A spreadsheet may have saved it with another separator.
    separator = next((c for c in text.partition("GROUP")[2][:3] if c in ",;\t"), ",")
    for line, row in rows:
        place, last = f"{file}, line {line}", line == rows[-1][0]
        fix = _CUT_OFF if last else "Correct the line."
        if last and _is_open(row):
            raise InputError(f"{place}: a quotation mark is not closed. {fix}")
        kind = found[1] if (found := _KIND.match(row)) else ""
        if kind == "GROUP":
            group = groups.get([*re.findall(r"\w+", row), ""][1])
        elif group is None or kind == "TYPE" or not row.strip(f' "{separator}'):
            continue
        elif not kind:
            raise InputError(f"{place}: must begin with GROUP, HEADING, UNIT, TYPE or DATA. {fix}")
        elif not (readings := [cells[1:] for cells in _readings(row, separator)]):
            raise InputError(f"{place}: a field is too long. {fix}")
        elif kind == "HEADING":
            group.line, group.headings = line, [heading for heading in readings[0] if heading]
        else:
            _add(group, kind, line, readings, fix)
    return groups


def _add(group: Group, kind: str, line: int, readings: list[list[str]], fix: str) -> None:
    place, width = f"{group.file}, line {line}", len(group.headings)
    fitting = [fields for fields in readings if len(fields) >= width and not any(fields[width:])]
    row = dict(zip(group.headings, (fitting or readings)[0], strict=False))
    if not fitting:
        fault = f"{place}: has {len(readings[0])} values, but its group has {width} headings. {fix}"
        if kind == "UNIT" or group.headings[:1] != ["LOCA_ID"] or fix == _CUT_OFF:
            raise InputError(fault)
        group.faults.setdefault(row.get("LOCA_ID", ""), fault)
    elif kind == "DATA":
        group.rows.append((line, row))
    elif group.rows and row != group.units[1]:
        raise InputError(f"{place}: the group comes again in other units. Split the file.")
    else:
        group.units = line, row


def _rows(text: str) -> list[tuple[int, str]]:
    """With their lines. A remark that was typed over several lines is one row's."""
    rows: list[tuple[int, list[str]]] = []
    is_open = False
    for line, row in enumerate(text.rstrip().split("\n"), 1):
        if is_open and not _KIND.match(row):
            rows[-1][1].append(row)
            is_open = not row.rstrip().endswith('"')
        else:
            rows.append((line, [row]))
            is_open = _is_open(row) or (row[:1] == '"' and row.rstrip(",;\t ")[-1] != '"')
    return [(line, " ".join(parts).strip(" ")) for line, parts in rows]


def _is_open(row: str) -> bool:
    return row.count('"') % 2 == 1 and not re.search(r'[^,;\t]"$', row.rstrip(",;\t "))


def _readings(row: str, separator: str) -> Iterator[list[str]]:
    """The ways to cut a row into fields, the likeliest first.

    Programs fail to double the quotation mark in 51°28'52.5", or in 4" casing. Then a field ends
    only where a mark, a separator and a mark meet.
    """
    for strict in (True, False):
        with suppress(csv.Error):
            cells = next(
                csv.reader([row], delimiter=separator, skipinitialspace=True, strict=strict)
            )
            yield [cell.strip() for cell in cells]
        if strict and row[0] == (bare := row.rstrip(f"{separator} "))[-1] == '"':
            cells = re.split(f'" ?{separator} ?"', bare[1:-1])
            yield [cell.replace('""', '"').strip() for cell in cells]
