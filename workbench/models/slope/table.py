"""The keys of a slope's [model] table."""

from typing import Annotated, Literal

from pydantic import Field

from ...base.quantity import Quantity
from ...inputs.case.section import File, Formula, Pair, Section
from ..soil import COHESION, DILATION, FRICTION, UNIT_WEIGHT
from .supports.table import Length, Pile, Reinforcement, Strut, Wall

Line = Annotated[list[Pair], Field(min_length=2, max_length=100_000)]
Level = Annotated[list[Formula], Field(min_length=2, max_length=2)]

LENGTHS = ("height", "run", "crest", "toe", "depth")
LEVEL = Quantity("water level", "m", single=True)
_PERMEABILITY = Quantity("permeability", above=0, floor=1e-6, by_logarithm=True)
_TENSION = Quantity("tensile strength", "kPa", least=0, usual=(0, 1000), floor=0, resists=True)
_FILLED = Quantity("crack's filling", least=0, most=1, floor=0, single=True)
_SIDEWAYS = Quantity("horizontal surcharge", "kPa", usual=(-5000, 5000))
_LINE_LOAD = Quantity("line load", "kN/m", usual=(-5000, 5000), single=True)
_POSITIVE, _OF_G = "in kPa, and positive", "as a share of g, and positive"


class Soil(Section):
    name: str = ""
    law: str | None = None
    unit_weight: Annotated[Formula, UNIT_WEIGHT]
    cohesion: Annotated[Formula, COHESION]
    friction_angle: Annotated[Formula, FRICTION] = 0.0
    dilation_angle: Annotated[Formula | None, DILATION] = None
    tensile_strength: Annotated[Formula | None, _TENSION] = None
    ru: Annotated[Formula | None, Quantity("ru", least=0, below=1, floor=0)] = None
    permeability: Annotated[Formula | None, _PERMEABILITY] = None
    anisotropy: Annotated[float, Field(ge=1e-3, le=1e3)] | None = None
    top: Line | None = None
    group: str | None = None


class Surcharge(Section):
    x: Pair
    pressure: Annotated[Formula, Quantity("surcharge", "kPa", usual=(0, 5000), hint=_POSITIVE)]
    horizontal: Annotated[Formula | None, _SIDEWAYS] = None


class LineLoad(Section):
    x: float | None = None
    width: Length | None = None
    point: Pair | None = None
    force: Annotated[Formula | None, _LINE_LOAD] = None
    horizontal: Annotated[Formula | None, _LINE_LOAD] = None

    @property
    def strip(self) -> list[float] | None:
        """Soil cannot bear a force on a line, so it is spread."""
        half = (self.width or 0.5) / 2
        return None if self.x is None else [self.x - half, self.x + half]


class CrackTable(Section):
    depth: Length
    water: Annotated[Formula | None, _FILLED] = None
    x: Pair | None = None


class Levels(Section):
    left: Annotated[Formula, LEVEL]
    right: Annotated[Formula, LEVEL]


class SlopeTable(Section):
    type: Literal["slope"]
    height: float | None = None
    run: float | None = None
    crest: float | None = None
    toe: float | None = None
    depth: float | None = None
    surface: Line | None = None
    base: float | None = None
    mesh: File = None
    fixed: list[str] | None = None
    rollers: list[str] | None = None
    find_supports: bool | None = None
    element_size: float | None = None
    tolerance: Annotated[float, Field(ge=1e-4, le=0.05)] = 0.003
    solver: Literal["fast", "viscoplastic"] | None = None
    water_table: Annotated[list[Level], Field(min_length=2, max_length=1000)] | None = None
    seepage: Levels | None = None
    seismic: Annotated[Formula | None, Quantity("seismic", usual=(0, 0.8), hint=_OF_G)] = None
    seismic_towards: Literal["left", "right"] | None = None
    surcharge: Annotated[list[Surcharge], Field(max_length=100)] | None = None
    line_load: Annotated[list[LineLoad], Field(max_length=100)] | None = None
    crack: CrackTable | None = None
    reinforcement: Annotated[list[Reinforcement], Field(max_length=100)] | None = None
    wall: Annotated[list[Wall], Field(max_length=20)] | None = None
    pile: Annotated[list[Pile], Field(max_length=20)] | None = None
    strut: Annotated[list[Strut], Field(max_length=100)] | None = None
    soil: Annotated[list[Soil], Field(min_length=1, max_length=100)]

    @property
    def is_supported(self) -> bool:
        return any((self.reinforcement, self.wall, self.pile, self.strut))

    @property
    def cracks(self) -> bool:
        return bool(self.crack) or any(soil.tensile_strength is not None for soil in self.soil)

    @property
    def strips(self) -> list[list[float]]:
        """The ends of each load on the ground."""
        spread = [load.strip for load in self.line_load or () if load.strip]
        return [*(load.x for load in self.surcharge or ()), *spread]

    @property
    def is_plain(self) -> bool:
        """Whether this is five lengths of one undrained soil, under nothing but its weight."""
        soil = self.soil[0]
        loads = (self.water_table, self.seepage, self.seismic, self.surcharge, self.line_load)
        more = (*loads, soil.ru, self.is_supported, self.cracks)
        simple = self.surface is None and self.mesh is None and len(self.soil) == 1
        undrained = not (soil.friction_angle or soil.dilation_angle or soil.law)
        return simple and undrained and not any(more) and self.solver != "viscoplastic"


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"
