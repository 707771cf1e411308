"""The headings of a sweep's table: which are keys, and how the case spells them."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from ..base.errors import InputError
from .case.schema import Case

# The keys that are not in lower case, and the tables whose keys the user has named.
WITH_CAPITALS = ("Ec", "Es")
_OF_NAMES = (
    "variables",
    "formulas",
    "given",
    "characteristic",
    "inputs",
    "outputs",
    "environment",
    "strengths",
    "g",
)
_REMARK = re.compile(
    r"(?i)#.*|(remark|rem|comment|note|opmerking|toelichting|bemerkung|anmerkung|kommentar|remarque"
    r"|commentaire|observaci[oó]n|no|nr|id)(s|en|es|e)?\b[^.]*\.?"
)
_DOTTED = re.compile(r"\w\w(\.|\[\d+\]\.)\w")


def is_remark(heading: str) -> bool:
    return bool(_REMARK.fullmatch(heading))


def may_be_key(heading: str, case: Mapping[str, Any]) -> bool:
    """Whether it is a key, or a slip for one: misspelt, without its dots, or without its tables."""
    words = re.findall(r"[^\W_]+", heading.casefold())
    known = {key.casefold() for key in (*Case.model_fields, *_keys(case))}
    return bool(
        _DOTTED.search(heading)
        or get_close_matches("_".join(words), known, 1, 0.75)
        or (words[1:] and words[0] in Case.model_fields and words[-1] in known)
    )


def spelt(heading: str, case: Mapping[str, Any]) -> str:
    """Each part as it stands if the case has that, or else as the one that differs in capitals."""
    holder: Any = case
    parts: list[str] = []
    parent = ""
    for part in re.split(r"(\.|\[\d+\])", heading):
        if isinstance(holder, list) and (position := part.strip("[] ")).isdecimal():
            holder = dict(zip(map(str, range(len(holder))), holder, strict=True)).get(position)
        elif (part := part.strip()) not in ("", ".") and not part.startswith("["):
            if isinstance(holder, list) and holder:
                holder = holder[0]
            table = holder if isinstance(holder, Mapping) else {}
            part = _one_of(part, table, heading, parent in _OF_NAMES)
            holder, parent = table.get(part), "" if parent in _OF_NAMES else part
        parts.append(part)
    return "".join(parts)


def _one_of(part: str, table: Mapping[str, Any], heading: str, is_name: bool) -> str:
    alike = [key for key in table if key.casefold() == part.casefold()]
    if part in alike or (is_name and not alike):
        return part
    if len(alike) > 1:
        raise InputError(
            f'in the column "{heading}", "{part}" may mean "{alike[0]}" or "{alike[1]}". Spell it '
            "as the case does."
        )
    return next(
        (k for k in (*alike, *WITH_CAPITALS) if k.casefold() == part.casefold()), part.lower()
    )


def _keys(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield from value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _keys(item)
