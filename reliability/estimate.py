"""What running a method returns."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .checks import Array
from .samples import Samples

FAILURES_KEPT = 50


class Moments(NamedTuple):
    """Mean and standard deviation of a model output."""

    mean: float
    std: float


@dataclass(frozen=True, eq=False)
class Curve:
    """P(g ≤ threshold) at rising thresholds, with a pointwise 95 % band."""

    threshold: Array
    probability: Array
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A failure probability, and how far it can be trusted.

    `interval` holds pf with 95 % confidence. `warnings` are about this run; `notes` are about the
    method, whatever the run. `no_value` counts the evaluations that gave no value. `failures` are
    distinct failed points u, of shape (k, dimension). `samples` are weighted rows, if the limit
    state asks to `keep` any. `details` belong to the method.
    """

    method: str
    pf: float
    interval: tuple[float, float] | None
    cov: float | None
    evaluations: int
    converged: bool
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    no_value: int = 0
    curve: Curve | None = field(default=None, repr=False)
    failures: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    samples: Samples | None = field(default=None, repr=False)
    outputs: Mapping[str, Moments] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def beta(self) -> float | None:
        """The reliability index −Φ⁻¹(pf); None where it is infinite."""
        return -float(ndtri(self.pf)) if 0 < self.pf < 1 else None

    def to_dict(self) -> dict[str, Any]:
        """Everything but failures and samples, as strict JSON: NaN and inf become None."""
        names = [f.name for f in dataclasses.fields(self) if f.name not in ("failures", "samples")]
        return _plain({name: getattr(self, name) for name in [*names, "beta"]})


def _plain(value: Any) -> Any:
    if isinstance(value, Estimate):
        return value.to_dict()
    if isinstance(value, Moments):
        value = value._asdict()
    elif dataclasses.is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
