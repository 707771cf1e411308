"""A law is a convex set of stresses, which shrinks as the factor of safety grows.

A stress is a mean p, positive in tension, and a deviator of length τ. The set is where every one
of the law's cones τ ≤ radius − slope × p holds.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numba.extending import register_jitable

from ..kernels.compiling import allow_methods
from ..kernels.lanes import maximum, minimum
from ..meshes.mesh import Array

TINY = 1e-15
_PARALLEL, _GATE = 1e-5, 1e6


class Cone(NamedTuple):
    radius: Any
    slope: Any


class Law(Protocol):
    """A named tuple of parameters: arrays (realisations, cells), or in a kernel one cell's lanes.

    `cones`, `project` and `loss` run in both, so they keep to + − × / and to `sqrt`, `minimum` and
    `maximum` of `kernels.lanes`. In the last two, every stress is multiplied by `root`.
    """

    @classmethod
    def of(cls, *values: Any, **named: Any) -> Self:
        """From a soil's values, which it takes by their names. NaN where they allow no law."""

    def in_units_of(self, stress: Array) -> Self:
        """With every parameter that is a stress divided by this one."""

    def cones(self, factor: Any) -> tuple[Cone, ...]:
        """With the strength divided by `factor`."""

    def project(self, cones: Any, bulk: Any, root: Any, p: Any, tau: Any) -> tuple[Any, Any]:
        """The p of the nearest stress of the set, by Δp²/bulk + Δτ², and each cone's slip.

        The slips together take τ down to the set.
        """

    def loss(self, cones: Any, root: Any, tau: Any) -> tuple[Any, ...]:
        """About −∂τ/∂ln F on each cone. It steers the search, and has no part in the answer."""

    def __iter__(self) -> Iterator[Array]: ...


allow_methods(Law.cones, Law.project, Law.loss)


@register_jitable(forceinline=True)
def onto_one_cone(law: Any, cones: Any, bulk: Any, root: Any, p: Any, tau: Any) -> tuple[Any, Any]:
    """`Law.project` for any law of one cone, apex included."""
    k, s = cones[0]
    slip = maximum(tau + s * p - k * root, 0) * (1 / (1 + bulk * s * s))
    apex = k * root / maximum(s, TINY)
    return minimum(p - bulk * s * slip, apex), (minimum(slip, tau),)


@register_jitable(forceinline=True)
def onto_two_cones(law: Any, cones: Any, bulk: Any, root: Any, p: Any, tau: Any) -> tuple[Any, Any]:
    """`Law.project` for a cone whose tip a steeper one cuts off."""
    (k, s), (t, m) = cones
    k, t, apart = k * root, t * root, 1 / maximum(m - s, _PARALLEL)
    first = p - maximum(tau + s * p - k, 0) * (bulk * s / (1 + bulk * s * s))
    second = p - maximum(tau + m * p - t, 0) * (bulk * m / (1 + bulk * m * m))
    corner = (t - k) * apart
    pressure = minimum(minimum(first, maximum(corner, second)), t * (1 / m))
    opened = (p - pressure) * (1 / bulk)
    slip = maximum(tau - maximum(minimum(k - s * pressure, t - m * pressure), 0), 0)
    cut = minimum(maximum(opened - s * slip, 0) * apart, opened * (1 / m))
    # Exactly 0 on a cone that is not met, since any slip counts in the search for F.
    cut = minimum(cut, (first - pressure) * _GATE)
    return pressure, (minimum(maximum(slip - cut, 0), maximum(corner - second, 0) * _GATE), cut)


@register_jitable(forceinline=True)
def frictional_loss(law: Any, cones: Any, root: Any, tau: Any) -> tuple[Any]:
    """`Law.loss` for one cone whose c and tan φ are divided by the factor: τ cos²φ."""
    return (tau * (1 - cones[0].slope * cones[0].slope),)


def dissipation(law: Law, factor: Array | float, flow: Array) -> Array:
    """In each cell. `flow` has, for each cone, the cell's Σ w slip and its Σ w slip p."""
    parts = zip(law.cones(factor), flow[::2], flow[1::2], strict=False)
    return np.sum([k * slip - s * pressed for (k, s), slip, pressed in parts], axis=0)


def cone_count(law: Any) -> int:
    return len(type(law)(*(values[:0] for values in law)).cones(1.0))


def within(values: Array, most: float = np.inf) -> Array:
    """The values, with NaN for those that are negative, or not below `most`."""
    return np.where((values >= 0) & (values < most), values, np.nan)
