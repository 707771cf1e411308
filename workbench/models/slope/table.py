"""The keys of a slope's [model] table."""

from typing import Annotated, Literal

from pydantic import Field

from ...inputs.case.section import Formula, Pair, Section

Line = Annotated[list[Pair], Field(min_length=2, max_length=100_000)]
Level = Annotated[list[Formula], Field(min_length=2, max_length=2)]

LENGTHS = ("height", "run", "crest", "toe", "depth")


class Soil(Section):
    name: str = ""
    unit_weight: Formula
    cohesion: Formula
    friction_angle: Formula = 0.0
    dilation_angle: Formula | None = None
    ru: Formula | None = None
    permeability: Formula | None = None
    anisotropy: Annotated[float, Field(ge=1e-3, le=1e3)] | None = None
    top: Line | None = None
    group: str | None = None


class Surcharge(Section):
    x: Pair
    pressure: Formula


class Levels(Section):
    left: Formula
    right: Formula


class SlopeTable(Section):
    type: Literal["slope"]
    height: float | None = None
    run: float | None = None
    crest: float | None = None
    toe: float | None = None
    depth: float | None = None
    surface: Line | None = None
    base: float | None = None
    mesh: str | None = None
    fixed: list[str] | None = None
    rollers: list[str] | None = None
    find_supports: bool | None = None
    element_size: float | None = None
    tolerance: Annotated[float, Field(ge=1e-4, le=0.05)] = 0.003
    solver: Literal["fast", "viscoplastic"] | None = None
    water_table: Annotated[list[Level], Field(min_length=2, max_length=1000)] | None = None
    seepage: Levels | None = None
    seismic: Formula | None = None
    seismic_towards: Literal["left", "right"] | None = None
    surcharge: Annotated[list[Surcharge], Field(max_length=100)] | None = None
    soil: Annotated[list[Soil], Field(min_length=1, max_length=100)]

    @property
    def is_plain(self) -> bool:
        """Whether this is five lengths of one undrained soil, under nothing but its weight."""
        soil = self.soil[0]
        more = (self.water_table, self.seepage, self.seismic, self.surcharge, soil.ru)
        simple = self.surface is None and self.mesh is None and len(self.soil) == 1
        undrained = not (soil.friction_angle or soil.dilation_angle)
        return simple and undrained and not any(more) and self.solver != "viscoplastic"


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"
