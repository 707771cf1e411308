"""The keys of a beam's [model] table, and the beam that they describe."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from ....base.errors import InputError, at
from ....base.quantity import Quantity
from ....fem.concrete.beam import Beam, Load, Shape
from ....inputs.case.section import Formula, Section
from ..materials import ConcreteTable, SteelTable

AREA = Quantity("area", "mm²", least=0, floor=0)
Positive = Annotated[float, Field(gt=0)]

# A size in m beyond these must be in another unit.
_LARGEST = {"length": 500, "height": 10, "width": 20, "flange_width": 30, "hinge_length": 20}


def _place(value: Any) -> Any:
    numbers = value if isinstance(value, list) and len(value) == 2 else [value]
    if not all(type(x) in (int, float) and abs(x) < 1e308 for x in numbers):
        raise ValueError("must be a number, or two as [from, to], without quotes or units.")
    return [float(x) for x in numbers] if isinstance(value, list) else float(value)


Place = Annotated[Any, PlainValidator(_place), PlainSerializer(lambda value: value)]


class BarTable(Section):
    y: Annotated[Formula, Quantity("level", "m")]
    x: Place = None
    area: Annotated[Formula | None, AREA] = None
    diameter: Positive | None = None
    count: Annotated[int, Field(ge=1, le=1000)] | None = None
    pitting: Annotated[Formula | None, Quantity("pitting factor", least=0)] = None


class SupportTable(Section):
    x: float
    fixed: bool = False


class LoadTable(Section):
    x: Place = None
    force: Annotated[Formula | None, Quantity("force", "kN", single=True)] = None
    intensity: Annotated[Formula | None, Quantity("intensity", "kN/m", single=True)] = None
    constant: bool = False


class CorrosionTable(Section):
    time: Annotated[Formula, Quantity("time", "years", least=0, single=True)]
    current: Annotated[Formula, Quantity("current", "µA/cm²", least=0, possible=(0, 1000))]
    start: Annotated[Formula, Quantity("start", "years", least=0)] = 0.0


class BeamTable(Section):
    type: Literal["rc_beam"]
    length: Positive
    width: Positive
    height: Positive
    flange_width: Positive | None = None
    flange_thickness: Positive | None = None
    unit_weight: Annotated[
        Formula | None, Quantity("unit weight", "kN/m³", least=0, possible=(0, 60), single=True)
    ] = None
    element_size: Positive | None = None
    hinge_length: Positive | None = None
    crack_spacing: Positive | None = None
    concrete: ConcreteTable
    steel: SteelTable
    corrosion: CorrosionTable | None = None
    bar: Annotated[list[BarTable], Field(min_length=1, max_length=100)]
    support: Annotated[list[SupportTable], Field(max_length=30)]
    load: Annotated[list[LoadTable], Field(min_length=1, max_length=200)]

    def beam(self) -> Beam:
        """Its own weight, if it has one, is its last load."""
        shape = self._shape()
        self._check_bars()
        places = [self._within(f"support[{i}]", s.x)[0] for i, s in enumerate(self.support)]
        for i, support in enumerate(self.support):
            if any(abs(support.x - x) < 1e-3 for x in places[:i]):
                raise InputError(f"model.support[{i}].x: there is a support here. Remove one.")
            if support.fixed and support.x not in (0, self.length):
                raise InputError(
                    f"model.support[{i}].fixed: only a support at an end, x = 0 or "
                    f"{self.length:g}, can be fixed. Model the beam on each side of it by itself."
                )
        loads = [self._load(f"load[{i}]", load) for i, load in enumerate(self.load)]
        if all(load.constant for load in loads):
            raise InputError(
                "model.load: every load is constant, so none can rise to the resistance. Add one "
                "without that key."
            )
        with at("model", BeamTable.model_fields):
            return Beam(
                self.length,
                shape,
                tuple(sorted(places)),
                (*loads, *[Load(0, self.length, True)] * (self.unit_weight is not None)),
                tuple(self._within(f"bar[{i}]", bar.x) for i, bar in enumerate(self.bar)),
                tuple(support.x for support in self.support if support.fixed),
            )

    def _shape(self) -> Shape:
        for key, largest in _LARGEST.items():
            if (size := getattr(self, key) or 0) > largest:
                raise InputError(f"model.{key}: {size:g} looks like the wrong unit. Give it in m.")
        wide, thick = self.flange_width, self.flange_thickness
        if wide is None and thick is None:
            return Shape(self.width, self.height)
        if wide is None or thick is None:
            missing = "flange_width" if wide is None else "flange_thickness"
            raise InputError(f"model.{missing}: a flange needs both its sizes. Add this one.")
        if wide < self.width:
            raise InputError(f"model.flange_width: must be at least the web's, {self.width:g} m.")
        if thick >= self.height:
            raise InputError(
                f"model.flange_thickness: must be less than the whole height, {self.height:g} m."
            )
        return Shape(self.width, self.height, wide, thick)

    def _check_bars(self) -> None:
        for i, bar in enumerate(self.bar):
            place = f"model.bar[{i}]"
            if (bar.area is None) == (bar.diameter is None) or (bar.count and not bar.diameter):
                raise InputError(f"{place}: give either area in mm², or diameter in mm and count.")
            if bar.diameter and not 2 <= bar.diameter <= 100:
                raise InputError(
                    f"{place}.diameter: {bar.diameter:g} looks like the wrong unit. Give it in mm."
                )
            if isinstance(bar.x, float):
                raise InputError(f"{place}.x: give where the bar begins and ends, as [from, to].")
            if bar.pitting is not None and bar.diameter is None:
                raise InputError(f"{place}.pitting: this needs diameter and count, and no area.")
            if bar.pitting is not None and self.corrosion is None:
                raise InputError(
                    f"{place}.pitting: this needs [model.corrosion], with its time and current."
                )
        if self.corrosion and all(bar.pitting is None for bar in self.bar):
            raise InputError("model.corrosion: no bar corrodes. Give one a pitting factor.")

    def _load(self, key: str, load: LoadTable) -> Load:
        if (load.force is None) == (load.intensity is None):
            raise InputError(f"model.{key}: give either force in kN, or intensity in kN/m.")
        if load.force is not None and load.x is None:
            raise InputError(f"model.{key}.x: a force needs its place, or a range [from, to].")
        if load.intensity is not None and isinstance(load.x, float):
            raise InputError(
                f"model.{key}.x: an intensity acts over a range. Write [from, to], or leave x out "
                "for the whole beam."
            )
        return Load(*self._within(key, load.x), load.constant)

    def _within(self, key: str, x: float | list[float] | None) -> tuple[float, float]:
        low, high = (0.0, self.length) if x is None else x if isinstance(x, list) else (x, x)
        if isinstance(x, list) and low >= high:
            raise InputError(f"model.{key}.x: write the smaller first, as [from, to].")
        if low < 0 or high > self.length:
            raise InputError(
                f"model.{key}.x: {low if low < 0 else high:g} is outside the beam, which runs from "
                f"0 to {self.length:g} m."
            )
        return low, high
