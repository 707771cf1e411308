"""A [piping] table: that model's outputs as named formulas, beside any other model."""

from collections.abc import Callable, Mapping
from typing import Any

from ..base.errors import InputError
from ..base.expressions import Expression, Values
from ..inputs.case.section import validated
from ..models.inputs import check_means, inputs_of, stated
from ..models.piping import FORMULAS, PREFIX, PipingKeys, doubts


class Piping:
    def __init__(self, table: Mapping[str, Any], taken: Mapping[str, Any]) -> None:
        self._inputs = inputs_of(validated(PipingKeys, table, "piping"))
        self.named = {PREFIX + key: entry.formula for key, entry in self._inputs.items()} | FORMULAS
        for name in sorted(self.named.keys() & taken.keys()):
            raise InputError(f'piping: this table defines "{name}". Rename your own.')

    def check(self, parse: Callable[[str, float | str], Expression], means: Values) -> list[str]:
        found = {}
        for key, entry in self._inputs.items():
            formula = parse(f"piping.{key}", entry.formula)
            for name in sorted(formula.names - means.keys()):
                raise InputError(f'piping.{key}: "{name}" is an output. Use only variables here.')
            found[key] = formula(means)
        return [*check_means(self._inputs, found, {}, "piping"), *doubts(found, "piping")]

    def describe(self) -> list[tuple[str, str]]:
        return [("Piping", "; ".join(stated(self._inputs)))]
