"""Laws whose parameters differ from sample to sample."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, log_ndtr, ndtr, psi, zeta

from ..checks import Array, suggestion
from .base import floats
from .closed_forms import (
    Exponential,
    Gumbel,
    NarrowGamma,
    Normal,
    _log,
    _log_exponential,
    _normal_of_log_exponential,
)
from .numerical import LEAST_LOG_MASS, SciPyLaw, _log_between, _normal_of_tails
from .specification import SCIPY_NAMES, _is_unplaced, _refuse, _scipy_family

Map = Callable[[Array], Array]


def conditional(
    distribution: str,
    z: ArrayLike,
    *,
    mean: ArrayLike | None = None,
    cov: ArrayLike | None = None,
    std: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    parameters: Mapping[str, ArrayLike] | None = None,
) -> Array:
    """x = F⁻¹(Φ(z)) for the law of `marginal`, with arguments that are arrays.

    They broadcast with z. A sample whose values allow no such law gives NaN, while a set of
    arguments that could never state one is an error.
    """
    if parameters is not None and not isinstance(parameters, Mapping):
        raise ValueError(f"parameters must give values by name, not {parameters!r}.")
    z = floats(z)
    if distribution == "constant":
        _refuse("a constant", cov=cov, std=std, lower=lower, upper=upper, parameters=parameters)
        if mean is None:
            raise ValueError("mean is missing. A constant needs it.")
        return np.where(np.isfinite(floats(mean)), floats(mean), np.nan) + np.zeros(z.shape)
    if not isinstance(distribution, str) or distribution not in SCIPY_NAMES:
        _scipy_family(distribution)
    if cov is not None and std is not None:
        raise ValueError("cov and std say the same thing. Give only one of them.")
    if cov is not None and mean is None:
        raise ValueError("mean is missing, and cov is relative to it. Give mean.")
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        m = None if mean is None else _where(np.isfinite(floats(mean)), mean)
        s = std if cov is None or m is None else floats(cov) * np.abs(m)
        s = None if s is None else _positive(s)
        bounded = lower is not None or upper is not None
        high = floats(math.inf if upper is None else upper)
        low = floats(-math.inf if lower is None else lower)
        low = _where(low < high, low)
        ends = (low, high) if lower is not None and upper is not None else None
        if distribution == "uniform" and (bounded or not parameters):
            x = _uniform(z, m, s, ends, bounded, parameters)
        elif distribution == "beta" and (bounded or not parameters):
            x = _beta(z, m, s, ends, parameters)
        else:
            native = parameters or distribution not in SCIPY_NAMES
            from_normal, to_normal = (
                _native(distribution, m, s, parameters or {})
                if native
                else _by_moments(distribution, m, s)
            )
            if bounded:
                a = np.where(low == -np.inf, low, to_normal(low))
                b = np.where(high == np.inf, high, to_normal(high))
                x = np.clip(from_normal(_confined(z, a, b)), low, high)
                if ends and m is None and _is_unplaced(distribution, parameters):
                    start, end = _scipy_family(distribution).support(**(parameters or {}))
                    moved = low + _positive(high - low) * (from_normal(z) - start) / (end - start)
                    x = np.where((start <= low) & (high <= end), x, moved)
            else:
                x = from_normal(z)
    return floats(x)


def _where(possible: ArrayLike, values: ArrayLike) -> Array:
    return np.where(possible, floats(values), np.nan)


def _positive(values: ArrayLike) -> Array:
    return _where((floats(values) > 0) & (floats(values) < np.inf), values)


def _both(name: str, mean: Array | None, std: Array | None) -> tuple[Array, Array]:
    if mean is None or std is None:
        missing = "mean" if mean is None else "cov or std"
        raise ValueError(f"{missing} is missing. A {name} law needs mean, and cov or std.")
    return mean, std


def _confined(z: Array, a: Array, b: Array) -> Array:
    """The normal t in [a, b] with z's quantile: Φ(t) = Φ(a) Φ(−z) + Φ(b) Φ(z)."""
    p, q = log_ndtr(z), log_ndtr(-z)
    below = np.logaddexp(log_ndtr(a) + q, log_ndtr(b) + p)
    above = np.logaddexp(log_ndtr(-a) + q, log_ndtr(-b) + p)
    return _where(_log_between(a, b) > LEAST_LOG_MASS, _normal_of_tails(below, above))


def _uniform(
    z: Array,
    mean: Array | None,
    std: Array | None,
    ends: tuple[Array, Array] | None,
    bounded: bool,
    parameters: Any,
) -> Array:
    if ends is not None:
        given = {"mean": mean, "cov or std": std, "parameters": parameters or None}
        _refuse("a uniform law with both bounds", **given)
    elif bounded or mean is None or std is None:
        raise ValueError("A uniform law needs either lower and upper, or mean and cov or std.")
    else:
        ends = mean - math.sqrt(3) * std, mean + math.sqrt(3) * std
    gap = _positive(ends[1] - ends[0]) * ndtr(-np.abs(z))
    return np.where(z < 0, ends[0] + gap, ends[1] - gap)


def _beta(
    z: Array,
    mean: Array | None,
    std: Array | None,
    ends: tuple[Array, Array] | None,
    parameters: Mapping[str, ArrayLike] | None,
) -> Array:
    if ends is None:
        raise ValueError("A beta law needs both lower and upper. Give its bounds, such as 0 and 1.")
    (low, high), width = ends, _positive(ends[1] - ends[0])
    if parameters:
        _refuse("a beta law with bounds and parameters", **{"mean": mean, "cov or std": std})
        if set(parameters) != {"a", "b"}:
            raise ValueError("parameters of a beta law with lower and upper must be a and b.")
        a, b = (_positive(parameters[key]) for key in "ab")
    else:
        mean, std = _both("beta", mean, std)
        total = _positive((mean - low) * (high - mean) / std**2 - 1)
        a, b = total * (mean - low) / width, total * (high - mean) / width
    # Each half from its own end, to keep its digits.
    family = _scipy_family("beta")
    below, above = _quantile(family, {"a": a, "b": b}, z), _quantile(family, {"a": b, "b": a}, -z)
    return np.where(below < 0.5, low + width * below, high - width * above)


