"""Cone penetration tests in the XML of the Dutch subsurface register (BRO)."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from .markup import Element, parse
from .readings import assemble, register_order
from .sounding import Array, Sounding
from .systems import in_epsg
from .units import factor, number

# Every record has these values in this order, measured or not, in m, MPa and degrees.
_RECORD = (
    *("length", "depth", "elapsedTime", "qc", "qt", "netConeResistance"),
    *(f"magneticFieldStrength{axis}" for axis in ("X", "Y", "Z", "Total")),
    *("electricalConductivity", "inclinationEW", "inclinationNS", "inclinationX", "inclinationY"),
    *("inclination", "magneticInclination", "magneticDeclination", "fs", "poreRatio"),
    *("temperature", "u1", "u2", "u3", "frictionRatio"),
)
_VOID = -999999.0


def read_bro(file: str, text: str) -> list[Sounding]:
    root = parse(file, text)
    survey = "conePenetrometerSurvey"
    tests = [e for e in root.walk() if any(child.name == survey for child in e.children)]
    if not tests:
        raise InputError(
            f"{file}, line {root.children[0].line}: this XML has no {survey}, so it is not a cone "
            "penetration test of the BRO. Leave the file out."
        )
    return [_sounding(file, test) for test in tests]


def _sounding(file: str, test: Element) -> Sounding:
    table, lines = _records(file, test)
    key = next((c for c in table.T[:2] if not np.isnan(c).any()), np.zeros(len(table)))
    order, warnings = register_order(key, file, lines)
    columns = {
        name: values
        for name, values in zip(_RECORD, table[order].T, strict=True)
        if name == "length" or not np.isnan(values).all()
    }
    for pair in (("inclinationEW", "inclinationNS"), ("inclinationX", "inclinationY")):
        if "inclination_1" not in columns and all(name in columns for name in pair):
            columns["inclination_1"], columns["inclination_2"] = map(columns.pop, pair)
    label = test.find("broId") or test.find("objectIdAccountableParty")
    name = (label and label.text.strip()) or Path(file).stem
    lines = [lines[i] for i in order]
    return assemble(name, file, columns, lines, warnings, records=order + 1, **_facts(file, test))


def _records(file: str, test: Element) -> tuple[Array, list[int]]:
    # A dissipation test has values too, under another name.
    values = test.find("cptResult", "values")
    if values is None or not values.text.strip():
        raise InputError(
            f"{file}, line {(values or test).line}: the test has no values in a cptResult. "
            "Get the whole sounding from the register."
        )
    encoding = test.find("cptResult", "TextEncoding")
    marks = encoding.attributes if encoding else {}
    between, after = marks.get("tokenSeparator") or ",", marks.get("blockSeparator") or ";"
    rows: list[list[float]] = []
    lines, line = [], values.line
    for record in values.text.split(after):
        if record.strip():
            lines.append(line + record[: -len(record.lstrip())].count("\n"))
            place = f"{file}, line {lines[-1]}, record {len(lines)}"
            fields = record.strip().split(between)
            if len(fields) != len(_RECORD):
                raise InputError(
                    f"{place}: has {len(fields)} values, but a BRO record has {len(_RECORD)} "
                    "columns. The file is cut off or was edited: get a whole copy."
                )
            rows.append([number(text, place) for text in fields])
        line += (record + after).count("\n")
    if not rows:
        raise InputError(f"{file}, line {values.line}: the test has no readings. Leave it out.")
    table = np.array(rows)
    return np.where(table == _VOID, np.nan, table), lines


def _facts(file: str, test: Element) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for key, path in (
        ("surface", ("deliveredVerticalPosition", "offset")),
        ("predrilled", ("predrilledDepth",)),
        ("area_ratio", ("coneSurfaceQuotient",)),
    ):
        if (element := test.find(*path)) and element.text.strip():
            place = f"{file}, line {element.line}"
            scale = factor(key, element.attributes.get("uom", ""), place)
            facts[key] = number(element.text, place) * scale
    if datum := test.find("verticalDatum"):
        facts["datum"] = datum.text.strip()
    location = test.find("deliveredLocation") or test.find("standardizedLocation")
    if location and (point := location.find("pos")):
        place = f"{file}, line {point.line}"
        position = tuple(number(text, place) for text in point.text.split())
        if len(position) != 2:
            raise InputError(f"{place}: a position is two numbers. Correct it.")
        system = "".join(element.attributes.get("srsName", "") for element in location.walk())
        facts |= in_epsg(int(code[0]) if (code := re.search(r"\d{1,9}$", system)) else 0, position)
    return facts
