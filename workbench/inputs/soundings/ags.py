"""AGS4: readings in the group SCPT, their cones in SCPG, and their places in LOCA."""

import csv
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ...base.errors import InputError
from .readings import assemble
from .sounding import Sounding
from .units import factor, number

_HEADINGS = {"SCPT_DPTH": "depth", "SCPT_RES": "qc", "SCPT_QT": "qt", "SCPT_FRES": "fs"}
_HEADINGS |= {f"SCPT_PWP{k}": f"u{k}" for k in (1, 2, 3)}
_GRIDS = (("LOCA_NATE", "LOCA_NATN"), ("LOCA_LOCX", "LOCA_LOCY"))
_CUT_OFF = "The file seems to be cut off: get a whole copy."

_Row = tuple[int, dict[str, str]]  # with its line


@dataclass
class _Group:
    file: str
    line: int = 0  # of its headings
    headings: list[str] = field(default_factory=list)
    units: _Row = field(default_factory=lambda: (0, {}))
    rows: list[_Row] = field(default_factory=list)

    def values(self, rows: list[_Row], heading: str, quantity: str) -> list[float]:
        line, units = self.units
        scale = factor(quantity, units.get(heading, ""), f"{self.file}, line {line}")
        return [
            scale * number(row[heading], f"{self.file}, line {line}, {heading}")
            if row.get(heading)
            else np.nan
            for line, row in rows
        ]

    def of(self, location: str) -> list[_Row]:
        return [(line, row) for line, row in self.rows if row.get("LOCA_ID") == location]


def read_ags(file: str, text: str) -> list[Sounding]:
    groups = _groups(file, text)
    readings = groups["SCPT"]
    if not readings.rows:
        last = text.rstrip().count("\n") + 1
        raise InputError(
            f"{file}, line {last}: the file ends with no DATA in a group SCPT, which holds a "
            "cone's readings. Check that it is the right file, and whole."
        )
    for wanted in (("LOCA_ID",), ("SCPT_DPTH",), ("SCPT_RES", "SCPT_QT")):
        if not set(wanted) & set(readings.headings):
            raise InputError(
                f"{file}, line {readings.line}: the group SCPT has no column {wanted[0]}. Add it, "
                "or export the file again."
            )
    pushes: dict[str, dict[str, list[_Row]]] = defaultdict(lambda: defaultdict(list))
    for line, row in readings.rows:
        pushes[row["LOCA_ID"]][row.get("SCPG_TESN", "")].append((line, row))
    return [
        _sounding(groups, location, name, rows)
        for location, tests in pushes.items()
        for name, rows in _joined(readings, location, tests).items()
    ]


def _groups(file: str, text: str) -> dict[str, _Group]:
    groups: dict[str, _Group] = defaultdict(lambda: _Group(file))
    group = None
    rows = text.rstrip().split("\n")
    # A spreadsheet may have saved it with another separator.
    separator = next((c for c in text.partition("GROUP")[2][:3] if c in ",;\t"), ",")
    for line, row in enumerate(rows, 1):
        place = f"{file}, line {line}"
        fix = _CUT_OFF if line == len(rows) else "Correct the line."
        try:
            cells = next(csv.reader([row.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"{place}: a field is too long. {fix}") from None
        kind, *fields = [cell.strip() for cell in cells] or [""]
        if line == len(rows) and row.count('"') % 2:
            raise InputError(f"{place}: a quotation mark is not closed. {fix}")
        if kind == "GROUP":
            wanted = bool(fields) and fields[0] in ("SCPT", "SCPG", "LOCA")
            group = groups[fields[0]] if wanted else None
        elif group is None or kind == "TYPE" or not (kind or any(fields)):
            continue
        elif kind == "HEADING":
            group.line, group.headings = line, [heading for heading in fields if heading]
        elif kind not in ("UNIT", "DATA"):
            raise InputError(f"{place}: must begin with GROUP, HEADING, UNIT, TYPE or DATA. {fix}")
        elif len(fields) < len(group.headings) or any(fields[len(group.headings) :]):
            raise InputError(
                f"{place}: has {len(fields)} values, but its group has {len(group.headings)} "
                f"headings. {fix}"
            )
        elif kind == "UNIT":
            units = dict(zip(group.headings, fields, strict=False))
            if group.rows and units != group.units[1]:
                raise InputError(f"{place}: the group comes again in other units. Split the file.")
            group.units = line, units
        else:
            group.rows.append((line, dict(zip(group.headings, fields, strict=False))))
    return groups


def _joined(readings: _Group, location: str, tests: dict[str, list[_Row]]) -> dict[str, list[_Row]]:
    """Pushes that follow each other down one hole are one sounding. Those that overlap are not."""
    spans = {k: readings.values([r[0], r[-1]], "SCPT_DPTH", "depth") for k, r in tests.items()}
    order = sorted(tests, key=lambda test: spans[test][0])
    if all(spans[a][1] <= spans[b][0] for a, b in pairwise(order)):
        return {location: [row for test in order for row in tests[test]]}
    return {f"{location}/{test}": rows for test, rows in tests.items()}


def _sounding(groups: dict[str, _Group], location: str, name: str, rows: list[_Row]) -> Sounding:
    readings, cones, places = groups["SCPT"], groups["SCPG"], groups["LOCA"]
    columns = {}
    for heading in readings.headings:
        if heading in _HEADINGS:
            quantity = _HEADINGS[heading]
            columns[quantity] = np.array(readings.values(rows, heading, quantity))
        elif heading.startswith("SCPT_"):
            try:
                columns[heading] = np.array(readings.values(rows, heading, heading))
            except InputError:
                continue  # remarks
    facts: dict[str, Any] = {}
    by_test = {row.get("SCPG_TESN"): (line, row) for line, row in cones.of(location)}
    ratios = np.array(
        cones.values(
            [by_test.get(row.get("SCPG_TESN"), (0, {})) for _, row in rows], "SCPG_CAR", ""
        )
    )
    if np.all(ratios == ratios[0]):
        facts["area_ratio"] = float(ratios[0])
    elif not np.isnan(ratios).all():
        columns["area_ratio"] = ratios  # the cone was changed between pushes
    for place in places.of(location)[:1]:
        if not np.isnan(surface := places.values([place], "LOCA_GL", "surface")[0]):
            facts["surface"] = surface
        for grid in _GRIDS:
            position = tuple(places.values([place], heading, "x")[0] for heading in grid)
            if "position" not in facts and not np.isnan(position).any():
                system = place[1].get("LOCA_GREF", "") if grid == _GRIDS[0] else "local grid"
                facts |= {"position": position, "coordinates": system}
    return assemble(name, readings.file, columns, [line for line, _ in rows], [], **facts)
