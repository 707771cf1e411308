"""Fields with any marginal law, given as a function from standard normal to physical values."""

from collections.abc import Callable
from dataclasses import KW_ONLY, asdict, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, batch
from .conditioning.field import ConditionedField
from .correlation import Correlation
from .generator import Generator

Marginal = Callable[[Array], Array]

# Φ(u) rounds to 1 soon after 8, and many marginals go through it.
_NORMAL_RANGE = 8.0
_HERMITE_TERMS = 200
# About the cube root of the machine precision, which is best for a central difference.
_STEP = 1e-5


def _evaluate(function: Marginal, z: Array, name: str) -> Array:
    values = np.asarray(function(z), dtype=float)
    if values.shape != z.shape:
        raise ValueError(
            f"{name} must work element by element, but turned shape {z.shape} into {values.shape}."
        )
    if not (finite := np.isfinite(values)).all():
        raise ValueError(
            f"{name} gives {values[~finite][0]} at the standard normal value {z[~finite][0]:.3g}. "
            "It must be finite."
        )
    return values


@dataclass(frozen=True, eq=False)
class RandomField:
    """The marginal applied to each value of a normal field.

    `derivative` is the marginal's. Without it, gradients use a central difference.
    """

    generator: Generator | ConditionedField
    marginal: Marginal
    _: KW_ONLY
    derivative: Marginal | None = None

    def __post_init__(self) -> None:
        if not callable(self.marginal):
            raise ValueError("marginal must be a function from standard normal to physical values.")

    @property
    def dimension(self) -> int:
        return self.generator.dimension

    @property
    def size(self) -> int:
        return self.generator.size

    def __call__(self, u: ArrayLike) -> Array:
        """Standard normals (n, dimension) to physical values (n, size)."""
        return _evaluate(self.marginal, self.generator(u), "marginal")

    def gradient(self, u: ArrayLike, v: ArrayLike) -> Array:
        """Gradients v with respect to the physical values at u, to those with respect to u."""
        z, v = self.generator(u), batch(v, self.size, "v")
        if len(v) != len(z):
            raise ValueError(f"v must have a row for each of the {len(z)} of u, not {len(v)}.")
        if self.derivative is not None:
            return self.generator.adjoint(v * _evaluate(self.derivative, z, "derivative"))
        above, below = (_evaluate(self.marginal, z + h, "marginal") for h in (_STEP, -_STEP))
        return self.generator.adjoint(v * (above - below) / (2 * _STEP))


@dataclass(frozen=True, kw_only=True)
class UnderlyingCorrelation(Correlation):
    """The normal correlation for which the values have the model that the other attributes give."""

    of_values: tuple[float, ...] = field(repr=False)
    of_normals: tuple[float, ...] = field(repr=False)

    def _profile(self, r: Array) -> Array:
        return np.interp(super()._profile(r), self.of_values, self.of_normals)


def underlying_correlation(correlation: Correlation, marginal: Marginal) -> Correlation:
    """The correlation that a normal field needs for its point values to have the given one.

    Every ρ from 0 to 1 can be reached lag by lag, but the result need not be positive definite.
    A generator that finds it is not says so in its warnings.
    """
    if isinstance(correlation, UnderlyingCorrelation):
        raise ValueError("correlation is an underlying one already: give that of the values.")
    # Mehler's formula: the values have correlation Σ shareₖ ρᵏ when the normals have ρ.
    normal = (1 - np.cos(np.linspace(0, np.pi, 4097))) / 2
    values = np.polynomial.polynomial.polyval(normal, _hermite_shares(marginal))
    return UnderlyingCorrelation(
        **asdict(correlation),
        of_values=tuple((values / values[-1]).tolist()),
        of_normals=tuple(normal.tolist()),
    )


def _hermite_shares(marginal: Marginal) -> Array:
    """The share of the marginal's variance in each Hermite polynomial, from degree 0."""
    z = np.linspace(-_NORMAL_RANGE, _NORMAL_RANGE, 8000)
    weights = np.exp(-(z**2) / 2)
    weights /= weights.sum()
    values = _evaluate(marginal, z, "marginal")
    if np.ptp(values) == 0:
        raise ValueError("marginal is constant, so its values have no correlation.")
    values = (values - weights @ values) / np.ptp(values)
    spread = weights * values**2
    if spread[np.abs(z) > _NORMAL_RANGE - 1].sum() > 0.01 * spread.sum():
        raise ValueError(
            "marginal has so heavy a tail that its values have no usable variance or correlation. "
            "Give the correlation of the underlying normal field instead."
        )
    shares = np.zeros(_HERMITE_TERMS + 1)
    previous, current = np.ones_like(z), z
    for degree in range(1, _HERMITE_TERMS):
        shares[degree] = ((weights * values) @ current) ** 2 / spread.sum()
        previous, current = current, (z * current - degree**0.5 * previous) / (degree + 1) ** 0.5
    # A marginal with a jump or a kink leaves a little to all the higher degrees.
    shares[-1] = max(1 - shares.sum(), 0.0)
    return shares
