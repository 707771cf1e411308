"""The keys of a slope's supports."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ....base.quantity import Quantity
from ....inputs.case.section import Formula, Pair, Section

Ends = Annotated[list[Pair], Field(min_length=2, max_length=2)]
Length = Annotated[float, Field(gt=0, lt=1e4)]

_CAPACITY: Any = {"least": 0, "floor": 0.01, "resists": True, "whole": True}
_FORCE = Quantity("strength", "kN", usual=(2, 2e4), hint="in kN, as a force", **_CAPACITY)
_BOND = Quantity("bond", "kN/m", usual=(0.5, 2000), hint="in kN for each metre", **_CAPACITY)
_HEAD = Quantity("head strength", "kN", usual=(2, 2e4), **_CAPACITY)
_WALL = Quantity("plastic moment", "kNm/m", usual=(1, 5e4), **_CAPACITY)
_PILE = Quantity("plastic moment", "kNm", usual=(5, 1e5), **_CAPACITY)
_SHARE = Quantity("interface", least=0, most=1, floor=0, resists=True)


class Reinforcement(Section):
    points: Ends | None = None
    count: Annotated[int, Field(ge=1, le=200)] | None = None
    step: Pair | None = None
    levels: Annotated[list[float], Field(min_length=1, max_length=200)] | None = None
    length: Length | None = None
    dip: Annotated[float, Field(gt=-90, lt=90)] | None = None
    face: Literal["left", "right"] | None = None
    free_length: Length | None = None
    strength: Annotated[Formula, _FORCE]
    bond: Annotated[Formula | None, _BOND] = None
    head: Annotated[Formula | None, _HEAD] = None
    spacing: Length = 1.0
    divided: bool = False


class Wall(Section):
    points: Annotated[list[Pair], Field(min_length=2, max_length=20)]
    moment: Annotated[Formula, _WALL]
    interface: Annotated[Formula, _SHARE] = 1.0


class Pile(Section):
    points: Ends
    diameter: Length
    spacing: Length
    moment: Annotated[Formula, _PILE]


class Strut(Section):
    points: Ends
    strength: Annotated[Formula, _FORCE]
    spacing: Length = 1.0
