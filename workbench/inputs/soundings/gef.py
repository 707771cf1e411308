"""GEF-CPT-Report: a header of #KEYWORD= lines up to #EOH, then one scan for each reading."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from .readings import assemble, register_order
from .sounding import Array, Sounding
from .systems import gef_datum, in_gef
from .units import factor, number

# A column is known by its quantity number, not by its place or its title.
_QUANTITIES = {1: "length", 2: "qc", 3: "fs", 5: "u1", 6: "u2", 7: "u3", 8: "inclination"}
_QUANTITIES |= {9: "inclination_1", 10: "inclination_2", 11: "depth", 13: "qt"}
_IN_LOCAL_AXES = {21: "inclination_1", 22: "inclination_2"}
_AREA_RATIO, _PREDRILLED = 3, 13  # numbers of #MEASUREMENTVAR
_UNKNOWN = {"", "-"}
_KEYWORD = re.compile(r"\s*#\s*(\w+)\s*(?:=(.*))?")
_CUT_OFF = "The file seems to be cut off: get a whole copy."


class _Entry(NamedTuple):
    place: str
    text: str

    @property
    def fields(self) -> list[str]:
        return [re.sub(r"\\(.)", r"\1", f).strip() for f in re.split(r"(?<!\\),", self.text)]

    def number(self, index: int) -> float:
        if index >= len(self.fields):
            raise InputError(f"{self.place}: needs {index + 1} values or more. Complete the line.")
        return number(self.fields[index], self.place)

    @property
    def code(self) -> int:
        """Of a system of coordinates or a datum, which may be written as EPSG:28992."""
        text = self.fields[0].upper().removeprefix("EPSG").lstrip(": ")
        return 0 if text in _UNKNOWN else int(number(text, self.place))


_Header = dict[str, list[_Entry]]


def read_gef(file: str, text: str) -> list[Sounding]:
    rows = text.split("\n")
    header, end = _header(file, rows)
    for entry in header["REPORTCODE"] + header["PROCEDURECODE"]:
        if re.search("BORE|DISS", entry.fields[0].upper()):
            raise InputError(
                f"{entry.place}: this is a {entry.fields[0][:40]}, not a cone penetration test. "
                "Leave the file out."
            )
    for entry in header["DATAFORMAT"]:
        if entry.text.strip().upper().startswith("BIN"):
            raise InputError(f"{entry.place}: binary GEF is not read. Export it as ASCII.")
    described = _described(file, header, end)
    width = max(max(described), *(int(e.number(0)) for e in header["COLUMN"]), 0)
    scans, lines = _scans(file, header, rows, end, width)
    warnings = _check_count(file, header, lines)
    columns = _columns(header, described, scans)
    name = next((e.text.strip() for e in header["TESTID"]), "") or Path(file).stem
    facts = _facts(header)
    if len(set(lines)) < len(lines):
        facts["records"] = np.arange(1, len(lines) + 1)
    owners = (entry.text.strip() for entry in header["FILEOWNER"])
    key = columns.get("length", np.full(1, np.nan))
    if "Basisregistratie Ondergrond" in owners and not np.isnan(key).any():
        order, said = register_order(key, file, lines)
        columns = {quantity: values[order] for quantity, values in columns.items()}
        lines, warnings = [lines[i] for i in order], warnings + said
    return [assemble(name, file, columns, lines, warnings, **facts)]


def _header(file: str, rows: list[str]) -> tuple[_Header, int]:
    header: _Header = defaultdict(list)
    for line, row in enumerate(rows, 1):
        if found := _KEYWORD.match(row):
            if found[1].upper() == "EOH":
                return header, line
            header[found[1].upper()].append(_Entry(f"{file}, line {line}", found[2] or ""))
    raise InputError(
        f"{file}, line {len(rows)}: the file ends before #EOH=, which closes the header. {_CUT_OFF}"
    )


def _described(file: str, header: _Header, end: int) -> dict[int, tuple[str, _Entry]]:
    """Each column's name and description, by its number."""
    described: dict[int, tuple[str, _Entry]] = {}
    numbers = [(e, int(e.number(max(len(e.fields) - 1, 3)))) for e in header["COLUMNINFO"]]
    names = _QUANTITIES if any(n in (9, 10) for _, n in numbers) else _QUANTITIES | _IN_LOCAL_AXES
    for entry, quantity in numbers:
        column = int(entry.number(0))
        name = names.get(quantity) or f"{entry.fields[2]} ({entry.fields[1]})"
        taken = name in (known for known, _ in described.values())
        if column < 1 or column in described or (taken and quantity in names):
            raise InputError(
                f"{entry.place}: each #COLUMNINFO needs a column number of its own, from 1, and "
                "a quantity number of its own. Correct this one."
            )
        described[column] = f"{name} @{column}" if taken else name, entry
    found = {name for name, _ in described.values()}
    for wanted, what in (
        ({"length", "depth"}, "the penetration length (quantity number 1)"),
        ({"qc", "qt"}, "the cone resistance (quantity number 2)"),
    ):
        if not found & wanted:
            raise InputError(
                f"{file}, line {end}: the header ends with no #COLUMNINFO for the column of "
                f"{what}. Add it, or export the sounding again."
            )
    return described


