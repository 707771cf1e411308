"""The keys of a footing's [model] table."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationError

from ...base.errors import InputError
from ...base.quantity import Quantity
from ...inputs.case.section import Formula, Section
from ..soil import COHESION, DILATION, FRICTION, UNIT_WEIGHT

PRESSURE = Quantity("pressure", "kPa", above=0, usual=(2, 10_000), single=True)
NET_PRESSURE = Quantity("net pressure", "kPa", floor=0.01)
LOADS = ("pressure", "horizontal_load", "eccentricity")
_NEEDS = {
    "horizontal_load": ("rigid", "rough"),
    "eccentricity": ("rigid",),
    "interface": ("rigid", "rough"),
}
_FORMULA: TypeAdapter[float | str] = TypeAdapter(Formula)


def _one_or_each(value: Any) -> Any:
    try:
        if isinstance(value, list):
            return [_FORMULA.validate_python(item) for item in value]
        return _FORMULA.validate_python(value)
    except ValidationError as error:
        raise error.errors()[0]["ctx"]["error"] from None


_Loads = Annotated[Any, PlainValidator(_one_or_each), PlainSerializer(lambda value: value)]


class Soil(Section):
    name: str = ""
    thickness: Annotated[float, Field(gt=0)] | None = None
    youngs_modulus: Annotated[
        Formula, Quantity("Young's modulus", "kPa", above=0, usual=(500, 1e6), floor=0.01)
    ]
    poissons_ratio: Annotated[Formula, Quantity("Poisson's ratio", least=0, most=0.499, floor=0.01)]
    cohesion: Annotated[Formula | None, replace(COHESION, usual=(0.5, 2000))] = None
    friction_angle: Annotated[Formula | None, replace(FRICTION, most=60, below=None)] = None
    dilation_angle: Annotated[
        Formula | None, replace(DILATION, most=60, below=None, usual=(0.8, 60), floor=0.01)
    ] = None
    unit_weight: Annotated[Formula | None, replace(UNIT_WEIGHT, above=None, least=0)] = None
    k0: Annotated[Formula | None, Quantity("K0", least=0, usual=(0.15, 4), floor=0.01)] = None

    @property
    def plastic(self) -> bool:
        return self.cohesion is not None or self.friction_angle is not None


class FootingTable(Section):
    type: Literal["footing"]
    width: float
    depth: float
    pressure: Annotated[_Loads, PRESSURE]
    horizontal_load: Annotated[_Loads | None, Quantity("horizontal load", "kN/m", single=True)] = (
        None
    )
    eccentricity: Annotated[_Loads | None, Quantity("eccentricity", "m", single=True)] = None
    surcharge: Annotated[
        Formula, Quantity("surcharge", "kPa", least=0, usual=(0.5, 1000), floor=0.01, single=True)
    ] = 0.0
    extent: float | None = None
    spacing: float | None = None
    rigid: bool = False
    rough: bool = False
    interface: Annotated[Formula | None, Quantity("interface", above=0, most=1, floor=0.01)] = None
    element_size: float | None = None
    edge_size: float | None = None
    refinement: Annotated[int, Field(ge=1, le=8)] = 1
    steps: Annotated[int, Field(ge=1, le=100)] | None = None
    soil: Annotated[list[Soil], Field(min_length=1, max_length=50)]

    @property
    def lifts(self) -> bool:
        """Whether the base can lift and slide."""
        keys = self.horizontal_load, self.eccentricity, self.interface
        return self.rigid and self.soil[0].plastic and any(key is not None for key in keys)

    def check_together(self) -> None:
        """Refuse keys that contradict each other, or that would be ignored."""
        count = 1 if self.spacing is None else 2
        for key in LOADS:
            if isinstance(loads := getattr(self, key), list) and len(loads) != count:
                raise InputError(
                    f"model.{key}: {len(loads)} values for {count} footing{'s' * (count > 1)}. "
                    "Give one for each; model.spacing makes two footings."
                )
        for key, needs in _NEEDS.items():
            if getattr(self, key) is not None and not all(getattr(self, need) for need in needs):
                raise InputError(
                    f"model.{key}: only a {' and '.join(needs)} footing takes this. Set "
                    f"{' and '.join(f'model.{need} = true' for need in needs)}."
                )
        plastic = any(soil.plastic for soil in self.soil)
        no_strength = "elastic soil would ignore this. Remove it, or give the soil a cohesion."
        for key in ("steps", "interface"):
            if getattr(self, key) is not None and not plastic:
                raise InputError(f"model.{key}: {no_strength}")
        reached = 0.0
        for i, soil in enumerate(self.soil):
            place = f"model.soil[{i}]"
            if plastic and not soil.plastic:
                raise InputError(
                    f"{place}.cohesion: another soil has a strength, so this one needs a cohesion "
                    "or a friction_angle too."
                )
            if plastic and soil.unit_weight is None:
                raise InputError(f"{place}.unit_weight: a soil with a strength needs this. Add it.")
            for key in ("dilation_angle", "k0"):
                if not plastic and getattr(soil, key) is not None:
                    raise InputError(f"{place}.{key}: {no_strength}")
            last = soil is self.soil[-1]
            if soil.thickness is None and not last:
                raise InputError(f"{place}.thickness: each soil but the lowest needs this. Add it.")
            reached += soil.thickness or 0
            room = (self.depth - reached) / self.depth
            if soil.thickness and (abs(room) > 1e-6 if last else room < 1e-6):
                raise InputError(
                    f"{place}.thickness: this soil ends {reached:g} m down, and model.depth is "
                    f"{self.depth:g} m. Only the lowest soil must reach that depth, which it does "
                    "if it has no thickness."
                )
