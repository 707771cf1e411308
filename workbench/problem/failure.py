"""What counts as failure: one limit state or a system of them, and what has been observed."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from .. import reliability
from ..base.errors import InputError, at, did_you_mean
from ..base.expressions import Expression, Values
from ..base.objects import given_in
from ..base.operations import Array
from ..inputs.case.schema import LimitStateSection, Observation
from ..reliability import Estimate, LimitStates, Method

if TYPE_CHECKING:
    from ..reliability import Measured, Survived, System


class Failure:
    """`g` is 0 or less where the system fails. `formulas` are its parts, and the observations'."""

    def __init__(
        self,
        table: LimitStateSection,
        observations: Sequence[Observation],
        parse: Callable[[str, float | str], Expression],
    ) -> None:
        several = isinstance(table.g, dict)
        if not several and table.system is not None:
            raise InputError("limit_state.system: this needs several limit states. Make g a table.")
        texts = table.g if isinstance(table.g, dict) else {"g": table.g}
        if table.vectorised is not None and not any(given_in(texts)):
            raise InputError("limit_state.vectorised: this is for a Python function. Remove it.")
        self.formulas = {
            name: parse(f"limit_state.g.{name}" if several else "limit_state.g", text)
            for name, text in texts.items()
        }
        self.modes, self._kind = tuple(texts), table.system or "series"
        self.g = _Whole(self.formulas, self._system.cut_sets) if several else self.formulas["g"]
        self.given: dict[str, dict[str, float]] = {}  # by observation
        self._evidence = [self._observe(i, seen, parse) for i, seen in enumerate(observations)]
        self.is_plain = not (several or observations)
        self.names = set[str]().union(*(formula.names for formula in self.formulas.values()))

    @cached_property
    def _system(self) -> "System":
        """A plain limit state needs none, nor the methods that come with it."""
        with at("limit_state.system"):
            return _system(self._kind, self.modes)

    def cut_sets(self) -> dict[tuple[str, ...], Expression]:
        """The g of each."""
        return {tuple(cut): _Whole(self.formulas, [cut]) for cut in self._system.cut_sets}

    def run(self, states: LimitStates, method: Method, seed: int) -> Estimate:
        if self._evidence:
            return reliability.update(states, self._system, self._evidence, method, seed)
        return self._system.run(states, method, seed)

    def describe(self) -> list[tuple[str, str]]:
        rows = [("Failure", f"where {self.g.text} is 0 or less")]
        if self.modes != ("g",):
            rows = [(f"Limit state {name}", self.formulas[name].text) for name in self.modes]
            either = ", or ".join(" and ".join(cut) for cut in self._system.cut_sets)
            rows.append(("Failure", f"where these are 0 or less: {either}"))
        for seen in self._evidence:
            what = "was above 0"
            if isinstance(seen, reliability.Measured):
                what = f"was measured as {seen.value:g}, with a standard error of {seen.std:g}"
            if held := [f"{name} = {x:g}" for name, x in self.given[seen.name].items()]:
                what += f", with {' and '.join(held)}"
            rows.append(("Observed", f"{self.formulas[seen.name].text} {what}"))
        return rows

    def _observe(
        self, number: int, seen: Observation, parse: Callable[[str, float | str], Expression]
    ) -> "Survived | Measured":
        place, given = (
            f"observations[{number}]",
            set(seen.model_dump(exclude_none=True)) - {"given"},
        )
        self.given[place] = seen.given or {}
        if seen.survived is not None and given == {"survived"}:
            self.formulas[place] = parse(f"{place}.survived", seen.survived)
            return reliability.Survived(place)
        if seen.measured is None or seen.value is None or seen.std is None or "survived" in given:
            raise InputError(f"{place}: give either survived alone, or measured, value and std.")
        self.formulas[place] = parse(f"{place}.measured", seen.measured)
        return reliability.Measured(place, value=seen.value, std=seen.std)


class _Whole(Expression):
    """A system's g: the least, over its cut sets, of the largest g in each."""

    def __init__(self, parts: Mapping[str, Expression], cuts: Sequence[Sequence[str]]) -> None:
        self._cuts = [[parts[name] for name in cut] for cut in cuts]
        self.text = " or ".join(" and ".join(part.text for part in cut) for cut in self._cuts)
        self.names = set[str]().union(*(part.names for cut in self._cuts for part in cut))

    def __call__(self, values: Values) -> Array:
        largest = (reduce(np.maximum, (part(values) for part in cut)) for cut in self._cuts)
        return reduce(np.minimum, largest)


def _system(kind: object, modes: Sequence[str]) -> "System":
    from ..reliability import System

    if kind in ("series", "parallel"):
        return System.series(*modes) if kind == "series" else System.parallel(*modes)
    if not isinstance(kind, list):
        raise ValueError('must be "series", "parallel", or cut sets such as [["a"], ["b", "c"]].')
    system = System(kind)
    named = {name for cut in system.cut_sets for name in cut}
    for name in sorted(named - set(modes)):
        raise ValueError(f'unknown limit state "{name}". {did_you_mean(name, modes)}')
    for name in sorted(set(modes) - named):
        raise ValueError(f'"{name}" is in no cut set, and would be ignored. Add it, or remove it.')
    return system