def _scans(
    file: str, header: _Header, rows: list[str], end: int, width: int
) -> tuple[Array, list[int]]:
    between, after = (
        next((e.text.strip() for e in header[key]), "")
        for key in ("COLUMNSEPARATOR", "RECORDSEPARATOR")
    )
    records = [
        (line, record.strip())
        for line, row in enumerate(rows[end:], end + 1)
        for record in (row.split(after) if after else [row])
        if record.strip()
    ]
    if not records:
        raise InputError(f"{file}, line {end}: no readings follow the header. {_CUT_OFF}")
    last = records[-1][0]
    if after and after in rows[records[0][0] - 1] and not rows[last - 1].rstrip().endswith(after):
        raise InputError(
            f'{file}, line {last}: the reading lacks its closing "{after}". {_CUT_OFF}'
        )
    with_text = bool(header["COLUMNTEXT"])
    scans = []
    for line, record in records:
        place = f"{file}, line {line}"
        if between and between in record:
            fields = record.removesuffix(between).split(between)
            fields += [""] * (len(fields) == width - 1 and record.endswith(between * 2))
        else:
            fields = record.split()
        if len(fields) < width or (not with_text and any(map(str.strip, fields[width:]))):
            fix = _CUT_OFF if line == last else "Correct the line, or #COLUMN and its separator."
            raise InputError(
                f"{place}: has {len(fields)} values, but the header gives {width} columns. {fix}"
            )
        scans.append([number(f, place) if f.strip() else np.nan for f in fields[:width]])
    return np.array(scans), [line for line, _ in records]


def _check_count(file: str, header: _Header, lines: list[int]) -> list[str]:
    for entry in header["LASTSCAN"]:
        counts = f"{len(lines)} readings, but #LASTSCAN gives {entry.number(0):.0f}"
        if len(lines) < entry.number(0):
            raise InputError(
                f"{file}, line {lines[-1]}: the file ends after {counts}. {_CUT_OFF} If readings "
                "were removed on purpose, correct #LASTSCAN."
            )
        if len(lines) > entry.number(0):
            return [f"{entry.place}: the file has {counts}. All were read."]
    return []


def _columns(
    header: _Header, described: dict[int, tuple[str, _Entry]], scans: Array
) -> dict[str, Array]:
    voids = {int(entry.number(0)): entry.number(1) for entry in header["COLUMNVOID"]}
    columns = {}
    for column, (name, entry) in described.items():
        values = scans[:, column - 1]
        scale = factor(name, entry.fields[1], entry.place)
        columns[name] = np.where(values == voids.get(column, np.nan), np.nan, values) * scale
    return columns


def _facts(header: _Header) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for entry in header["XYID"]:
        # Rigs write zeros, or nothing, for a position that was not surveyed.
        surveyed = set(entry.fields[1:3]) - _UNKNOWN
        if surveyed and (position := (entry.number(1), entry.number(2))) != (0, 0):
            facts |= in_gef(entry.code, position)
    for entry in header["ZID"]:
        if set(entry.fields[1:2]) - _UNKNOWN:
            facts |= {"surface": entry.number(1), "datum": gef_datum(entry.code)}
    for entry in header["MEASUREMENTVAR"]:
        index, value, unit = [*entry.fields, "", ""][:3]
        if not index.isdecimal() or len(index) > 9 or value in _UNKNOWN:
            continue
        if int(index) == _AREA_RATIO:
            facts["area_ratio"] = entry.number(1)
        elif int(index) == _PREDRILLED:
            facts["predrilled"] = abs(entry.number(1)) * factor("predrilled", unit, entry.place)
    return facts
