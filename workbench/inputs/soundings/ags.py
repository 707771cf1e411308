"""AGS4: readings in the group SCPT or CPTT, their cones in SCPG or CPTG, their places in LOCA."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from .ags_groups import Group, Row, read_groups
from .readings import assemble
from .sounding import Array, Sounding


class _Edition(NamedTuple):
    readings: str
    cones: str
    quantities: dict[str, str]  # by the end of their headings


_EDITIONS = (
    _Edition(
        "SCPT",
        "SCPG",
        {"DPTH": "depth", "RES": "qc", "QT": "qt", "FRES": "fs"}
        | {f"PWP{k}": f"u{k}" for k in (1, 2, 3)},
    ),
    _Edition(  # from AGS 4.2
        "CPTT",
        "CPTG",
        {"DPTH": "depth", "PLEN": "length", "QC": "qc", "QT": "qt", "FS": "fs"}
        | {f"U{k}": f"u{k}" for k in (1, 2, 3)}
        | {"INCX": "inclination_1", "INCY": "inclination_2"},
    ),
)
_GRIDS = (("LOCA_NATE", "LOCA_NATN"), ("LOCA_LOCX", "LOCA_LOCY"))
# These report their resistance under the cone's heading, but Nkt does not hold for them.
_NO_CONES = ("BALL", "T-BAR", "TBAR")


def read_ags(file: str, text: str) -> list[Sounding]:
    groups = read_groups(file, text, ["LOCA", *(name for e in _EDITIONS for name in e[:2])])
    readers = [_Reader(edition, groups) for edition in _EDITIONS]
    found = [sounding for reader in readers for sounding in reader.soundings()]
    left_out = [note for reader in readers for note in reader.left_out]
    if not found:
        last = text.rstrip().count("\n") + 1
        raise InputError(
            f"{left_out[0]} Give a file with cone penetration tests."
            if left_out
            else f"{file}, line {last}: the file ends with no DATA in a group SCPT or CPTT, which "
            "holds a cone's readings. Check that it is the right file, and whole."
        )
    return [replace(found[0], warnings=(*found[0].warnings, *left_out)), *found[1:]]


class _Reader:
    def __init__(self, edition: _Edition, groups: dict[str, Group]) -> None:
        self._edition, self._places = edition, groups["LOCA"]
        self._readings, self._cones = groups[edition.readings], groups[edition.cones]
        self._quantities = {f"{edition.readings}_{k}": q for k, q in edition.quantities.items()}
        self._test = f"{edition.cones}_TESN"
        self.left_out: list[str] = []

    def soundings(self) -> list[Sounding]:
        for fault in self._readings.faults.values():
            raise InputError(fault)
        if not self._readings.rows:
            return []
        self._require_columns()
        pushes: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for line, row in self._readings.rows:
            pushes[row.get("LOCA_ID", "")][row.get(self._test, "")].append((line, row))
        found = []
        for location, tests in pushes.items():
            cones = {row.get(self._test, ""): (line, row) for line, row in self._cones.of(location)}
            kept = {k: self._in_order(r) for k, r in tests.items() if self._is_cone(cones.get(k))}
            for name, rows in self._joined(location, kept).items():
                of_rows = [cones.get(row.get(self._test, ""), (0, {})) for _, row in rows]
                found.append(self._sounding(location, name, rows, of_rows))
        return found

    def _require_columns(self) -> None:
        named = self._quantities
        for wanted in (("location",), ("depth", "length"), ("qc", "qt")):
            headings = [heading for heading in named if named[heading] in wanted] or ["LOCA_ID"]
            if not set(headings) & set(self._readings.headings):
                raise InputError(
                    f"{self._readings.file}, line {self._readings.line}: the group "
                    f"{self._edition.readings} has no column {headings[0]}. Add it, or export the "
                    "file again."
                )

    def _is_cone(self, test: Row | None) -> bool:
        line, row = test or (0, {})
        if (kind := row.get(f"{self._edition.cones}_TYPE", "")).upper() in _NO_CONES:
            self.left_out.append(
                f'{self._cones.file}, line {line}: this test is of the type "{kind}", which is no '
                "cone, so it was left out."
            )
        return kind.upper() not in _NO_CONES

    def _in_order(self, rows: list[Row]) -> list[Row]:
        """AGS 4.2 numbers the readings of a push, and need not list them in turn."""
        numbers = self._readings.values(rows, "CPTT_REDN", "")
        return (
            rows if np.isnan(numbers).any() else [rows[i] for i in np.argsort(numbers, stable=True)]
        )

    def _joined(self, location: str, tests: dict[str, list[Row]]) -> dict[str, list[Row]]:
        """Pushes that follow each other down one hole are one sounding. Others overlap."""
        spans = {test: self._span(rows) for test, rows in tests.items()}
        order = sorted(tests, key=lambda test: spans[test][0])
        if order and all(spans[a][1] <= spans[b][0] for a, b in pairwise(order)):
            return {location: [row for test in order for row in tests[test]]}
        return {f"{location}/{test}": rows for test, rows in tests.items()}

    def _span(self, rows: list[Row]) -> Array:
        depths, lengths = (
            self._readings.values([rows[0], rows[-1]], f"{self._edition.readings}_{end}", "depth")
            for end in ("DPTH", "PLEN")
        )
        return np.where(np.isnan(depths), lengths, depths)

    def _columns(self, rows: list[Row]) -> dict[str, Array]:
        readings, columns = self._readings, {}
        for heading in readings.headings:
            if quantity := self._quantities.get(heading):
                columns[quantity] = np.array(readings.values(rows, heading, quantity))
            elif heading.startswith(f"{self._edition.readings}_"):
                with suppress(InputError):  # remarks
                    columns[heading] = np.array(readings.values(rows, heading, heading))
        # Down a borehole, each push may count its length from its own start.
        pushes = {row.get(self._test) for _, row in rows}
        deep = "depth" in columns and not np.isnan(columns["depth"]).any()
        if (
            deep
            and "length" in columns
            and (len(pushes) > 1 or columns["length"][0] < columns["depth"][0])
        ):
            columns["CPTT_PLEN"] = columns.pop("length")
        return columns

    def _sounding(self, location: str, name: str, rows: list[Row], cones: list[Row]) -> Sounding:
        columns, facts, prefix = self._columns(rows), self._place(location), self._edition.cones
        ratios = np.array(self._cones.values(cones, f"{prefix}_CAR", ""))
        if np.all(ratios == ratios[0]):
            facts["area_ratio"] = float(ratios[0])
        elif not np.isnan(ratios).all():
            columns["area_ratio"] = ratios  # the cone was changed between pushes
        if (drilled := self._cones.values(cones[:1], f"{prefix}_PED", "predrilled")[0]) > 0:
            facts["predrilled"] = drilled
        with suppress(InputError):  # such as "dry"
            if not np.isnan(water := self._cones.values(cones[:1], f"{prefix}_WAT", "depth")[0]):
                facts["water_depth"] = water
        return assemble(name, self._readings.file, columns, [n for n, _ in rows], [], **facts)

    def _place(self, location: str) -> dict[str, Any]:
        facts: dict[str, Any] = {}
        for place in self._places.of(location)[:1]:
            if not np.isnan(surface := self._places.values([place], "LOCA_GL", "surface")[0]):
                facts["surface"] = surface
            for grid in _GRIDS:
                position = tuple(self._places.values([place], heading, "x")[0] for heading in grid)
                if not np.isnan(position).any():
                    system = _system(place[1]) if grid == _GRIDS[0] else "local grid"
                    return facts | {"position": position, "coordinates": system}
        return facts


def _system(place: dict[str, str]) -> str:
    code = place.get("LOCA_NSRI", "").upper().removeprefix("EPSG").strip(": ")
    if code.isdecimal() and len(code) < 9:
        return f"EPSG:{int(code)}"
    return place.get("LOCA_GREF", "")
