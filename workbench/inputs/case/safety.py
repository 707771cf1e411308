"""The keys of [safety_formats] and [eurocode7]."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from ...reliability.calibration.factors import BETA
from ...reliability.calibration.formats import ALPHA_R, GAMMA_RD
from .section import Section

Positive = Annotated[float, Field(gt=0)]


class StrengthSection(Section):
    material: Literal["concrete", "steel", "other"]
    characteristic: Positive | None = None  # by default the variable's 5 % fractile
    gamma_m: Positive | None = None
    angle: Literal["degrees", "radians", "none"] | None = None  # by default as the model takes it


class SafetySection(Section):
    resistance: str
    strengths: dict[str, StrengthSection]
    gamma_rd: Positive = GAMMA_RD
    alpha: Annotated[float, Field(gt=0, le=1)] = ALPHA_R
    beta: Annotated[float, Field(gt=0, le=8)] = BETA
    design_load: Positive | None = None


Approach = Literal["DA1-1", "DA1-2", "DA2", "DA3"]
Factor = Annotated[float, Field(ge=1, le=5)]


class FactorsSection(Section):
    permanent: Factor | None = None
    variable: Factor | None = None
    friction: Factor | None = None
    cohesion: Factor | None = None
    undrained: Factor | None = None
    resistance: Factor | None = None


class EurocodeSection(Section):
    approaches: Annotated[list[Approach], Field(min_length=1)] = Field(
        default_factory=lambda: list(get_args(Approach))
    )
    characteristic: dict[str, float] = Field(default_factory=dict)
    permanent: list[str] = Field(default_factory=list)
    factors: dict[str, FactorsSection] = Field(default_factory=dict)
