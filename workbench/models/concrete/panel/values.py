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


def arguments(table: PanelTable, inputs: Inputs) -> tuple[list[dict[str, Any]], dict[str, Mask]]:
    """Each realisation's arguments for the solver, and the events that it met."""
    bars = [f"bar[{i}]" for i in range(len(table.bar))]
    webs = [f"web[{i}]" for i in range(len(table.web))]
    loads = {f"load[{i}].force": load for i, load in enumerate(table.load)}
    concrete, steel, events = materials_of(inputs)
    yields = [inputs.get(f"{part}.fy") for part in bars + webs]
    steels = [steel if fy is None else _with_yield(steel, fy) for fy in yields]

    def row(i: int) -> dict[str, Any]:
        def own(key: str, default: float = 0.0) -> Array:
            return inputs[key][i % len(inputs[key])] if key in inputs else np.array([default])

        return {
            "concrete": _row(concrete, i),
            "steel": [_row(s, i) for s in steels],
            "areas": [own(f"{bar}.area") for bar in bars],
            "ratios": [own(f"{web}.ratio") for web in webs],
            "forces": [own(key, 1.0)[0] for key in loads],
            "shrinkage": own("shrinkage"),
            "service_load": sum(abs(own(k, np.inf)[0]) for k in loads if not loads[k].constant),
        }

    return [row(i) for i in range(max(map(len, inputs.values())))], events


def _with_yield(steel: Steel, fy: Array) -> Steel:
    """A steel of another strength, with the same fu / fy and the same plastic strain at fu."""
    strain = steel.ultimate_strain + (fy - steel.fy) / steel.Es
    return Steel.of(fy, fy * (steel.fu / steel.fy), strain, steel.Es)


def _row(material: Material, i: int) -> Material:
    arrays = [getattr(material, field.name) for field in fields(material)]
    return type(material)(*(values[i % len(values)] for values in arrays))
