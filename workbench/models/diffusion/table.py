"""The keys of a diffusion [model] table."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...base.quantity import Quantity
from ...inputs.case.section import Formula, Section

_POSITIVE: Any = {"above": 0, "floor": 0.01}


class End(Section):
    value: Annotated[Formula | None, Quantity("value", single=True)] = None
    flux: Annotated[Formula | None, Quantity("inward flux", single=True)] = None
    transfer: Annotated[Formula | None, Quantity("transfer", single=True, **_POSITIVE)] = None


class DiffusionTable(Section):
    type: Literal["diffusion"]
    length: Annotated[float, Field(ge=1e-12, le=1e12)] = 1.0
    elements: Annotated[int, Field(ge=1, le=100_000)] = 500
    conductivity: Annotated[Formula, Quantity("conductivity", **_POSITIVE)]
    source: Annotated[Formula, Quantity("source")] = 0.0
    left: End = End(value=0.0)
    right: End = End(flux=0.0)
    time: Annotated[Formula | None, Quantity("time", single=True, **_POSITIVE)] = None
    initial: Annotated[Formula | None, Quantity("initial value")] = None
    position: Annotated[Formula | None, Quantity("position", least=0, floor=0, single=True)] = None
