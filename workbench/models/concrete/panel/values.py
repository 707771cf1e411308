"""A panel's inputs, as the solver's arguments for each realisation."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from ....base.operations import Array
from ....fem.concrete.materials import Concrete, Steel
from ...inputs import Inputs, Mask
from ..materials import materials_of
from .table import PanelTable

Material = TypeVar("Material", Concrete, Steel)


class Values:
    def __init__(self, table: PanelTable) -> None:
        self._areas = [f"bar[{i}].area" for i in range(len(table.bar))]
        self._ratios = [f"web[{i}].ratio" for i in range(len(table.web))]
        self._forces = [f"load[{i}].force" for i in range(len(table.load))]
        self._rising = [f"load[{i}].force" for i, own in enumerate(table.load) if not own.constant]
        self._yields = [f"{key.partition('.')[0]}.fy" for key in self._areas + self._ratios]

    def of(self, inputs: Inputs) -> tuple[list[dict[str, Any]], dict[str, Mask]]:
        """Each realisation's arguments for the solver, and the events that it met."""
        concrete, steel, events = materials_of(inputs)
        steels = [_with_yield(steel, inputs[k]) if k in inputs else steel for k in self._yields]

        def row(i: int) -> dict[str, Any]:
            def own(key: str, default: float = 0.0) -> Array:
                return inputs[key][i % len(inputs[key])] if key in inputs else np.array([default])

            return {
                "concrete": _row(concrete, i),
                "steel": [_row(s, i) for s in steels],
                "areas": [own(key) for key in self._areas],
                "ratios": [own(key) for key in self._ratios],
                "forces": [own(key, 1.0)[0] for key in self._forces],
                "shrinkage": own("shrinkage"),
                "service_load": sum(abs(own(key, np.inf)[0]) for key in self._rising),
            }

        return [row(i) for i in range(max(map(len, inputs.values())))], events


def _with_yield(steel: Steel, fy: Array) -> Steel:
    """A steel of another strength, with the same fu / fy and the same plastic strain at fu."""
    strain = steel.ultimate_strain + (fy - steel.fy) / steel.Es
    return Steel.of(fy, fy * (steel.fu / steel.fy), strain, steel.Es)


def _row(material: Material, i: int) -> Material:
    arrays = [getattr(material, field.name) for field in fields(material)]
    return type(material)(*(values[i % len(values)] for values in arrays))
