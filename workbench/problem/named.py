"""The [formulas] table: parts of formulas that have a name."""

import keyword
import unicodedata
from collections.abc import Iterable, Mapping

from ..base.errors import InputError, at
from ..base.expressions import RESERVED, parse


def check_named(named: Mapping[str, str | float], taken: Iterable[str]) -> None:
    """What its names mean depends on where a formula is used, so they are checked there."""
    folded = {unicodedata.normalize("NFKC", name) for name in (*RESERVED, *taken)}
    for name, text in named.items():
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(
                f"formulas.{name}: a formula cannot use this name. Use letters, digits and _, "
                "begin with a letter, and avoid reserved words such as lambda."
            )
        if (plain := unicodedata.normalize("NFKC", name)) in folded:
            raise InputError(f'formulas.{name}: "{name}" already has a meaning here. Rename it.')
        folded.add(plain)
        with at(f"formulas.{name}"):
            parse(str(text))
