"""The keys of a case file. Those of [model] are with each model, and of [method] each method."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from .measurements import MeasurementsSection
from .safety import EurocodeSection, SafetySection
from .section import Formula, Formulas, Lengths, Section

FORMAT = 1


class RandomField(Section):
    correlation: Literal[
        "exponential", "separable_exponential", "gaussian", "spherical", "matern"
    ] = "exponential"
    scale: Lengths = None
    length: Lengths = None
    angle: float = 0.0
    floor: float = 0.0
    smoothness: float | None = None
    of: Literal["gaussian", "values"] = "gaussian"
    generator: Literal["auto", "kl", "cmd", "fft", "las"] = "auto"
    terms: int | None = None
    variance_kept: float | None = None
    average: bool = True


class Variable(Section):
    distribution: str
    mean: Formula | None = None
    cov: Formula | None = None
    std: Formula | None = None
    lower: Formula | None = None
    upper: Formula | None = None
    parameters: dict[str, Formula] | None = None
    size: Annotated[int, Field(ge=1, le=100_000)] | None = None
    field: RandomField | None = None


class Correlated(Section):
    between: Annotated[list[str], Field(min_length=2, max_length=2)]
    rho: Annotated[float, Field(ge=-1, le=1)]
    of: Literal["values", "gaussian"] = "values"


class LimitStateSection(Section):
    g: Formulas
    system: Any = None
    no_value: Literal["unknown", "failure"] = "unknown"
    vectorised: bool | None = None  # of functions


class Observation(Section):
    survived: str | None = None
    measured: str | None = None
    value: float | None = None
    std: Annotated[float, Field(gt=0)] | None = None
    given: dict[str, float] | None = None


class FragilitySection(Section):
    variable: str
    levels: Annotated[list[float], Field(min_length=1, max_length=200)]


class LifetimeSection(Section):
    variable: str
    times: Annotated[list[float], Field(min_length=1, max_length=100)]


class Expected(Section):
    """A known answer, for the reader and for tests. No method sees it."""

    source: str
    pf: float | None = None
    outputs: dict[str, float] | None = None  # with the variables at their means
    tolerance: float = 0.0  # relative


class Case(Section):
    format: int = FORMAT
    title: str = ""
    description: str = ""
    seed: Annotated[int, Field(ge=0)] = 1
    model: dict[str, Any] | None = None
    piping: dict[str, Any] | None = None
    variables: dict[str, Variable] = Field(default_factory=dict)
    formulas: dict[str, Formula] | None = None
    correlations: list[Correlated] = Field(default_factory=list)
    measurements: list[MeasurementsSection] | None = None
    limit_state: LimitStateSection | None = None
    observations: list[Observation] = Field(default_factory=list)
    fragility: FragilitySection | None = None
    lifetime: LifetimeSection | None = None
    method: dict[str, Any] = Field(default_factory=dict)
    safety_formats: SafetySection | None = None
    eurocode7: EurocodeSection | None = None
    expected: Expected | None = None
    # A study takes these out before it checks its points. They stand here to be suggested.
    sweep: None = None
    design: None = None

    @field_validator("format")
    @classmethod
    def _readable(cls, number: int) -> int:
        if number != FORMAT:
            fix = "Upgrade Betafield." if number > FORMAT else f"Write {FORMAT}."
            raise ValueError(f"this version reads format {FORMAT}, not {number}. {fix}")
        return number
