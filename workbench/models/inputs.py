"""A model's inputs: the keys of its table that declare a `Quantity`, and what follows from that."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError, at
from ..base.operations import Array
from ..base.quantity import Quantity
from ..inputs.case.section import Section

# By key under [model]. Each has a row for each realisation or one for all, and a column for each
# cell or one for all.
Inputs = Mapping[str, Array]
Mask = NDArray[np.bool_]


class Input(NamedTuple):
    quantity: Quantity
    formula: float | str
    region: Mask | None = None  # the cells in which it applies, if not all

    def own(self, values: Any) -> Any:
        return values if self.region is None or values.shape[1] == 1 else values[:, self.region]


def declared(table: type[Section]) -> dict[str, Quantity]:
    fields = table.model_fields.items()
    return {name: x for name, field in fields for x in field.metadata if isinstance(x, Quantity)}


def inputs_of(table: Section, prefix: str = "", region: Mask | None = None) -> dict[str, Input]:
    """By dotted key, such as soil[0].cohesion."""
    found, quantities = dict[str, Input](), declared(type(table))
    for name, value in table:
        items = enumerate(value) if isinstance(value, list) else [(None, value)]
        for key, item in ((prefix + name + f"[{i}]" * (i is not None), x) for i, x in items):
            if isinstance(item, Section):
                found |= inputs_of(item, f"{key}.", region)
            elif name in quantities and item is not None:
                found[key] = Input(quantities[name], item, region)
    return found


def stated(inputs: Mapping[str, Input], prefix: str = "") -> list[str]:
    """The inputs under this key, as the case gives them."""
    own = (entry for key, entry in inputs.items() if key.startswith(prefix))
    return [f"{quantity.label} = {quantity.shown(formula)}" for quantity, formula, _ in own]


def check_means(
    inputs: Mapping[str, Input], means: Inputs, places: Inputs, table: str = "model"
) -> Iterator[str]:
    """Refuse a value that is out of range, and warn of one that is unusual."""
    for key, entry in inputs.items():
        values = entry.own(means[key])[0]
        for first in np.flatnonzero(~entry.quantity.allows(values)):
            axes = [f"{axis} = {entry.own(x)[0, first]:.3g}" for axis, x in places.items()]
            where = f" at {', '.join(axes)}" if axes and np.ptp(values) != 0 else ""
            raise InputError(
                f"{table}.{key}: must be {entry.quantity.range}, but with any variables at their "
                f"means it is {values[first]:g}{where}."
            )
        with at(f"{table}.{key}"):
            if doubt := entry.quantity.doubt(values):
                yield f"{table}.{key} {doubt}"


def held_warning(key: str, quantity: Quantity) -> str:
    return (
        f"model.{key} was {quantity.limits}, somewhere in {{count}} of {{total}} realisations, and "
        "was held at that limit there. If that is not meant, use a law that stays in range, such "
        "as the lognormal or the beta."
    )
