"""The keys of a slope's [model] table."""

from typing import Annotated, Literal

from pydantic import Field

from ...base.quantity import Quantity
from ...inputs.case.section import File, Formula, Pair, Section
from ..soil import COHESION, DILATION, FRICTION, UNIT_WEIGHT

Line = Annotated[list[Pair], Field(min_length=2, max_length=100_000)]
Level = Annotated[list[Formula], Field(min_length=2, max_length=2)]

LENGTHS = ("height", "run", "crest", "toe", "depth")
LEVEL = Quantity("water level", "m", single=True)
_PERMEABILITY = Quantity("permeability", above=0, floor=1e-6, by_logarithm=True)
_POSITIVE, _OF_G = "in kPa, and positive", "as a share of g, and positive"


class Soil(Section):
    name: str = ""
    law: str | None = None
    unit_weight: Annotated[Formula, UNIT_WEIGHT]
    cohesion: Annotated[Formula, COHESION]
    friction_angle: Annotated[Formula, FRICTION] = 0.0
    dilation_angle: Annotated[Formula | None, DILATION] = None
    ru: Annotated[Formula | None, Quantity("ru", least=0, below=1, floor=0)] = None
    permeability: Annotated[Formula | None, _PERMEABILITY] = None
    anisotropy: Annotated[float, Field(ge=1e-3, le=1e3)] | None = None
    top: Line | None = None
    group: str | None = None


class Surcharge(Section):
    x: Pair
    pressure: Annotated[Formula, Quantity("surcharge", "kPa", usual=(0, 5000), hint=_POSITIVE)]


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
    soil: Annotated[list[Soil], Field(min_length=1, max_length=100)]

    @property
    def is_plain(self) -> bool:
        """Whether this is five lengths of one undrained soil, under nothing but its weight."""
        soil = self.soil[0]
        more = (self.water_table, self.seepage, self.seismic, self.surcharge, soil.ru)
        simple = self.surface is None and self.mesh is None and len(self.soil) == 1
        undrained = not (soil.friction_angle or soil.dilation_angle or soil.law)
        return simple and undrained and not any(more) and self.solver != "viscoplastic"


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"
