"""A limit state that is a Python function of the variables and outputs, in place of a formula."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..base.errors import InputError, did_you_mean
from ..base.expressions import Expression, Values, Width
from ..base.objects import Given, parameters_of
from ..base.operations import Array

_STEP = 1e-6
_HOPELESS = 16


class Function(Expression):
    """It gets one realisation at a time, unless it is said to be `vectorised`."""

    def __init__(self, given: Given, widths: Mapping[str, Width], vectorised: bool) -> None:
        self._vectorised = vectorised
        self.names, self._given, self._widths = set(), given, widths
        for p in parameters_of(given.value):
            if p.kind is p.VAR_KEYWORD:
                self.names |= {name for name, width in widths.items() if width != "field"}
            elif p.kind in (p.POSITIONAL_ONLY, p.VAR_POSITIONAL):
                raise ValueError(f"{given.name} gets its values by name. Name its parameters.")
            elif p.name in widths:
                self.names.add(p.name)
            elif p.default is p.empty:
                hint = did_you_mean(p.name, widths)
                raise ValueError(f'{given.name} takes "{p.name}", which is no variable. {hint}')
        self.text, self.is_comparison = f"{given.name}({', '.join(sorted(self.names))})", False
        self.width = "field" if any(widths[name] == "field" for name in self.names) else 1

    def __call__(self, values: Values) -> Array:
        n = max((len(values[name]) for name in self.names), default=1)
        own = {
            name: np.broadcast_to(values[name], (n, values[name].shape[1])) for name in self.names
        }
        own = {k: x[:, 0] if self._widths[k] == 1 else x for k, x in own.items()}
        with np.errstate(all="ignore"):
            if self._vectorised:
                return self._numbers(self._call({k: x.copy() for k, x in own.items()}), n)[:, None]
            g, lost = np.full((n, 1), np.nan), 0
            for row in range(n):
                try:
                    found = self._call({k: x[row].copy() for k, x in own.items()})
                except InputError as error:
                    lost += 1
                    undefined = isinstance(error.__cause__, ArithmeticError | ValueError)
                    if not undefined or lost == row + 1 == _HOPELESS:
                        raise
                else:
                    g[row] = found if isinstance(found, float) else self._numbers(found, 1)
            return g

    def _call(self, arguments: Values) -> Any:
        try:
            return self._given.value(**arguments)
        except Exception as error:
            raise InputError(f"limit_state.g: {self.text} raised {error!r}.") from error

    def _numbers(self, found: Any, n: int) -> Array:
        g = np.full(n, np.nan) if found is None else np.ravel(found)
        if len(g) != n or g.dtype.kind not in "fiu":
            raise InputError(
                f"limit_state.g: {self.text} returned {str(found)[:60]}. Let it return one number "
                "for each realisation, which is 0 or less at failure."
            )
        return g.astype(float)

    def pullback(self, values: Values, slope: Array) -> dict[str, Array]:
        def by(name: str, column: int) -> Array:
            x = values[name]
            step = _STEP * np.where(x == 0, 1, abs(x)) * (np.arange(x.shape[1]) == column)
            low, high = (self({**values, name: x + h}) for h in (-step, step))
            return slope * (high - low) / (2 * step[:, column, None])

        return {k: np.hstack([by(k, j) for j in range(values[k].shape[1])]) for k in self.names}

    def angles(self, values: Values) -> Iterator[tuple[str, float]]:
        return iter(())
