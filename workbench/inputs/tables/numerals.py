"""Numbers written as text, with either decimal mark."""

import math
import re
import unicodedata
from typing import NamedTuple

from .grid import Cell

_MISSING = frozenset(
    {"-", "--", "---", "–", "—", "−", "/", "?", ".", "n/a", "n.a.", "n.a", "na", "#n/a", "nan"}
    | {"null", "none", "n.d.", "n/r", "k.a."}
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_SIGNS = str.maketrans("−–’", "--'")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<mark>[{thousands} '])[0-9]{{3}}(?:(?P=mark)[0-9]{{3}})*"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?(?P<percent> ?%)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Reading(NamedTuple):
    """A text's value if the decimal mark is a point, and if it is a comma."""

    point: float | None
    comma: float | None


NOT_A_NUMBER = Reading(None, None)


def is_missing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and len(cell) < 5 and cell.lower() in _MISSING)


def is_number(cell: Cell) -> bool:
    return reading(cell) != NOT_A_NUMBER if isinstance(cell, str) else cell is not None


def reading(text: str) -> Reading:
    if len(text) > 60:
        return NOT_A_NUMBER
    if _PLAIN.fullmatch(text) and not _COULD_BE_THOUSANDS.fullmatch(text):
        value = float(text)
        return (
            Reading(value, None if "." in text else value) if abs(value) < 1e300 else NOT_A_NUMBER
        )
    if not text.isascii():
        # Folding would turn 10³ into 103, and a footnote's mark into a digit.
        if any(unicodedata.category(c) == "No" for c in text):
            return NOT_A_NUMBER
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return Reading(_value(text, "."), _value(text, ","))


def _value(text: str, decimal: str) -> float | None:
    if not (found := _PATTERNS[decimal].fullmatch(text)):
        return None
    if found["mark"]:
        text = text.replace(found["mark"], "")
    value = float(text.rstrip(" %").replace(",", ".")) / (100 if found["percent"] else 1)
    return value if math.isfinite(value) else None
