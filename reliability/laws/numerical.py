"""Laws without a closed map: SciPy's, truncated ones, and a table that makes them fast."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import (
    betainc,
    betaincc,
    betainccinv,
    betaincinv,
    betaln,
    log_ndtr,
    ndtr,
    ndtri_exp,
    xlogy,
)

from ..checks import Array
from .base import WEIGHTS, Marginal, at_nodes, floats, log_density

LEAST_LOG_MASS = -1e9  # 45 000 standard deviations out, where z keeps about six digits
UNDERFLOW = -650.0  # the logarithm of a tail below which SciPy's own runs out of digits


class SciPyLaw(Marginal):
    """A frozen continuous law of `scipy.stats`."""

    TRUSTED = 6.0

    def __init__(self, law: Any) -> None:
        self.law = law
        with np.errstate(all="ignore"):
            self.mean, self.std = float(law.mean()), float(law.std())

    def from_normal(self, z: ArrayLike) -> Array:
        z = floats(z)
        x, low, tail = np.empty(z.shape), z < 0, np.asarray(ndtr(-np.abs(z)))
        # Through the survival function: the distribution function rounds to 1 beyond z ≈ 8.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            x[low], x[~low] = self.law.ppf(tail[low]), self.law.isf(tail[~low])
            # Some of SciPy's quantile functions go astray in a far tail, so they are checked.
            for side in (-1, 1):
                doubtful = np.asarray(side * z > self.TRUSTED)
                if doubtful.any():
                    doubtful[doubtful] = ~(abs(self.to_normal(x[doubtful]) - z[doubtful]) < 1e-8)
                if doubtful.any():
                    x[doubtful] = self._search_tail(log_ndtr(-np.abs(z[doubtful])), side)
        return x

    def _search_tail(self, tail: Array, side: int) -> Array:
        """x with this log probability beyond it, by doubling the distance and then bisecting."""
        beyond = partial(self._log_tail, side=side)
        middle, (lower, upper) = self.law.median(), self.law.support()
        near = np.full(tail.shape, middle)
        far = np.full(tail.shape, self.from_normal(side * self.TRUSTED))
        for _ in range(1000):
            short = (beyond(far) > tail) & (lower < far) & (far < upper)
            if not short.any():
                break
            near = np.where(short, far, near)
            far = np.where(short, np.clip(2 * far - middle, lower, upper), far)
        for _ in range(55):
            half = (near + far) / 2
            short = beyond(half) > tail
            near, far = np.where(short, half, near), np.where(short, far, half)
        return far

    def _log_tail(self, x: Array, side: int) -> Array:
        """ln of the probability beyond x; where that underflows, by Gauss-Laguerre quadrature."""
        law, (lower, upper) = self.law, self.law.support()
        with np.errstate(all="ignore"):
            log = np.array(np.log(law.cdf(x) if side < 0 else law.sf(x)))
            if (far := (log < UNDERFLOW) & (lower < x) & (x < upper)).any():
                x, top = x[far], law.logpdf(x[far])
                step = 1e-6 * np.min([abs(x - law.median()), x - lower, upper - x], axis=0)
                decay = step / (law.logpdf(x - side * step) - top)
                nodes, weights = np.polynomial.laguerre.laggauss(8)
                ratios = np.exp(law.logpdf(x + side * np.outer(nodes, decay)) - top)
                found = top + np.log(decay * (weights * np.exp(nodes) @ ratios))
                # A tail may also be 0 because SciPy takes it as 1 less the other.
                log[far] = np.where(np.isfinite(found) & (found < UNDERFLOW + 1), found, log[far])
        return log

    def to_normal(self, x: ArrayLike) -> Array:
        return _normal_of_tails(self._log_tail(floats(x), -1), self._log_tail(floats(x), 1))

    def derivative(self, z: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(log_density(floats(z)) - self.law.logpdf(self.from_normal(z)))


class Beta(Marginal):
    """The beta law on [lower, upper]. Each half is found from its own end, to keep its digits."""

    def __init__(self, a: float, b: float, lower: float, upper: float) -> None:
        self.a, self.b, self.lower, self.upper, self.width = a, b, lower, upper, upper - lower
        self.mean = lower + self.width * a / (a + b)
        self.std = self.width * math.sqrt(a * b / (a + b + 1)) / (a + b)

    def _gaps(self, z: Array) -> tuple[Array, Array]:
        """The distances to the lower and upper bound, as shares of the width."""
        return _beta_quantile(self.a, self.b, z), _beta_quantile(self.b, self.a, -z)

    def from_normal(self, z: ArrayLike) -> Array:
        below, above = self._gaps(floats(z))
        return np.where(
            below < 0.5, self.lower + self.width * below, self.upper - self.width * above
        )

    def to_normal(self, x: ArrayLike) -> Array:
        below = np.clip((floats(x) - self.lower) / self.width, 0, 1)
        above = np.clip((self.upper - floats(x)) / self.width, 0, 1)
        a, b, near = self.a, self.b, below < 0.5
        cdf = np.where(near, betainc(a, b, below), betaincc(b, a, above))
        sf = np.where(near, betaincc(a, b, below), betainc(b, a, above))
        with np.errstate(divide="ignore"):
            return _normal_of_tails(np.log(cdf), np.log(sf))

    def derivative(self, z: ArrayLike) -> Array:
        below, above = np.maximum(self._gaps(floats(z)), np.finfo(float).tiny)
        log_pdf = xlogy(self.a - 1, below) + xlogy(self.b - 1, above) - betaln(self.a, self.b)
        return self.width * np.exp(log_density(floats(z)) - log_pdf)


def _beta_quantile(a: float, b: float, z: Array) -> Array:
    x, low, tail = np.empty(z.shape), z < 0, np.asarray(ndtr(-np.abs(z)))
    x[low], x[~low] = betaincinv(a, b, tail[low]), betainccinv(a, b, tail[~low])
    # Next to 0, F = x^a / (a B(a, b)) to rounding, and SciPy's search can fail.
    leading = np.exp(np.minimum((log_ndtr(z) + math.log(a) + betaln(a, b)) / a, 0))
    return np.where(leading * (1 + b) < 1e-15, leading, x)


class Truncated(Marginal):
    """The parent law, given lower ≤ x ≤ upper: its normal t is confined to [a, b]."""

    def __init__(self, parent: Marginal, lower: float, upper: float) -> None:
        self.parent, self.lower, self.upper = parent, lower, upper
        self.a = float(parent.to_normal(lower)) if lower > -math.inf else lower
        self.b = float(parent.to_normal(upper)) if upper < math.inf else upper
        self.log_mass = float(_log_between(floats(self.a), floats(self.b)))
        if not self.log_mass > LEAST_LOG_MASS:
            raise ValueError(
                f"lower and upper leave nothing of the law: it has no probability between "
                f"{lower:g} and {upper:g}. Check their units, or widen them."
            )
        x = at_nodes(self)
        self.mean = float(WEIGHTS @ x)
        self.std = math.sqrt(WEIGHTS @ (x - self.mean) ** 2)
        # A heavy tail that is left open keeps its infinite moments, which a quadrature hides.
        ends = parent.from_normal([self.a, self.b]) if not math.isfinite(parent.std) else [0, 0]
        if not np.isfinite(ends).all():
            self.std = math.inf
            self.mean = self.mean if math.isfinite(parent.mean) else math.nan

    def _parent_normal(self, z: Array) -> Array:
        """t, from Φ(t) = Φ(a) Φ(−z) + Φ(b) Φ(z), whose terms cannot cancel."""
        p, q = log_ndtr(z), log_ndtr(-z)
        below = np.logaddexp(log_ndtr(self.a) + q, log_ndtr(self.b) + p)
        above = np.logaddexp(log_ndtr(-self.a) + q, log_ndtr(-self.b) + p)
        return _normal_of_tails(below, above)

    def from_normal(self, z: ArrayLike) -> Array:
        x = self.parent.from_normal(self._parent_normal(floats(z)))
        return np.clip(x, self.lower, self.upper)

    def to_normal(self, x: ArrayLike) -> Array:
        t = np.clip(self.parent.to_normal(x), self.a, self.b)
        below, above = _log_between(floats(self.a), t), _log_between(t, floats(self.b))
        return _normal_of_tails(below - self.log_mass, above - self.log_mass)

    def derivative(self, z: ArrayLike) -> Array:
        t = self._parent_normal(floats(z))
        ratio = np.exp(log_density(floats(z)) + self.log_mass - log_density(t))
        return self.parent.derivative(t) * ratio


class Tabulated(Marginal):
    """A slow law with a cubic Hermite table of its map for |z| < 6.

    Each cell is checked at its middle, where the error peaks. A cell that is off by more than
    1e-10 in z, as at a kink, is left to the law itself, and so are the tails.
    """

    REACH, CELLS_PER_UNIT, TOLERANCE = 6, 256, 1e-10

    def __init__(self, law: Marginal) -> None:
        self.law, self.mean, self.std = law, law.mean, law.std
        z = np.linspace(-self.REACH, self.REACH, 2 * self.REACH * self.CELLS_PER_UNIT + 1)
        x, slope = law.from_normal(z), law.derivative(z)
        middle = law.from_normal((z[1:] + z[:-1]) / 2)
        with np.errstate(invalid="ignore", over="ignore"):
            rise, step = np.diff(x), slope / self.CELLS_PER_UNIT
            left, right = step[:-1], step[1:]
            cubic = np.array([left + right - 2 * rise, 3 * rise - 2 * left - right, left, x[:-1]])
            error = np.abs(np.polyval(cubic, 0.5) - middle)
            good = error <= self.TOLERANCE * slope[1:] + 4 * np.spacing(np.abs(middle))
        # NaN marks a cell as left to the law; one more at each end catches the tails.
        self.cubic = np.pad(np.where(good, cubic, np.nan), [(0, 0), (1, 1)], constant_values=np.nan)

    def from_normal(self, z: ArrayLike) -> Array:
        flat = floats(z).ravel()
        place = (flat + self.REACH) * self.CELLS_PER_UNIT + 1
        place = np.fmin(np.fmax(place, 0), self.cubic.shape[1] - 1)
        cell = place.astype(np.intp)
        place -= cell
        x = self.cubic[0].take(cell)
        for coefficient in self.cubic[1:]:
            x *= place
            x += coefficient.take(cell)
        rest = np.isnan(x)
        if rest.any():
            x[rest] = self.law.from_normal(flat[rest])
        return x.reshape(np.shape(z))

    def to_normal(self, x: ArrayLike) -> Array:
        return self.law.to_normal(x)

    def derivative(self, z: ArrayLike) -> Array:
        return self.law.derivative(z)


def _normal_of_tails(log_below: Array, log_above: Array) -> Array:
    """z from the logarithms of both its tail probabilities, through the smaller one."""
    log = np.minimum(log_below, log_above)
    z = ndtri_exp(log)
    if (far := (log < UNDERFLOW) & (log > LEAST_LOG_MASS * 2)).any():
        # A Newton step restores the last digits, which are all that a far truncation leaves.
        with np.errstate(all="ignore"):
            z = np.where(far, z + (log_ndtr(z) - log) / z, z)
    return np.where(log_below < log_above, z, -z)


def _log_between(a: Array, b: Array) -> Array:
    """ln(Φ(b) − Φ(a)), mirrored into the lower tail where Φ has its digits."""
    low, high = log_ndtr(np.where(a > 0, -b, a)), log_ndtr(np.where(a > 0, -a, b))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(a >= b, -np.inf, high + np.log(-np.expm1(low - high)))
