"""[model.concrete] and [model.steel], which beams and panels share."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from ...base.errors import InputError
from ...base.quantity import Quantity
from ...fem.concrete.materials import Concrete, Steel
from ...inputs.case.section import Formula, Section
from ..base import Event
from ..inputs import Input, Inputs, Mask, declared

_LEAST_DUCTILITY = 1.05  # the ultimate strain over the yield strain


def _material(
    name: str, unit: str, possible: tuple[float, float], usual: tuple[float, float], example: float
) -> Quantity:
    hint = f"{f'in {unit}' if unit else 'as a plain ratio'}, such as {example:g}"
    return Quantity(name, unit, above=0, possible=possible, usual=usual, hint=hint, floor=0.01)


YIELD = _material("fy", "MPa", (100, 3000), (200, 1000), 550)


class ConcreteTable(Section):
    fc: Annotated[Formula, _material("fc", "MPa", (2, 300), (10, 130), 38)]
    fct: Annotated[Formula | None, _material("fct", "MPa", (0.01, 30), (0.5, 10), 2.9)] = None
    Ec: Annotated[Formula | None, _material("Ec", "MPa", (1e3, 2e5), (1e4, 7e4), 33000)] = None
    fracture_energy: Annotated[
        Formula | None, _material("fracture_energy", "kN/m", (0.005, 10), (0.03, 0.5), 0.14)
    ] = None


class SteelTable(Section):
    fy: Annotated[Formula, YIELD]
    fu: Annotated[Formula | None, _material("fu", "MPa", (100, 3500), (200, 1400), 600)] = None
    ultimate_strain: Annotated[
        Formula | None, _material("ultimate_strain", "", (0.001, 0.5), (0.01, 0.25), 0.05)
    ] = None
    Es: Annotated[Formula | None, _material("Es", "MPa", (2e4, 6e5), (1.5e5, 2.3e5), 2e5)] = None


OUTPUTS = {
    "resistance": Quantity("resistance", "kN"),
    "deflection": Quantity("deflection", "m"),
    "crack_width": Quantity("crack width", "m"),
    "peak_deflection": Quantity("peak deflection", "m"),
    "failure_mode": Quantity(
        "failure mode", categories=("yielding", "crushing", "rupture", "cracking")
    ),
}
EVENTS = {
    "no_hardening": Event(
        "The steel's fu was below its fy, or its ultimate strain hardly above its yield strain, in "
        "{count} of {total} realisations, and was raised to that limit. To avoid it, correlate "
        'them, or write fu = "ratio * fy".',
        warns=False,
    )
}


def check_materials(means: Inputs) -> None:
    concrete, steel = _filled(means)
    if (concrete.fct > 0.5 * concrete.fc).any():
        raise InputError(
            "model.concrete.fct: it is more than half of fc, and is usually about a tenth. "
            "Correct it, or remove it to have it follow from fc."
        )
    if (steel.fu < steel.fy).any():
        raise InputError("model.steel.fu: must be at least fy. Correct it, or remove it.")
    if (steel.ultimate_strain < _LEAST_DUCTILITY * steel.fy / steel.Es).any():
        raise InputError(
            "model.steel.ultimate_strain: must lie well above the yield strain, fy / Es = "
            f"{np.max(steel.fy / steel.Es):.3g}. Check these three."
        )


def materials_of(inputs: Inputs) -> tuple[Concrete, Steel, dict[str, Mask]]:
    """The materials, shaped as the inputs are, and which realisations met each event."""
    concrete, raw = _filled(inputs)
    least = _LEAST_DUCTILITY * raw.fy / raw.Es
    steel = Steel(
        raw.fy, np.maximum(raw.fu, raw.fy), np.maximum(raw.ultimate_strain, least), raw.Es
    )
    raised = ((raw.fu < raw.fy) | (raw.ultimate_strain < least)).any(axis=1)
    return concrete, steel, {"no_hardening": np.asarray(raised)}


def describe_materials(inputs: Mapping[str, Input], means: Inputs) -> list[tuple[str, str]]:
    """Each value as it was given, or its default with any variables at their means."""

    def row(key: str, table: type[Section], material: Concrete | Steel) -> tuple[str, str]:
        parts = [
            f"{name} = {quantity.shown(inputs[f'{key}.{name}'].formula)}"
            if f"{key}.{name}" in inputs
            else f"{name} = {quantity.shown(getattr(material, name).mean(), 3)} (default)"
            for name, quantity in declared(table).items()
        ]
        return key.capitalize(), "; ".join(parts)

    concrete, steel = _filled(means)
    return [row("concrete", ConcreteTable, concrete), row("steel", SteelTable, steel)]


def _filled(values: Inputs) -> tuple[Concrete, Steel]:
    def under(prefix: str) -> Inputs:
        return {key.removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}

    return Concrete.of(**under("concrete.")), Steel.of(**under("steel."))
