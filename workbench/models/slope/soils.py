"""The soils' values: from each soil's formulas to one value for each element, and back."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...base.operations import Array
from ...fem.meshes import Ground
from ..base import Inputs
from .table import Soil, shown


class _Range(NamedTuple):
    """What a value must be at the means, and the limits that a realisation is kept within."""

    wanted: str
    positive: bool
    below: float
    floor: float  # as a share of the value at the means
    ceiling: float


_RANGES = {
    "cohesion": _Range("0 or more", False, np.inf, 0.01, np.inf),
    "unit_weight": _Range("greater than 0", True, np.inf, 0.01, np.inf),
    "friction_angle": _Range("from 0 to under 80 degrees", False, 80, 0.01, 80),
    "dilation_angle": _Range("from 0 to the friction angle", False, 80, 0, 80),
    "ru": _Range("from 0 to under 1", False, 1, 0, 1),
    "permeability": _Range("greater than 0", True, np.inf, 1e-6, np.inf),
}
_RAISED = (
    " fell below 1 % of its value at the means somewhere in {count} of {total} realisations, and "
    "was raised to that 1 % there. If that is not meant, use a law that stays positive, such as "
    "the lognormal."
)
_KEPT = " somewhere in {count} of {total} realisations, and was held at that limit there."
EVENTS = {
    "cohesion": "The cohesion" + _RAISED,
    "unit_weight": "The unit weight" + _RAISED,
    "friction_angle": "The friction angle fell below 1 % of its value at the means, or passed 80°,"
    + _KEPT,
    "dilation_angle": "The dilation angle fell below 0, or passed 80°," + _KEPT,
    "ru": "ru fell below 0, or passed 1," + _KEPT,
    "permeability": "The permeability fell below a millionth of its value at the means" + _KEPT,
}

Values = Mapping[str, Array]  # by name, such as "cohesion", and shaped as inputs are


class Soils:
    def __init__(self, soils: Sequence[Soil], ground: Ground) -> None:
        self._soils, self._ground = soils, ground
        self._within = [ground.soil == i for i in range(len(soils))]
        self._keys = {
            name: {
                i: f"soil[{i}].{name}" for i, s in enumerate(soils) if getattr(s, name) is not None
            }
            for name in _RANGES
        }
        self.formulas: dict[str, float | str] = {
            key: getattr(soils[i], name) for name in _RANGES for i, key in self._keys[name].items()
        }
        self.regions = {
            key: self._within[i] for keys in self._keys.values() for i, key in keys.items()
        }

    def having(self, name: str) -> NDArray[np.bool_]:
        """The elements whose soil gives this value."""
        return np.isin(self._ground.soil, list(self._keys[name]))

    def set_means(self, means: Inputs) -> None:
        self.means = self._joined(means)
        self._floors = {name: _RANGES[name].floor * mean for name, mean in self.means.items()}
        self._own_floors = {
            key: _RANGES[name].floor * means[key]
            for name in _RANGES
            for key in self._keys[name].values()
        }

    def __call__(self, inputs: Inputs) -> tuple[Values, dict[str, NDArray[np.bool_]]]:
        """The values within their limits, and which realisations had to be brought within them."""
        values, events = self._joined(inputs), {}
        for name, value in values.items():
            floor, ceiling = self._floors[name], _RANGES[name].ceiling
            events[name] = np.asarray(((value < floor) | (value > ceiling)).any(axis=1))
            if events[name].any():
                values[name] = np.clip(value, floor, ceiling)
        return values, events

    def within_limits(self, inputs: Inputs) -> Inputs:
        """The inputs as they are used. Outside its soil, an input is at a harmless 1."""
        found = dict(inputs)
        for name, keys in self._keys.items():
            for i, key in keys.items():
                if isinstance(self.formulas[key], str):
                    value = np.clip(inputs[key], self._own_floors[key], _RANGES[name].ceiling)
                    whole = value.shape[1] == 1 or len(self._soils) == 1
                    found[key] = value if whole else np.where(self._within[i], value, 1)
        return found

    def pullback(self, slopes: Values) -> dict[str, Array]:
        """From derivatives by the elements' values to those by the inputs."""
        return {
            key: slope if len(self._soils) == 1 else slope * self._within[i]
            for name, slope in slopes.items()
            for i, key in self._keys[name].items()
        }

    def _joined(self, inputs: Inputs) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for name, keys in self._keys.items():
            # A soil without a dilation angle has associated flow.
            value = found["friction_angle"] if name == "dilation_angle" else np.zeros((1, 1))
            for i, key in keys.items():
                own = inputs[key]
                found[name] = value = (
                    own if len(self._soils) == 1 else np.where(self._within[i], own, value)
                )
        return found

    def check(self, means: Inputs) -> Iterator[str]:
        for i, within in enumerate(self._within):
            own = {
                name: np.broadcast_to(means[keys[i]][0], within.shape)[within]
                for name, keys in self._keys.items()
                if i in keys
            }
            centres = self._ground.mesh.centres[within]
            for name, value in own.items():
                limits, friction = _RANGES[name], own["friction_angle"]
                good = (value > 0 if limits.positive else value >= 0) & (value < limits.below)
                wanted = limits.wanted
                if name == "cohesion" and not friction.all():
                    good, wanted = good & ((value > 0) | (friction != 0)), "greater than 0"
                if name == "dilation_angle":
                    good &= value <= friction
                for first in np.flatnonzero(~good):
                    x, y = centres[first]
                    where = f" at x = {x:.3g}, y = {y:.3g}" if np.ptp(value) != 0 else ""
                    raise InputError(
                        f"model.soil[{i}].{name}: must be {wanted}, but with any variables at "
                        f"their means it is {value[first]:g}{where}."
                    )
            if within.any():
                yield from _unusual(i, {name: float(value.mean()) for name, value in own.items()})

    def describe(self) -> list[tuple[str, str]]:
        rows = []
        units = {
            "cohesion": " kPa",
            "unit_weight": " kN/m³",
            "friction_angle": "°",
            "dilation_angle": "°",
        }
        for i, soil in enumerate(self._soils):
            given = {name: getattr(soil, name) for name in (*_RANGES, "anisotropy")}
            drained = soil.friction_angle != 0
            parts = [
                f"{name.replace('_', ' ')} = {shown(value)}{units.get(name, '')}"
                for name, value in given.items()
                if value is not None and (drained or name != "friction_angle")
            ]
            kind = "Mohr-Coulomb" if drained else "undrained (Tresca)"
            several = len(self._soils) > 1
            area = f"; {self._ground.areas[self._within[i]].sum():.3g} m² of the section" * several
            label = f"Soil {soil.name or (i + 1 if several else '')}".strip()
            rows.append((label, f"{kind}; {', '.join(parts)}{area}"))
        return rows


def _unusual(soil: int, mean: Mapping[str, float]) -> Iterator[str]:
    usual = {
        "cohesion": (0 if mean["friction_angle"] else 1, 2000, "kPa"),
        "unit_weight": (3, 35, "kN/m³"),
        "friction_angle": (1.6 if mean["friction_angle"] else 0, 60, "degrees, not radians"),
    }
    for name, (least, most, unit) in usual.items():
        if not least <= mean[name] <= most:
            yield (
                f"model.soil[{soil}].{name} is {mean[name]:g} on average, which is unusual for a "
                f"soil. Check that it is in {unit}."
            )
