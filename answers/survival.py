"""Fragility and a survived load in closed form: failure is a lognormal strength under a load."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

import betafield

STRENGTH = {"distribution": "lognormal", "mean": 50, "cov": 0.2}
LOAD = {"distribution": "normal", "mean": 20, "std": 3}
LEVELS = [16.0, 22.0, 26.0, 34.0]


class Known(NamedTuple):
    case: dict[str, Any]
    pf: float
    curve: list[float]


def _known(case: dict[str, Any], g: str, ratio: float, survived: float | None) -> Known:
    """It fails where the strength is under `ratio` times the load."""
    spread = np.sqrt(np.log1p(STRENGTH["cov"] ** 2))

    def prior(load: Any) -> Any:
        return ndtr(np.log(ratio * load / STRENGTH["mean"]) / spread + spread / 2)

    def given(load: Any) -> Any:
        ruled_out = prior(survived) if survived else 0
        return np.maximum(prior(load) - ruled_out, 0) / (1 - ruled_out)

    z = np.linspace(-6, 9, 30001)
    pf = np.average(given(LOAD["mean"] + LOAD["std"] * z), weights=np.exp(-z * z / 2))
    case = case | {
        "variables": {"strength": STRENGTH, "load": LOAD},
        "limit_state": {"g": g},
        "fragility": {"variable": "load", "levels": LEVELS},
        "observations": [{"survived": g, "given": {"load": survived}}] if survived else [],
    }
    return Known(case, float(pf), given(np.array(LEVELS)).tolist())


def formula(survived: float | None) -> Known:
    return _known({}, "strength - 1.4 * load", 1.4, survived)


def uniform_slope(survived: float | None) -> Known:
    """An undrained slope's factor is its strength over its weight, times a number of its mesh."""
    model = {"type": "slope", "height": 8, "run": 8, "crest": 8, "toe": 8, "depth": 0}
    model |= {"element_size": 4, "tolerance": 1e-3}
    fixed = model | {"soil": [{"unit_weight": 20, "cohesion": 20}]}
    at_one = betafield.run({"model": fixed, "method": {"name": "deterministic"}}, jobs=1)
    model["soil"] = [{"unit_weight": "load", "cohesion": "strength"}]
    ratio = 1 / at_one.outputs["factor_of_safety"]["value"]
    return _known({"model": model}, "factor_of_safety - 1", ratio, survived)
