"""What `betafield site` takes besides its files."""

import keyword
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...base.errors import InputError, did_you_mean
from ...fields.correlation import MODELS
from ...fields.estimation.trend import TRENDS
from ...inputs.soundings.strength import NKT, NKT_COV, UNIT_WEIGHT

_OF_A_CONE = {"nkt": (NKT, 1, 100), "nkt_cov": (NKT_COV, 0, 1), "unit_weight": (UNIT_WEIGHT, 0, 30)}
_CHOICES = {
    "distribution": ("lognormal", "normal"),
    "trend": ("auto", *TRENDS),
    "correlation": ("auto", *MODELS),
    "decimal": ("point", "comma"),
}
_TAKEN = ("x", "y", "z", "pi", "factor_of_safety")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The cone's three are None unless they were given."""

    depths: tuple[float, float] | None = None
    levels: tuple[float, float] | None = None
    nkt: float | None = None
    nkt_cov: float | None = None
    unit_weight: float | None = None
    distribution: str = "lognormal"
    trend: str = "auto"
    correlation: str = "auto"
    name: str = "su"
    column: Sequence[str] = ()
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.depths and self.levels:
            raise InputError("--depths and --levels each choose the layer. Give one of them.")
        for key in ("depths", "levels"):
            ends = getattr(self, key)
            if ends and (ends[0] == ends[1] or not all(map(math.isfinite, ends))):
                raise InputError(f"--{key}: give the layer's top and bottom, as two numbers in m.")
        for key, (_, least, most) in _OF_A_CONE.items():
            if (value := getattr(self, key)) is not None and not least <= value <= most:
                raise InputError(f"{_flag(key)}: must be from {least} to {most}, not {value:g}.")
        for key, known in _CHOICES.items():
            if (word := getattr(self, key)) is not None and word not in known:
                raise InputError(f'{_flag(key)}: "{word}" is unknown. {did_you_mean(word, known)}')
        if (self.distribution, self.trend) == ("normal", "exponential"):
            raise InputError("--trend: only a lognormal field has an exponential one. Use linear.")
        plain = re.fullmatch(r"[A-Za-z]\w*", self.name, re.ASCII)
        if not plain or keyword.iskeyword(self.name) or self.name in _TAKEN:
            raise InputError(
                f'--name: a formula cannot use "{self.name}" for a variable. Use letters, digits '
                "and _, as in su_clay."
            )
        if self.header_row is not None and self.header_row < 0:
            raise InputError("--header-row: must be a row's number, or 0 for no header.")

    def cone(self) -> dict[str, float]:
        return {
            key: default if getattr(self, key) is None else getattr(self, key)
            for key, (default, _, _) in _OF_A_CONE.items()
        }

    def refuse_cone(self) -> None:
        """For soundings that give the strength itself."""
        for key in _OF_A_CONE:
            if getattr(self, key) is not None:
                raise InputError(f"{_flag(key)}: the soundings give su itself. Remove the option.")

    def of_tables(self) -> dict[str, Any]:
        columns = {}
        for entry in self.column:
            quantity, _, column = (part.strip() for part in entry.partition("="))
            if not column or quantity in columns:
                raise InputError(
                    f'--column: give each quantity once, as in --column qc=Tip; not "{entry}".'
                )
            columns[quantity] = column
        keys = ("sheet", "header_row", "encoding", "decimal")
        return {"columns": columns, **{key: getattr(self, key) for key in keys}}


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
