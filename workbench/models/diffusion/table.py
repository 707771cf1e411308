"""The keys of a diffusion [model] table."""

from typing import Annotated, Literal

from pydantic import Field

from ...inputs.case.section import Formula, Section


class End(Section):
    value: Formula | None = None
    flux: Formula | None = None
    transfer: Formula | None = None


class DiffusionTable(Section):
    type: Literal["diffusion"]
    length: Annotated[float, Field(ge=1e-12, le=1e12)] = 1.0
    elements: Annotated[int, Field(ge=1, le=100_000)] = 500
    conductivity: Formula
    source: Formula = 0.0
    left: End = End(value=0.0)
    right: End = End(flux=0.0)
    time: Formula | None = None
    initial: Formula | None = None
    position: Formula | None = None
