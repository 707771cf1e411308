"""The keys of a gravity block's [model] table."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from ...base.quantity import Quantity
from ...inputs.case.section import Formula, Section
from ..soil import COHESION, FRICTION, UNIT_WEIGHT

_SHARE: Any = {"least": 0, "floor": 0, "single": True, "hint": "as a share, not in per cent"}
_Place = Annotated[
    list[Annotated[float, Field(ge=-1e7, le=1e7)]], Field(min_length=2, max_length=2)
]


class Drain(Section):
    distance: Annotated[float, Field(gt=0)]
    efficiency: Annotated[Formula, Quantity("efficiency", most=1, **_SHARE)]


class Load(Section):
    name: str = ""
    point: _Place
    horizontal: Annotated[Formula | None, Quantity("horizontal force", "kN", single=True)] = None
    vertical: Annotated[Formula | None, Quantity("downward force", "kN", single=True)] = None


class GravityTable(Section):
    type: Literal["gravity_block"]
    outline: Annotated[list[_Place], Field(min_length=3, max_length=200)]
    length: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    unit_weight: Annotated[Formula, replace(UNIT_WEIGHT, usual=(12, 35), single=True)]
    friction_angle: Annotated[Formula, replace(FRICTION, usual=(10, 70))]
    cohesion: Annotated[Formula, replace(COHESION, usual=(5, 5000))] = 0.0
    water_level: Annotated[Formula | None, Quantity("water level", "m", single=True)] = None
    tailwater_level: Annotated[Formula | None, Quantity("tailwater level", "m", single=True)] = None
    uplift: Annotated[Formula | None, Quantity("uplift factor", possible=(0, 2), **_SHARE)] = None
    crack_water: bool | None = None
    drain: Drain | None = None
    load: Annotated[list[Load], Field(max_length=100)] | None = None
