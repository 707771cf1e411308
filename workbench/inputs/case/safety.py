"""The keys of [safety_formats]."""

from typing import Annotated, Literal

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
