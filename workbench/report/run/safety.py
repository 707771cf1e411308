"""The safety formats as rows and as a table."""

import math
from collections.abc import Mapping
from typing import Any

from ...problem.safety import NAMES
from ...tasks.result import Result
from . import eurocode


def summary_rows(result: Result) -> list[tuple[str, str]]:
    rows = []
    for name, found in (result.safety_formats or {}).items():
        text = f"design resistance {_shown(found['value'])}"
        if found["utilisation"] is not None:
            text += f", utilisation {_shown(found['utilisation'], 3)}"
        rows.append((NAMES[name], text))
    return rows + (eurocode.summary_rows(result.eurocode7) if result.eurocode7 else [])


def report_table(formats: Mapping[str, Mapping[str, Any]]) -> list[list[str]]:
    """A column for each format. The first row is the header."""
    rows = [["", *(NAMES[name] for name in formats)]]
    rows.append(["Formula", *(found["formula"] for found in formats.values())])
    for name in formats["ecov"]["strengths"]:
        rows.append([name, *(_shown(found["strengths"][name]) for found in formats.values())])
    for label, key in (
        ("Resistance with these strengths", "resistance"),
        ("With characteristic ones, Rk", "characteristic_resistance"),
        ("VR", "cov"),
        ("γR", "gamma_r"),
        ("γRd", "gamma_rd"),
        ("Design resistance", "value"),
        ("Utilisation", "utilisation"),
    ):
        if any(cells := [_shown(found[key]) for found in formats.values()]):
            rows.append([label, *cells])
    return rows


def _shown(x: float | None, digits: int = 4) -> str:
    return "" if x is None else "undefined" if math.isnan(x) else f"{float(f'{x:.{digits}g}'):g}"
