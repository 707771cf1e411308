"""A limit state that is a Python function of the variables and outputs, in place of a formula."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from ..base.errors import InputError, did_you_mean
from ..base.expressions import Expression, Values, Width
from ..base.objects import Given
from ..base.operations import Array

_STEP = 1e-6
_HOPELESS = 16


class Function(Expression):
    """It gets one realisation at a time, or arrays of them if a trial shows that it takes those."""

    def __init__(self, given: Given, widths: Mapping[str, Width]) -> None:
        self.names, self._given, self._widths = set(), given, widths
        for p in given.parameters:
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
            # A sum or a maximum over all its realisations would pass unseen without the trial.
            with suppress(Exception):
                if n > _HOPELESS and all(x.ndim == 1 for x in own.values()):
                    g = np.asarray(self._given.value(**{k: x.copy() for k, x in own.items()}))
                    rows = [0, n - 1, int(g.argmin()), int(g.argmax())]
                    same = np.allclose(g[rows], self._each(own, rows), 1e-9, 1e-12, equal_nan=True)
                    if same and g.shape == (n,) and g.dtype.kind in "fiu":
                        return g.astype(float)[:, None]
            return self._each(own, range(n))[:, None]

    def _each(self, own: Values, rows: list[int] | range) -> Array:
        g, errors = np.full(len(rows), np.nan), []
        for i, row in enumerate(rows):
            try:
                found = self._given.value(**{k: x[row].copy() for k, x in own.items()})
            except Exception as error:
                errors.append(error)
                if (
                    isinstance(error, ArithmeticError | ValueError)
                    and not i + 1 == len(errors) == _HOPELESS
                ):
                    continue
                raise InputError(f"limit_state.g: {self.text} raised {error!r}.") from error
            if found is not None and (
                np.size(found) != 1 or np.asarray(found).dtype.kind not in "fiu"
            ):
                raise InputError(
                    f"limit_state.g: {self.text} returned {str(found)[:60]}. Let it return one "
                    "number, which is 0 or less at failure."
                )
            g[i] = np.nan if found is None else np.ravel(found)[0]
        return g

    def pullback(self, values: Values, slope: Array) -> dict[str, Array]:
        def by(name: str, column: int) -> Array:
            x = values[name]
            step = _STEP * np.where(x == 0, 1, abs(x)) * (np.arange(x.shape[1]) == column)
            low, high = (self({**values, name: x + h}) for h in (-step, step))
            return slope * (high - low) / (2 * step[:, column, None])

        return {k: np.hstack([by(k, j) for j in range(values[k].shape[1])]) for k in self.names}

    def angles(self, values: Values) -> Iterator[tuple[str, float]]:
        return iter(())
