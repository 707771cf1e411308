"""Backward-erosion piping under a dike: uplift, heave, and Sellmeijer's rule of 2011."""

import re
from collections.abc import Mapping
from typing import Annotated, Literal

from ...base.errors import InputError
from ...base.expressions import Expression
from ...base.quantity import Quantity
from ...inputs.case.section import Formula, Section
from ..base import Model, Solution
from ..inputs import Inputs

_FACTOR = Quantity("model factor", above=0, usual=(0.3, 3))
_GRAIN = Quantity("d70", "m", above=0, possible=(1e-6, 0.02), usual=(6.3e-5, 2e-3))
_FLOW = Quantity("permeability", "m/s", above=0, possible=(1e-9, 0.5), usual=(1e-6, 1e-2))
_ROLLING = Quantity("rolling angle", "°", above=0, below=90, usual=(20, 50), hint="in degrees")


class PipingKeys(Section):
    river_level: Annotated[Formula, Quantity("river level", "m")]
    exit_level: Annotated[Formula, Quantity("water level at the exit", "m")]
    seepage_length: Annotated[Formula, Quantity("seepage length", "m", above=0, usual=(3, 3000))]
    aquifer_thickness: Annotated[Formula, Quantity("aquifer", "m", above=0, usual=(0.2, 300))]
    permeability: Annotated[Formula, _FLOW]
    d70: Annotated[Formula, _GRAIN]
    cover_thickness: Annotated[Formula, Quantity("cover", "m", least=0, usual=(0, 50))]
    cover_unit_weight: Annotated[
        Formula, Quantity("cover's saturated weight", "kN/m³", above=0, usual=(9.9, 24))
    ]
    damping: Annotated[Formula, Quantity("damping", above=0, most=1)] = 1.0
    critical_gradient: Annotated[Formula, Quantity("heave gradient", above=0, usual=(0.1, 2))] = 0.3
    uplift_factor: Annotated[Formula, _FACTOR] = 1.0
    erosion_factor: Annotated[Formula, _FACTOR] = 1.0
    drag: Annotated[Formula, Quantity("White's drag", above=0, usual=(0.1, 0.5))] = 0.25
    rolling_angle: Annotated[Formula, _ROLLING] = 37.0
    grain_unit_weight: Annotated[
        Formula, Quantity("grains' submerged weight", "kN/m³", above=0, usual=(12, 20))
    ] = 16.5
    water_unit_weight: Annotated[
        Formula, Quantity("water's weight", "kN/m³", above=0, usual=(9.7, 10.3))
    ] = 10.0
    viscosity: Annotated[Formula, Quantity("viscosity", "m²/s", above=0, possible=(1e-7, 1e-5))] = (
        1.33e-6
    )


class PipingTable(PipingKeys):
    type: Literal["piping"]


# Margins are heads in m, so that the largest of them means something.
_RULES = {
    "excess_head": "damping * (river_level - exit_level)",
    "uplift": "uplift_factor * cover_thickness * (cover_unit_weight / water_unit_weight - 1)"
    " - excess_head",
    "heave": "critical_gradient * cover_thickness - excess_head",
    "f1": "drag * grain_unit_weight / water_unit_weight * tan(rolling_angle * pi / 180)",
    # 2.08e-4 m is the mean d70 of the tests to which the rule was fitted.
    "f2": "2.08e-4 * (d70 / 2.08e-4)^0.4"
    " / (viscosity * permeability / 9.81 * seepage_length)^(1 / 3)",
    "shape": "aquifer_thickness / seepage_length",
    "f3": "0.91 * shape^0.04"
    " * exp(where(abs(shape - 1) < 1e-8, 0.1, 0.28 * log(shape) / (shape^2.8 - 1)))",
    "critical_head": "seepage_length * f1 * f2 * f3",
    "erosion": "erosion_factor * critical_head"
    " - (river_level - exit_level - 0.3 * cover_thickness)",
}
_OWN = re.compile(rf"\b({'|'.join([*_RULES, *PipingKeys.model_fields])})\b")
PREFIX = "piping_"
FORMULAS = {PREFIX + name: _OWN.sub(rf"{PREFIX}\1", text) for name, text in _RULES.items()} | {
    "piping": "max(piping_uplift, piping_heave, piping_erosion)"
}
_TESTED_D70 = 1.5e-4, 4.3e-4  # m; recalled, and unconfirmed


class PipingModel(Model):
    Table = PipingTable
    outputs: Mapping[str, Quantity] = {
        "piping": Quantity("margin against piping", "m"),
        "piping_uplift": Quantity("margin against uplift", "m"),
        "piping_heave": Quantity("margin against heave", "m"),
        "piping_erosion": Quantity("margin against erosion", "m"),
        "piping_critical_head": Quantity("critical head", "m"),
    }

    def __init__(self, table: PipingTable) -> None:
        super().__init__(table)
        keys = dict.fromkeys((PREFIX + key for key in self.inputs), 1)
        self._rules = {name: Expression(name, keys, FORMULAS) for name in self.outputs}

    def solve(self, inputs: Inputs) -> Solution:
        values = {PREFIX + key: value for key, value in inputs.items()}
        return Solution({name: rule(values) for name, rule in self._rules.items()})

    def check(self) -> list[str]:
        return doubts(self.means, "model")


def doubts(means: Inputs, table: str) -> list[str]:
    at = {key: float(value[0, 0]) for key, value in means.items()}
    if at["cover_thickness"] and at["cover_unit_weight"] < 0.95 * at["water_unit_weight"]:
        raise InputError(
            f"{table}.cover_unit_weight: {at['cover_unit_weight']:g} is lighter than water. Give "
            "the saturated weight, not the submerged one."
        )
    if _TESTED_D70[0] <= at["d70"] <= _TESTED_D70[1]:
        return []
    return [
        f"{table}.d70 is {1e3 * at['d70']:.3g} mm. Sellmeijer's rule was fitted to sands of about "
        "0.15 to 0.43 mm, so the critical head is an extrapolation."
    ]