def _by_moments(name: str, mean: Array | None, std: Array | None) -> tuple[Map, Map]:
    if name == "exponential" and std is None and mean is not None:
        std = _positive(mean)
    mean, std = _both(name, mean, std)
    shifted: dict[str, Any] = {"normal": Normal, "gumbel": Gumbel, "exponential": Exponential}
    if name in shifted:
        law = shifted[name](mean, std)
        return law.from_normal, law.to_normal
    mean = _positive(mean)
    v = std / mean
    if name == "lognormal":
        sigma = np.sqrt(np.log1p(v * v))
        median = mean * np.exp(-(sigma**2) / 2)
        return lambda z: median * np.exp(sigma * z), lambda x: _log(x / median) / sigma
    if name == "weibull":
        t = _weibull_exponent(v)
        scale = mean * np.exp(-gammaln(1 + t))
        return (
            lambda z: scale * np.exp(t * _log_exponential(z)),
            lambda x: _normal_of_log_exponential(_log(x / scale) / t),
        )
    # SciPy loses the tail of a very narrow gamma law, whose cube root is normal (Wilson-Hilferty).
    narrow = v < NarrowGamma.LARGEST_COV
    quantile, normal = _native("gamma", None, None, {"a": _where(~narrow, v**-2), "scale": std * v})
    return (
        lambda z: np.where(narrow, mean * (1 - v * v / 9 + z * v / 3) ** 3, quantile(z)),
        lambda x: np.where(narrow, (np.cbrt(x / mean) - 1 + v * v / 9) * 3 / v, normal(x)),
    )


def _weibull_exponent(cov: Array) -> Array:
    """t = 1 / shape, from ln Γ(1 + 2t) − 2 ln Γ(1 + t) = ln(1 + CoV²), by Newton in logarithms."""
    goal = np.log1p(cov * cov)
    t = np.sqrt(goal / zeta(2))
    for _ in range(7):
        series = t * t * (zeta(2) - 2 * zeta(3) * t + 3.5 * zeta(4) * t * t)
        value = np.where(t < 1e-4, series, gammaln(1 + 2 * t) - 2 * gammaln(1 + t))
        power = np.where(t < 1e-4, 2, 2 * t * (psi(1 + 2 * t) - psi(1 + t)) / value)
        t = t * (goal / value) ** (1 / power)
    return floats(t)


def _native(
    name: str, mean: Array | None, std: Array | None, parameters: Mapping[str, ArrayLike]
) -> tuple[Map, Map]:
    family = _scipy_family(name)
    shapes = family.shapes.replace(",", " ").split() if family.shapes else []
    known = [*shapes, "loc", "scale"]
    for key in parameters:
        if key not in known:
            raise ValueError(
                f"parameters.{key} is unknown: {name} takes {', '.join(known)}."
                + suggestion(key, known)
            )
    if missing := [key for key in shapes if key not in parameters]:
        raise ValueError(f"parameters must give the shape of {name}: add {', '.join(missing)}.")
    values = {key: _where(np.isfinite(floats(x)), x) for key, x in parameters.items()}
    if mean is not None or std is not None:
        mean, std = _both(name, mean, std)
        _refuse("a law with a mean", **{f"parameters.{k}": values.get(k) for k in ("loc", "scale")})
        centre, variance = family.stats(**values, moments="mv")
        scale = _positive(std / np.sqrt(variance))
        values |= {"loc": mean - scale * centre, "scale": scale}
    return lambda z: _quantile(family, values, z), lambda x: _normal(family, values, x)


def _normal(family: Any, values: Mapping[str, Array], x: Array) -> Array:
    return _normal_of_tails(np.log(family.cdf(x, **values)), np.log(family.sf(x, **values)))


def _quantile(family: Any, values: Mapping[str, Array], z: Array) -> Array:
    shape = np.broadcast_shapes(np.shape(z), *map(np.shape, values.values()))
    z = np.broadcast_to(z, shape).ravel()
    flat = {key: np.broadcast_to(value, shape).ravel() for key, value in values.items()}

    def at(rows: Any) -> dict[str, Array]:
        return {key: value[rows] for key, value in flat.items()}

    possible = ~np.isnan(family.support(**flat)[0] + np.zeros(len(z))) & ~np.isnan(z)
    x = np.full(len(z), np.nan)
    # Through the survival function: the distribution function rounds to 1 beyond z ≈ 8.
    for side, invert in [(z < 0, family.ppf), (z >= 0, family.isf)]:
        rows = possible & side
        x[rows] = invert(ndtr(-np.abs(z[rows])), **at(rows))
    # Some of SciPy's quantile functions go astray in a far tail, where `SciPyLaw` mends them.
    far = np.flatnonzero(possible & (np.abs(z) > SciPyLaw.TRUSTED))
    near_by = [_normal(family, at(far), np.nextafter(x[far], way)) for way in (-np.inf, np.inf)]
    for i in far[~((near_by[0] - 1e-8 < z[far]) & (z[far] < near_by[1] + 1e-8))]:
        x[i] = SciPyLaw(family(**at(i))).from_normal(z[i])
    return x.reshape(shape)
