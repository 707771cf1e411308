"""A panel's formulas: their checks, and the solver's arguments for each realisation."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....base.errors import InputError
from ....base.operations import Array
from ....fem.concrete.materials import Concrete, Steel
from ...base import Inputs
from ..materials import QUANTITIES, Materials, Quantity, SteelTable
from .table import PanelTable

_OWN = {
    "area": Quantity("mm²", (0.5, 1e6), (10, 1e5), "1250"),
    "ratio": Quantity("", (1e-6, 0.1), (2e-4, 0.05), "0.003"),
    "shrinkage": Quantity("", (1e-8, 0.01), (1e-5, 0.002), "0.0003"),
    "force": Quantity("kN", (0, np.inf), (0, 1e5), "250"),
    "fy": QUANTITIES["fy"],
}
_LEAST = 0.01  # of a bar's own fy at the means

Material = TypeVar("Material", Concrete, Steel)


class Values:
    def __init__(self, table: PanelTable) -> None:
        # Plain concrete gets a steel that nothing uses.
        self.materials = Materials(table.concrete, table.steel or SteelTable(fy=500.0))
        self._areas = [f"bar[{i}].area" for i in range(len(table.bar))]
        self._ratios = [f"web[{i}].ratio" for i in range(len(table.web))]
        self._forces = [f"load[{i}].force" for i in range(len(table.load))]
        self._rising = [f"load[{i}].force" for i, own in enumerate(table.load) if not own.constant]
        self._yields = [f"{key.partition('.')[0]}.fy" for key in self._areas + self._ratios]
        given = {
            **dict(zip(self._areas, (bar.area for bar in table.bar), strict=True)),
            **dict(zip(self._ratios, (web.ratio for web in table.web), strict=True)),
            **dict(zip(self._forces, (load.force for load in table.load), strict=True)),
            **dict(zip(self._yields, (p.fy for p in table.bar + table.web), strict=True)),
            "shrinkage": table.shrinkage,
        }
        self._own = {key: value for key, value in given.items() if value is not None}
        self.formulas = self.materials.formulas | self._own
        self.single_valued = frozenset(self._forces).intersection(self._own)

    def check(self, means: Inputs) -> list[str]:
        warnings, self._means = self.materials.check(means), means
        for key in self._own:
            # An area or a ratio may end part of the way along, and shrinkage may spare a part.
            name, values = key.rpartition(".")[2], means[key]
            if name in ("area", "ratio", "shrinkage") and values.any():
                values = values[values != 0]
            if name != "shrinkage" or values.any():
                warnings += _OWN[name].check(key, values)
        return warnings

    def check_elements(self, means: Inputs, sides: Array) -> None:
        """A crack's band is at most its element's diagonal."""
        bands, most = np.hypot(*sides.T), self.materials.of(means)[0].largest_band[0]
        if (bands > most).any():
            raise InputError(
                f"model.element_size: elements of up to {sides.max():.3g} m are too large for this "
                "concrete's fracture energy, since one would store more energy than its crack can "
                f"dissipate. Make it {0.55 * most.min():.2g} m or less."
            )

    def of(self, inputs: Inputs) -> tuple[list[dict[str, Any]], dict[str, NDArray[np.bool_]]]:
        """Each realisation's arguments for the solver, and the events that it met."""
        concrete, steel, events = self.materials.of(inputs)
        count = max(map(len, inputs.values()))
        held = {key: np.maximum(inputs[key], 0) for key in self._areas + self._ratios}
        events["no_steel"] = np.zeros(count, bool)
        for key in held:
            events["no_steel"] |= (inputs[key] < 0).any(axis=1)
        steels = []
        for key in self._yields:
            if key in inputs:
                held[key] = np.maximum(inputs[key], _LEAST * self._means[key])
                events["material_floor"] |= (held[key] > inputs[key]).any(axis=1)
            steels.append(_with_yield(steel, held[key]) if key in inputs else steel)
        values = {**inputs, **held}

        def row(i: int) -> dict[str, Any]:
            def own(key: str, default: float = 0.0) -> Array:
                return values[key][i % len(values[key])] if key in values else np.array([default])

            return {
                "concrete": _row(concrete, i),
                "steel": [_row(s, i) for s in steels],
                "areas": [own(key) for key in self._areas],
                "ratios": [own(key) for key in self._ratios],
                "forces": [own(key, 1.0)[0] for key in self._forces],
                "shrinkage": own("shrinkage"),
                "service_load": sum(abs(own(key, np.inf)[0]) for key in self._rising),
            }

        return [row(i) for i in range(count)], events


def _with_yield(steel: Steel, fy: Array) -> Steel:
    """A steel of another strength, with the same fu / fy and the same plastic strain at fu."""
    strain = steel.ultimate_strain + (fy - steel.fy) / steel.Es
    return Steel.of(fy, fy * (steel.fu / steel.fy), strain, steel.Es)


def _row(material: Material, i: int) -> Material:
    arrays = [getattr(material, field.name) for field in fields(material)]
    return type(material)(*(values[i % len(values)] for values in arrays))
