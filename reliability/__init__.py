"""Failure probabilities of any function of random variables, with intervals that hold."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .auto import Auto as Auto
    from .bound.method import Bound as Bound
    from .design.form import Form as Form
    from .design.onion import Onion as Onion
    from .design.sorm import Sorm as Sorm
    from .directions.adis import Adis as Adis
    from .directions.arbis import Arbis as Arbis
    from .directions.dars import Dars as Dars
    from .directions.directional import Directional as Directional
    from .directions.line import Line as Line
    from .estimate import Curve as Curve
    from .estimate import Estimate as Estimate
    from .laws.base import Marginal as Marginal
    from .laws.conditional import conditional as conditional
    from .laws.nataf import Nataf as Nataf
    from .laws.nataf import gaussian_correlation as gaussian_correlation
    from .laws.rosenblatt import Rosenblatt as Rosenblatt
    from .laws.specification import marginal as marginal
    from .limit_state import Evaluation as Evaluation
    from .limit_state import LimitState as LimitState
    from .rounds import Method as Method
    from .sampling.cross_entropy import CrossEntropy as CrossEntropy
    from .sampling.importance import Importance as Importance
    from .sampling.monte_carlo import MonteCarlo as MonteCarlo
    from .sampling.stepwise.extrapolation import Extrapolation as Extrapolation
    from .sampling.stepwise.multilevel import Multilevel as Multilevel
    from .sampling.stepwise.sis import Sis as Sis
    from .sampling.subset import Subset as Subset
    from .surrogates.ak_mcs import AkMcs as AkMcs
    from .systems.fragility import Fragility as Fragility
    from .systems.fragility import fragility as fragility
    from .systems.lifetime import lifetime as lifetime
    from .systems.states import LimitStates as LimitStates
    from .systems.system import System as System
    from .systems.updating import Likelihood as Likelihood
    from .systems.updating import Measured as Measured
    from .systems.updating import Survived as Survived
    from .systems.updating import update as update

# Imported on first use: together they take a second, and a calibration needs none of them.
_HOMES = {
    "Adis": "directions.adis",
    "AkMcs": "surrogates.ak_mcs",
    "Arbis": "directions.arbis",
    "Auto": "auto",
    "Bound": "bound.method",
    "CrossEntropy": "sampling.cross_entropy",
    "Curve": "estimate",
    "Dars": "directions.dars",
    "Directional": "directions.directional",
    "Estimate": "estimate",
    "Evaluation": "limit_state",
    "Extrapolation": "sampling.stepwise.extrapolation",
    "Form": "design.form",
    "Fragility": "systems.fragility",
    "Importance": "sampling.importance",
    "Likelihood": "systems.updating",
    "LimitState": "limit_state",
    "LimitStates": "systems.states",
    "Line": "directions.line",
    "Marginal": "laws.base",
    "Measured": "systems.updating",
    "Method": "rounds",
    "MonteCarlo": "sampling.monte_carlo",
    "Multilevel": "sampling.stepwise.multilevel",
    "Nataf": "laws.nataf",
    "Onion": "design.onion",
    "Rosenblatt": "laws.rosenblatt",
    "Sis": "sampling.stepwise.sis",
    "Sorm": "design.sorm",
    "Subset": "sampling.subset",
    "Survived": "systems.updating",
    "System": "systems.system",
    "conditional": "laws.conditional",
    "fragility": "systems.fragility",
    "gaussian_correlation": "laws.nataf",
    "lifetime": "systems.lifetime",
    "marginal": "laws.specification",
    "update": "systems.updating",
}

# Type checkers cannot read this list, and take "import X as X" above for it.
if not TYPE_CHECKING:
    __all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f".{_HOMES[name]}", __name__), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
