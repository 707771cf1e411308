"""One variable's law as a case file states it, perhaps by formulas of earlier variables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..base.errors import at
from ..base.expressions import Expression, Values, Width
from ..base.operations import Array
from ..inputs.case.schema import Variable
from ..reliability import conditional, marginal
from ..reliability.laws.specification import ambiguity

_KEYS = ("mean", "cov", "std", "lower", "upper")
_NATIVE = "parameters."
_STEP = 1e-6
_WIDEST_COV = 2  # only a permeability scatters more


class Law:
    """`at_means` is the marginal with the earlier variables, `names`, at their means."""

    def __init__(
        self,
        name: str,
        variable: Variable,
        earlier: Mapping[str, Width],
        means: Values,
        named: Mapping[str, str | float] | None = None,
    ) -> None:
        self.distribution = variable.distribution
        given = {key: getattr(variable, key) for key in _KEYS if getattr(variable, key) is not None}
        given |= {_NATIVE + key: value for key, value in (variable.parameters or {}).items()}
        self._formulas: dict[str, Expression] = {}
        for key, text in given.items():
            with at(f"variables.{name}.{key}"):
                self._formulas[key] = _parameter(text, earlier, named)
        self.names = frozenset[str]().union(*(formula.names for formula in self._formulas.values()))
        self.parts = {name for formula in self._formulas.values() for name in formula.parts}
        numbers = {key: float(value[0, 0]) for key, value in self._given(means).items()}
        with at(f"variables.{name}", Variable.model_fields):
            self.at_means = marginal(self.distribution, **_arguments(numbers))
        self.warnings = degrees_warnings(self._formulas.values(), means)
        given = _arguments(numbers)
        if None not in (given["lower"], given["upper"]) and given["mean"] is None:
            ends = given.get("parameters"), given["lower"], given["upper"]
            if doubt := ambiguity(self.distribution, *ends):
                self.warnings.append(f"variables.{name}: {doubt}")
        if (cov := numbers.get("cov", 0)) > _WIDEST_COV:
            self.warnings.append(
                f"variables.{name}.cov is {cov:g}, which means {100 * cov:g} %. For {cov:g} % "
                f"write {cov / 100:g}, and for a standard deviation use std."
            )

    def from_normal(self, z: Array, values: Values) -> Array:
        return (
            self._conditional(z, self._given(values))
            if self.names
            else self.at_means.from_normal(z)
        )

    def pullback(self, z: Array, values: Values, slope: Array) -> tuple[Array, dict[str, Array]]:
        """From a derivative by this variable to those by its normal and earlier variables."""
        if not self.names:
            return slope * self.at_means.derivative(z), {}
        given, earlier = self._given(values), dict[str, Array]()
        for key, formula in self._formulas.items():
            step = _STEP * np.where(given[key] == 0, 1, abs(given[key]))
            low, high = (
                self._conditional(z, {**given, key: given[key] + h}) for h in (-step, step)
            )
            for name, part in formula.pullback(values, slope * (high - low) / (2 * step)).items():
                earlier[name] = earlier.get(name, 0) + part
        low, high = (self._conditional(z + h, given) for h in (-_STEP, _STEP))
        return slope * (high - low) / (2 * _STEP), earlier

    def _given(self, values: Values) -> dict[str, Array]:
        return {key: formula(values) for key, formula in self._formulas.items()}

    def _conditional(self, z: Array, given: Values) -> Array:
        return conditional(self.distribution, z, **_arguments(given))


def degrees_warnings(formulas: Iterable[Expression], means: Values) -> list[str]:
    """A case's angles are in degrees, so one that exceeds a full turn was hardly converted."""
    return [
        f"{call[:60]} takes {angle:.4g} as radians. If that is in degrees, multiply it by pi / 180."
        for formula in formulas
        for call, angle in formula.angles(means)
        if abs(angle) > 2 * np.pi
    ]


def _parameter(
    text: float | str, earlier: Mapping[str, Width], named: Mapping[str, str | float] | None
) -> Expression:
    try:
        formula = Expression(text, earlier, named)
    except ValueError as error:
        raise ValueError(f"{error} Give a number, or a formula of earlier variables.") from None
    if formula.width != 1:
        raise ValueError("must be one number, not a vector or a field.")
    return formula


def _arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    native = {k.removeprefix(_NATIVE): v for k, v in given.items() if k.startswith(_NATIVE)}
    return {**{key: given.get(key) for key in _KEYS}, "parameters": native or None}
