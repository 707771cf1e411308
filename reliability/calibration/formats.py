"""Design resistances from a few nonlinear analyses.

The constants are those commonly quoted from fib Model Code 2010 and EN 1992. They are unconfirmed:
they have not been checked against the codes' text.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace

from ..checks import one_of, positive
from .factors import BETA, design_index

GAMMA_RD, ALPHA_R, GLOBAL_FACTOR = 1.06, 0.8, 1.2
_PARTIAL = {"concrete": 1.5, "steel": 1.15}
_OF_CHARACTERISTIC = {"concrete": 0.85, "steel": 1.1}
_RADIANS_IN = {"degrees": math.pi / 180, "radians": 1.0}


@dataclass(frozen=True)
class Strength:
    """`material` is concrete, steel or other. It sets `gamma_m` unless that is given.

    A friction angle has its unit, degrees or radians, as `angle`. γM then divides its tangent.
    """

    material: str
    _: KW_ONLY
    mean: float
    characteristic: float
    gamma_m: float | None = None
    angle: str | None = None

    def __post_init__(self) -> None:
        one_of("material", self.material, [*_PARTIAL, "other"])
        if positive("characteristic", self.characteristic) > positive("mean", self.mean):
            raise ValueError(
                f"characteristic must not exceed the mean, {self.mean:g}. Check their units."
            )
        if self.gamma_m is not None:
            positive("gamma_m", self.gamma_m)
        elif self.material not in _PARTIAL:
            raise ValueError('gamma_m must be given for the material "other".')
        if self.angle is not None:
            one_of("angle", self.angle, list(_RADIANS_IN))
            if self.mean * _RADIANS_IN[self.angle] >= math.pi / 2:
                raise ValueError(
                    f"angle: {self.mean:g} {self.angle} is a right angle or more. Check the unit."
                )

    @property
    def design(self) -> float:
        factor = self.gamma_m or _PARTIAL[self.material]
        if self.angle is None:
            return self.characteristic / factor
        unit = _RADIANS_IN[self.angle]
        return math.atan(math.tan(self.characteristic * unit) / factor) / unit


@dataclass(frozen=True)
class DesignResistance:
    """value = resistance / (gamma_r × gamma_rd), and is NaN if `fault` says why there is none."""

    value: float
    resistance: float  # of the analysis with `strengths`
    gamma_r: float
    gamma_rd: float
    formula: str
    strengths: dict[str, float] = field(default_factory=dict)
    characteristic_resistance: float | None = None  # ECOV's Rk
    cov: float | None = None  # ECOV's VR
    fault: str | None = None


def ecov(
    mean: float,
    characteristic: float,
    *,
    gamma_rd: float = GAMMA_RD,
    alpha: float = ALPHA_R,
    beta: float = BETA,
) -> DesignResistance:
    """From the resistances with mean and with characteristic strengths."""
    index = design_index(alpha, beta)
    formula = "Rm / (γR γRd), with γR = exp(α β VR) and VR = ln(Rm / Rk) / 1.65"
    cov = math.log(mean / characteristic) / 1.65 if mean > 0 and characteristic > 0 else math.nan
    found = _divided(mean, math.exp(index * cov), gamma_rd, formula, {})
    found = replace(found, characteristic_resistance=characteristic, cov=cov)
    if cov < 0:
        fault = "the resistance is greater with characteristic strengths than with mean ones"
        return replace(found, value=math.nan, fault=fault)
    return found


def safety_formats(
    resistance: Callable[[Mapping[str, float]], float],
    strengths: Mapping[str, Strength],
    *,
    gamma_rd: float = GAMMA_RD,
    alpha: float = ALPHA_R,
    beta: float = BETA,
) -> dict[str, DesignResistance]:
    """`partial_factors`, `global_resistance_factor` and `ecov`, from four calls of `resistance`.

    The global resistance factor is for concrete and steel, and is left out with any other material.
    """
    if not strengths:
        raise ValueError("strengths must name at least one strength of the model.")
    positive("gamma_rd", gamma_rd)
    design_index(alpha, beta)

    def each(value: Callable[[Strength], float]) -> dict[str, float]:
        return {name: value(strength) for name, strength in strengths.items()}

    # A code's γM already allows for the uncertainty of the model.
    design = each(lambda s: s.design)
    angles = [f", tan({name}) / γM" for name, s in strengths.items() if s.angle]
    formula = f"R(fk / γM{''.join(angles)})"
    found = {"partial_factors": _divided(resistance(design), 1, 1, formula, design)}
    if all(strength.material in _PARTIAL for strength in strengths.values()):
        reduced = each(lambda s: _OF_CHARACTERISTIC[s.material] * s.characteristic)
        found["global_resistance_factor"] = _divided(
            resistance(reduced),
            GLOBAL_FACTOR,
            gamma_rd,
            "R(0.85 fck, 1.1 fyk) / (1.2 γRd)",
            reduced,
        )
    means = each(lambda s: s.mean)
    pair = resistance(means), resistance(each(lambda s: s.characteristic))
    found["ecov"] = replace(ecov(*pair, gamma_rd=gamma_rd, alpha=alpha, beta=beta), strengths=means)
    return found


def _divided(
    resistance: float, gamma_r: float, gamma_rd: float, formula: str, strengths: dict[str, float]
) -> DesignResistance:
    value, fault = resistance / (gamma_r * positive("gamma_rd", gamma_rd)), None
    if not 0 < value < math.inf:
        value, fault = math.nan, "an analysis gave no resistance above 0"
    return DesignResistance(value, resistance, gamma_r, gamma_rd, formula, strengths, fault=fault)
