"""What a run returns, and its form as JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any, Literal

FORMAT = 1


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    packages = ("betafield", "numpy", "scipy", "numba", "scikit-fem")
    return {"python": python_version(), **{name: version(name) for name in packages}}


@dataclass(frozen=True, kw_only=True)
class Result:
    """The attributes are the keys of result.json, which docs/results.md describes."""

    status: Literal["converged", "not_converged"]
    method: str
    seed: int
    pf: float | None = None
    pf_interval: tuple[float, float] | None = None
    cov: float | None = None
    beta: float | None = None
    evaluations: int
    no_value: int = 0
    outputs: dict[str, dict[str, float | None]]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = field(default=(), repr=False)
    curve: dict[str, Any] | None = field(default=None, repr=False)
    design_points: tuple[dict[str, Any], ...] = field(default=(), repr=False)
    safety_formats: dict[str, dict[str, Any]] | None = field(default=None, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    case: dict[str, Any] = field(repr=False)
    versions: dict[str, str] = field(default_factory=versions, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, as --json prints it. An infinite scale in the case is the text "inf"."""
        own = {f.name: strict(getattr(self, f.name)) for f in fields(self)}
        return {"format": FORMAT, **own, "case": strict(self.case, infinity="inf")}


def strict(value: Any, infinity: str | None = None) -> Any:
    """A copy with only JSON's types, and None for a number that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item, infinity) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item, infinity) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return infinity if value == math.inf else None
    return value
