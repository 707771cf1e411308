"""[model.concrete] and [model.steel], which beams and panels share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...base.operations import Array
from ...fem.concrete.materials import Concrete, Steel
from ...inputs.case.section import Formula, Section
from ..base import Inputs

_FLOOR = 0.01  # of the value with the variables at their means
_LEAST_DUCTILITY = 1.05  # the ultimate strain over the yield strain


class ConcreteTable(Section):
    fc: Formula
    fct: Formula | None = None
    Ec: Formula | None = None
    fracture_energy: Formula | None = None


class SteelTable(Section):
    fy: Formula
    fu: Formula | None = None
    ultimate_strain: Formula | None = None
    Es: Formula | None = None


class Quantity(NamedTuple):
    unit: str
    possible: tuple[float, float]  # a mean outside this is in a wrong unit
    usual: tuple[float, float]
    example: str

    def check(self, key: str, means: Array) -> list[str]:
        """Raise for a value that cannot be meant, and warn of one that is unusual."""
        if not (good := np.isfinite(means) & (means > 0)).all():
            raise InputError(
                f"model.{key}: must be greater than 0, but with any variables at their means it "
                f"is {means[~good][0]:g}{' in places' * bool(good.any())}."
            )
        mean, wanted = float(means.mean()), f"in {self.unit}" if self.unit else "as a plain ratio"
        if not self.possible[0] <= mean <= self.possible[1]:
            raise InputError(
                f"model.{key}: {mean:g} looks like the wrong unit. Give it {wanted}, such as "
                f"{self.example}."
            )
        if not self.usual[0] <= mean <= self.usual[1]:
            return [f"model.{key} is {mean:g}, which is unusual. Check that it is given {wanted}."]
        return []


QUANTITIES = {
    "fc": Quantity("MPa", (2, 300), (10, 130), "38"),
    "fct": Quantity("MPa", (0.01, 30), (0.5, 10), "2.9"),
    "Ec": Quantity("MPa", (1000, 200_000), (10_000, 70_000), "33000"),
    "fracture_energy": Quantity("kN/m (N/mm)", (0.005, 10), (0.03, 0.5), "0.14"),
    "fy": Quantity("MPa", (100, 3000), (200, 1000), "550"),
    "fu": Quantity("MPa", (100, 3500), (200, 1400), "600"),
    "ultimate_strain": Quantity("", (0.001, 0.5), (0.01, 0.25), "0.05"),
    "Es": Quantity("MPa", (20_000, 600_000), (150_000, 230_000), "200000"),
}

# For Model.event_warnings. `Materials.of` says which realisations met each.
EVENT_WARNINGS = {
    "material_floor": "A strength, modulus or strain fell below 1 % of its value at the means in "
    "{count} of {total} realisations, and was held there. If that is not meant, use a law that "
    "stays above 0, such as the lognormal.",
}
EVENT_NOTES = {
    "no_hardening": "The steel's fu was below its fy, or its ultimate strain hardly above its "
    "yield strain, in {count} of {total} realisations, and was raised to that limit. To avoid it, "
    'correlate them, or write fu = "ratio * fy".',
}


class Materials:
    """The two tables: their formulas, their checks, and the materials of each realisation."""

    def __init__(self, concrete: ConcreteTable, steel: SteelTable) -> None:
        tables: dict[str, Section] = {"concrete": concrete, "steel": steel}
        self.formulas: dict[str, float | str] = {
            f"{name}.{key}": value
            for name, table in tables.items()
            for key, value in table.model_dump(exclude_none=True).items()
        }

    def check(self, means: Inputs) -> list[str]:
        """Call this before `of` and `describe`. It raises, or returns warnings."""
        self._means = {key: means[key] for key in self.formulas}
        warnings = [
            warning
            for key, values in self._means.items()
            for warning in QUANTITIES[key.partition(".")[2]].check(key, values)
        ]
        concrete, steel = _filled(self._means)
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
        return warnings

    def of(self, inputs: Inputs) -> tuple[Concrete, Steel, dict[str, NDArray[np.bool_]]]:
        """The materials, shaped as the inputs are, and which realisations met each event."""
        rows = max(map(len, inputs.values()))
        held = {key: np.maximum(inputs[key], _FLOOR * mean) for key, mean in self._means.items()}
        floored = np.zeros(rows, bool)
        for key, values in held.items():
            floored |= (values > inputs[key]).any(axis=1)
        concrete, raw = _filled(held)
        least = _LEAST_DUCTILITY * raw.fy / raw.Es
        steel = Steel(
            raw.fy, np.maximum(raw.fu, raw.fy), np.maximum(raw.ultimate_strain, least), raw.Es
        )
        raised = ((raw.fu < raw.fy) | (raw.ultimate_strain < least)).any(axis=1)
        return concrete, steel, {"material_floor": floored, "no_hardening": np.resize(raised, rows)}

    def describe(self) -> list[tuple[str, str]]:
        """Each value as it was given, or its default with any variables at their means."""

        def shown(table: str, name: str, material: Concrete | Steel) -> str:
            given, unit = self.formulas.get(f"{table}.{name}"), QUANTITIES[name].unit.split(" ")[0]
            if isinstance(given, str):
                return f"{name} = {given} {unit}".strip()
            value = float(f"{getattr(material, name).mean():.{3 if given is None else 6}g}")
            return f"{name} = {value:g} {unit}".strip() + " (default)" * (given is None)

        concrete, steel = _filled(self._means)
        return [
            ("Concrete", "; ".join(shown("concrete", n, concrete) for n in _CONCRETE)),
            ("Steel", "; ".join(shown("steel", n, steel) for n in _STEEL)),
        ]


_CONCRETE, _STEEL = tuple(ConcreteTable.model_fields), tuple(SteelTable.model_fields)


def _filled(values: Inputs) -> tuple[Concrete, Steel]:
    concrete = (values.get(f"concrete.{name}") for name in _CONCRETE[1:])
    steel = (values.get(f"steel.{name}") for name in _STEEL[1:])
    return Concrete.of(values["concrete.fc"], *concrete), Steel.of(values["steel.fy"], *steel)
