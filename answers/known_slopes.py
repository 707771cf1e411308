"""Slopes whose factor of safety is known, as [model] tables. Tests and benchmarks share them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class KnownSlope:
    name: str
    model: dict
    factor: float
    kind: str  # "FE", "LE" for limit equilibrium, "exact", or "chart" for a reading of ±0.05

    @property
    def tolerance(self):
        """Relative."""
        return {"FE": 0.02, "exact": 0.02, "LE": 0.03, "chart": 0.05 / self.factor}[self.kind]

    def __str__(self):
        return self.name


def soil(cohesion, friction_angle=0, unit_weight=20, **more):
    return dict(cohesion=cohesion, friction_angle=friction_angle, unit_weight=unit_weight, **more)


def simple(height, run, crest, toe, depth, *soils, **more):
    lengths = dict(height=height, run=run, crest=crest, toe=toe, depth=depth)
    return dict(type="slope", **lengths, soil=list(soils), **more)


def acads(*soils, **more):
    surface = [[20, 25], [30, 25], [50, 35], [70, 35]]
    return dict(type="slope", surface=surface, base=20, soil=list(soils), **more)


def taylor(angle, stability_number):
    return simple(10, 10 / math.tan(math.radians(angle)), 20, 10, 5, soil(200 * stability_number))


def drawdown(below_crest):
    level = 10 * (1 - below_crest)
    return simple(10, 20, 12, 0, 0, soil(10, 20), water_table=[[0, level], [32, level]])


ACADS_LAYERS = (
    soil(0, 38, 19.5),
    soil(5.3, 23, 19.5, top=[[30, 25], [50, 29], [54, 31], [70, 31]]),
    soil(7.2, 20, 19.5, top=[[30, 25], [40, 27], [52, 24], [70, 24]]),
)
STRONG_FOUNDATION = soil(100, top=[[0, 10], [60, 10]])

KNOWN_SLOPES = (
    KnownSlope("slope-clay", simple(10, 20, 20, 20, 10, soil(50)), 1.457, "FE"),
    KnownSlope("vertical cut", simple(10, 0, 20, 10, 5, soil(200 / 3.776)), 1.0, "exact"),
    KnownSlope("Taylor, 75°", taylor(75, 0.219), 1.0, "LE"),
    KnownSlope("Taylor, 60°", taylor(60, 0.191), 1.0, "LE"),
    KnownSlope("Cho, undrained", simple(5, 10, 10, 10, 5, soil(23)), 1.33, "FE"),
    KnownSlope("Griffiths-Lane 1", simple(10, 20, 12, 0, 0, soil(10, 20)), 1.38, "LE"),
    KnownSlope(
        "Griffiths-Lane 1, ψ = 0",
        simple(10, 20, 12, 0, 0, soil(10, 20, dilation_angle=0), solver="viscoplastic"),
        1.35,
        "FE",
    ),
    KnownSlope(
        "Griffiths-Lane 4", simple(10, 20, 20, 20, 10, soil(50), STRONG_FOUNDATION), 2.045, "FE"
    ),
    KnownSlope("Griffiths-Lane 5, L/H = 0", drawdown(0), 1.85, "chart"),
    KnownSlope("Griffiths-Lane 5, L/H = 0.4", drawdown(0.4), 1.40, "chart"),
    KnownSlope("Griffiths-Lane 5, L/H = 0.7", drawdown(0.7), 1.30, "chart"),
    KnownSlope("Griffiths-Lane 5, L/H = 1", drawdown(1), 1.40, "chart"),
    KnownSlope("ACADS 1a", acads(soil(3, 19.6)), 0.99, "FE"),
    KnownSlope("ACADS 1c", acads(*ACADS_LAYERS), 1.36, "FE"),
    KnownSlope("ACADS 1d", acads(*ACADS_LAYERS, seismic=0.15), 0.97, "FE"),
    KnownSlope("Cho, c-φ", simple(10, 10, 10, 10, 5, soil(10, 30)), 1.21, "FE"),
    KnownSlope(
        "Cho, c-φ, ψ = 0",
        simple(10, 10, 10, 10, 5, soil(10, 30, dilation_angle=0), solver="viscoplastic"),
        1.12,
        "FE",
    ),
)
