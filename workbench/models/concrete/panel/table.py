"""The keys of a panel's [model] table, and the geometry that they describe."""

from typing import Annotated, Literal

from pydantic import Field

from ....base.errors import InputError
from ....base.quantity import Quantity
from ....fem.concrete.panel import Bar, Load, Opening, Panel, Support, Web
from ....fem.concrete.panel.geometry import Point
from ....fem.concrete.panel.solver import CRACK_SPACING
from ....inputs.case.section import Formula, Pair, Section
from ..materials import YIELD, ConcreteTable, SteelTable


class BarTable(Section):
    area: Annotated[
        Formula, Quantity("area", "mm²", least=0, possible=(0.5, 1e6), usual=(10, 1e5), floor=0)
    ]
    x: float | None = None
    y: float | None = None
    points: Annotated[list[Pair], Field(min_length=2, max_length=200)] | None = None
    fy: Annotated[Formula | None, YIELD] = None

    def bar(self, place: str, length: float, height: float) -> Bar:
        if [self.x, self.y, self.points].count(None) != 2:
            raise InputError(
                f"{place}: give one of y for a bar along the whole length, x for one up the whole "
                "height, or points = [[x, y], [x, y]]."
            )
        if self.y is not None:
            return Bar(((0, self.y), (length, self.y)))
        if self.x is not None:
            return Bar(((self.x, 0), (self.x, height)))
        return Bar(tuple(map(_pair, self.points or ())))


class WebTable(Section):
    direction: Literal["x", "y"]
    ratio: Annotated[
        Formula, Quantity("ratio", least=0, possible=(1e-6, 0.1), usual=(2e-4, 0.05), floor=0)
    ]
    x: Pair | None = None
    y: Pair | None = None
    fy: Annotated[Formula | None, YIELD] = None

    def web(self) -> Web:
        x, y = (_pair(ends) if ends else None for ends in (self.x, self.y))
        return Web("xy".index(self.direction), x, y)


class OpeningTable(Section):
    x: Pair
    y: Pair


class _OnEdge(Section):
    edge: Literal["bottom", "top", "left", "right"] | None = None
    x: float | None = None
    y: float | None = None
    width: float | None = None

    def stretch(self, place: str, length: float, height: float, y: float) -> tuple[Point, float]:
        """Its centre and width. `y` is the default level."""
        if self.edge is None:
            if self.x is None or self.width is None:
                raise InputError(
                    f"{place}.{'x' if self.x is None else 'width'}: this key is missing. Give its "
                    'centre x and its width, or a whole edge as edge = "left".'
                )
            return (self.x, y if self.y is None else self.y), self.width
        for key in ("x", "y", "width"):
            if getattr(self, key) is not None:
                raise InputError(
                    f"{place}.{key}: edge means the whole edge. Remove one of the two."
                )
        if self.edge in ("left", "right"):
            return (length * (self.edge == "right"), height / 2), height
        return (length / 2, height * (self.edge == "top")), length


class SupportTable(_OnEdge):
    type: Literal["pin", "roller", "fixed", "symmetry"]
    stiffness: Annotated[float, Field(ge=1, le=1e12)] | None = None


class LoadTable(_OnEdge):
    force: Annotated[
        Formula | None, Quantity("force", "kN", above=0, usual=(0, 1e5), single=True)
    ] = None
    direction: Pair = Field(default_factory=lambda: [0.0, -1.0])
    plate: bool | None = None
    constant: bool = False


class PanelTable(Section):
    type: Literal["rc_panel"]
    length: float
    height: float
    thickness: float
    element_size: float | None = None
    refinement: Annotated[int, Field(ge=1, le=8)] = 1
    shrinkage: Annotated[
        Formula | None, Quantity("shrinkage", least=0, possible=(1e-8, 0.01), usual=(1e-5, 0.002))
    ] = None
    crack_spacing: Annotated[float, Field(gt=0, le=2)] = CRACK_SPACING
    concrete: ConcreteTable
    steel: SteelTable | None = None
    bar: Annotated[list[BarTable], Field(max_length=500, default_factory=list)]
    web: Annotated[list[WebTable], Field(max_length=50, default_factory=list)]
    opening: Annotated[list[OpeningTable], Field(max_length=50, default_factory=list)]
    support: Annotated[list[SupportTable], Field(min_length=1, max_length=100)]
    load: Annotated[list[LoadTable], Field(max_length=100, default_factory=list)]

    @property
    def rises(self) -> bool:
        return any(not load.constant for load in self.load)

    @property
    def in_service(self) -> bool:
        """Whether the loads have sizes, under which there is a deflection and a crack width."""
        return all(load.force is not None for load in self.load)

    def panel(self) -> Panel:
        self._check_together()
        sides = self.length, self.height
        supports = [
            Support(*s.stretch(f"model.support[{i}]", *sides, 0.0), s.type, s.stiffness)
            for i, s in enumerate(self.support)
        ]
        loads = [
            Load(
                *load.stretch(f"model.load[{i}]", *sides, self.height),
                _pair(load.direction),
                load.edge is None if load.plate is None else load.plate,
                load.constant,
            )
            for i, load in enumerate(self.load)
        ]
        return Panel(
            *sides,
            self.thickness,
            tuple(supports),
            tuple(loads),
            tuple(bar.bar(f"model.bar[{i}]", *sides) for i, bar in enumerate(self.bar)),
            tuple(web.web() for web in self.web),
            tuple(Opening(_pair(o.x), _pair(o.y)) for o in self.opening),
        )

    def _check_together(self) -> None:
        """Refuse keys that contradict each other, or that would be ignored."""
        if not self.load and self.shrinkage is None:
            raise InputError(
                "model.load: nothing acts on the panel. Add a [[model.load]], or model.shrinkage."
            )
        if self.steel is None and (self.bar or self.web):
            raise InputError("model.steel: bars and webs need this table. Add it, with fy in MPa.")
        if self.steel is not None and not (self.bar or self.web):
            raise InputError(
                "model.steel: the panel has no steel. Add a [[model.bar]] or a [[model.web]], or "
                "remove this table."
            )
        forces = [load.force is not None for load in self.load if not load.constant]
        for i, load in enumerate(self.load):
            if load.force is None and (load.constant or any(forces)):
                why = (
                    "a constant load" if load.constant else "another load has a force, so this one"
                )
                raise InputError(f"model.load[{i}].force: {why} needs its force in kN. Add it.")


def _pair(values: list[float]) -> Point:
    return values[0], values[1]
