"""Eurocode 7's design approaches as rows and as a table."""

import math
from collections.abc import Mapping
from typing import Any

from ..page import Section

_FACTORS = {
    "permanent": "On permanent actions",
    "variable": "On variable loads",
    "friction": "On tan φ′",
    "cohesion": "On c′",
    "undrained": "On cu",
    "resistance": "On resistance",
}
_VERDICTS = {True: "met", False: "not met", None: "unknown"}


def summary_rows(found: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (
            f"Eurocode 7, {name}",
            f"{_VERDICTS[x['met']]}: F = {_shown(x['factor_of_safety'])} with design values, and "
            f"{x['required']:.4g} is required",
        )
        for name, x in found["approaches"].items()
    ]


def section(found: Mapping[str, Any]) -> Section:
    each = found["approaches"].values()
    table = [
        ["", *found["approaches"]],
        *([label, *(f"{x['factors'][key]:g}" for x in each)] for key, label in _FACTORS.items()),
        ["Variable loads that act", *(", ".join(x["loads"]) or "none" for x in each)],
        ["F with design values", *(_shown(x["factor_of_safety"]) for x in each)],
        ["F required", *(f"{x['required']:.4g}" for x in each)],
        ["Utilisation", *(_shown(x["utilisation"]) for x in each)],
        ["The requirement is", *(_VERDICTS[x["met"]] for x in each)],
    ]
    values = ", ".join(f"{name} = {x:.4g}" for name, x in found["characteristic"].items())
    lead = f"The characteristic values are {values}, throughout the section. " * bool(values)
    lead += "Other variables are at their means, and plain numbers are taken as characteristic."
    return Section("Eurocode 7", [lead], table)


def _shown(x: float | None) -> str:
    return f"{x:.3f}" if x is not None and math.isfinite(x) else "not finite"
