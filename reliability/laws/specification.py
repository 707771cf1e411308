"""From the way an engineer states a law to a `Marginal`."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..checks import number, positive, suggestion
from .base import Marginal
from .closed_forms import (
    Constant,
    Exponential,
    Gumbel,
    Lognormal,
    NarrowGamma,
    Normal,
    Uniform,
    Weibull,
)
from .numerical import Beta, SciPyLaw, Tabulated, Truncated

SCIPY_NAMES = {
    "normal": "norm",
    "lognormal": "lognorm",
    "gumbel": "gumbel_r",
    "weibull": "weibull_min",
    "gamma": "gamma",
    "uniform": "uniform",
    "exponential": "expon",
    "beta": "beta",
}


def marginal(
    distribution: str,
    *,
    mean: float | None = None,
    cov: float | None = None,
    std: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Marginal:
    """A law by its `mean` and its `cov` or `std`, or by SciPy's `parameters`.

    `distribution` is normal, lognormal, gumbel, weibull, gamma, uniform, exponential, beta,
    constant, or the name of a continuous law of `scipy.stats`. `lower` and `upper` are the bounds
    of uniform and beta, and of a bounded law that nothing else places. They truncate any other
    law, and then `mean`, `cov` and `std` describe the parent, before truncation.
    """
    if distribution == "constant":
        _refuse("a constant", cov=cov, std=std, lower=lower, upper=upper, parameters=parameters)
        return Constant(number("mean", mean))
    if not isinstance(distribution, str) or distribution not in SCIPY_NAMES:
        _scipy_family(distribution)
    low = -math.inf if lower is None or lower == -math.inf else number("lower", lower)
    high = math.inf if upper is None or upper == math.inf else number("upper", upper)
    if low >= high:
        raise ValueError(f"lower ({low:g}) must be less than upper ({high:g}).")
    mean = None if mean is None else number("mean", mean)
    if distribution in ("lognormal", "weibull", "gamma") and mean is not None and mean <= 0:
        raise ValueError(
            f"mean must be greater than 0 for a {distribution} law, not {mean:g}. "
            "Model its size and change the sign in g, or use a normal law."
        )
    std = _spread(mean, cov, std)
    bounded = math.isfinite(low) or math.isfinite(high)
    if distribution == "uniform" and not parameters:
        return _uniform(mean, std, low, high)
    if distribution == "beta" and (bounded or not parameters):
        return Tabulated(_beta(mean, std, low, high, parameters))
    if distribution == "uniform" and bounded:
        _refuse("a uniform law with bounds", parameters=parameters)
    if parameters or distribution not in SCIPY_NAMES:
        law = _from_scipy(distribution, mean, std, {} if parameters is None else parameters)
    else:
        law = _from_moments(distribution, mean, std)
    if bounded and mean is None and _is_unplaced(distribution, parameters):
        law = _between(distribution, parameters or {}, low, high)
    elif bounded:
        law = Truncated(law, low, high)
    return law if isinstance(law, Normal | Lognormal | NarrowGamma) else Tabulated(law)


def _refuse(what: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} would be ignored for {what}. Remove it.")


def _spread(mean: float | None, cov: float | None, std: float | None) -> float | None:
    """The standard deviation, from whichever of cov and std is given."""
    if cov is not None and std is not None:
        raise ValueError("cov and std say the same thing. Give only one of them.")
    for name, value in [("cov", cov), ("std", std)]:
        if value is not None and number(name, value) == 0:
            raise ValueError(f'{name} is 0. For a fixed value use the distribution "constant".')
    if cov is None:
        return None if std is None else positive("std", std)
    if mean is None:
        raise ValueError("mean is missing, and cov is relative to it. Give mean.")
    if mean == 0:
        raise ValueError("cov has no meaning when the mean is 0. Give std in its place.")
    return positive("cov", cov) * abs(mean)


def _both(name: str, mean: float | None, std: float | None) -> tuple[float, float]:
    if mean is None or std is None:
        missing = "mean" if mean is None else "cov or std"
        raise ValueError(f"{missing} is missing. A {name} law needs mean, and cov or std.")
    return mean, std


def _from_moments(name: str, mean: float | None, std: float | None) -> Marginal:
    if name == "exponential" and std is None and mean is not None:
        std = positive("mean", mean)
    mean, std = _both(name, mean, std)
    if name == "gamma" and std < NarrowGamma.LARGEST_COV * mean:
        return NarrowGamma(mean, std)
    if name == "gamma":
        return SciPyLaw(_scipy_family(name)((mean / std) ** 2, scale=std**2 / mean))
    laws: dict[str, Callable[[float, float], Marginal]] = {
        "normal": Normal,
        "lognormal": Lognormal,
        "gumbel": Gumbel,
        "weibull": Weibull,
        "exponential": Exponential,
    }
    return laws[name](mean, std)


def _uniform(mean: float | None, std: float | None, low: float, high: float) -> Marginal:
    if math.isfinite(low) and math.isfinite(high):
        _refuse("a uniform law with both bounds", **{"mean": mean, "cov or std": std})
        return Uniform(low, high)
    if math.isfinite(low) or math.isfinite(high) or mean is None or std is None:
        raise ValueError("A uniform law needs either lower and upper, or mean and cov or std.")
    return Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)


def _beta(
    mean: float | None,
    std: float | None,
    low: float,
    high: float,
    parameters: Mapping[str, float] | None,
) -> Marginal:
    if not math.isfinite(high - low):
        raise ValueError("A beta law needs both lower and upper. Give its bounds, such as 0 and 1.")
    if parameters:
        _refuse("a beta law with bounds and parameters", **{"mean": mean, "cov or std": std})
        if set(parameters) != {"a", "b"}:
            raise ValueError("parameters of a beta law with lower and upper must be a and b.")
        a, b = (positive(f"parameters.{key}", parameters[key]) for key in "ab")
        return Beta(a, b, low, high)
    mean, std = _both("beta", mean, std)
    if not low < mean < high:
        raise ValueError(f"mean ({mean:g}) must lie between lower ({low:g}) and upper ({high:g}).")
    widest = math.sqrt((mean - low) * (high - mean))
    if std >= widest:
        raise ValueError(
            f"std is {std:g}, but a beta law with this mean and these bounds has less than "
            f"{widest:g}. Lower cov or std, or widen the bounds."
        )
    total, share = (widest / std) ** 2 - 1, (mean - low) / (high - low)
    return Beta(total * share, total * (1 - share), low, high)


def _is_unplaced(name: str, parameters: Mapping[str, Any] | None) -> bool:
    """Whether it is a SciPy law between two ends, which no `loc` or `scale` has put in place."""
    if name in SCIPY_NAMES or {"loc", "scale"} & set(parameters or ()):
        return False
    return math.isfinite(_scipy_family(name).b - _scipy_family(name).a)


def _between(name: str, shapes: Mapping[str, float], low: float, high: float) -> Marginal:
    """A bounded law moved onto the bounds, unless they lie within it and so truncate it."""
    family = _scipy_family(name)
    start, end = family.support(**shapes)
    if (start <= low < end or low == -math.inf) and (start < high <= end or high == math.inf):
        return Truncated(SciPyLaw(family(**shapes)), low, high)
    if math.isinf(high - low):
        if low <= start and high >= end:
            return SciPyLaw(family(**shapes))
        raise ValueError(
            f"Without loc and scale, {name} runs from {start:g} to {end:g}. Give both lower and "
            "upper, which are then its ends."
        )
    scale = (high - low) / (end - start)
    return SciPyLaw(family(**shapes, loc=low - scale * start, scale=scale))


def ambiguity(name: str, shapes: Mapping[str, float] | None, low: float, high: float) -> str | None:
    """What to tell of bounds that truncate a law, and could have been meant as its ends."""
    if name == "constant" or not _is_unplaced(name, shapes):
        return None
    start, end = _scipy_family(name).support(**(shapes or {}))
    if not (start <= low and high <= end and (scale := (high - low) / (end - start)) < 1):
        return None
    return (
        f"lower and upper truncate a {name} law that runs from {start:g} to {end:g}. For one from "
        f"{low:g} to {high:g}, replace them by loc = {low - scale * start:g} and scale = {scale:g} "
        "in parameters. If the truncation is meant, add loc = 0 there."
    )


def _scipy_family(name: Any) -> Any:
    from scipy import stats  # takes a third of a second, and most cases never need it

    families = {k: v for k, v in vars(stats).items() if isinstance(v, stats.rv_continuous)}
    if isinstance(name, str) and SCIPY_NAMES.get(name, name) in families:
        return families[SCIPY_NAMES.get(name, name)]
    ours = [*SCIPY_NAMES, "constant"]
    raise ValueError(
        f"distribution {name!r} is unknown.{suggestion(name, ours) or suggestion(name, families)} "
        f"Use {', '.join(ours)} or a continuous law of scipy.stats."
    )


def _from_scipy(
    name: str, mean: float | None, std: float | None, parameters: Mapping[str, float]
) -> Marginal:
    family = _scipy_family(name)
    shapes = family.shapes.replace(",", " ").split() if family.shapes else []
    known = [*shapes, "loc", "scale"]
    if not isinstance(parameters, Mapping):
        raise ValueError(f"parameters must give values by name: {', '.join(known)}.")
    for key in parameters:
        if key not in known:
            raise ValueError(
                f"parameters.{key} is unknown: {name} takes {', '.join(known)}."
                + suggestion(key, known)
            )
    if missing := [key for key in shapes if key not in parameters]:
        raise ValueError(f"parameters must give the shape of {name}: add {', '.join(missing)}.")
    values = {key: number(f"parameters.{key}", value) for key, value in parameters.items()}
    if np.isnan(family.support(**values)).any():
        raise ValueError(f"parameters {values} are out of range. See scipy.stats.{family.name}.")
    law = SciPyLaw(family(**values))
    if mean is None and std is None:
        return law
    mean, std = _both(name, mean, std)
    _refuse("a law with a mean", **{f"parameters.{k}": values.get(k) for k in ("loc", "scale")})
    if not math.isfinite(law.std):
        raise ValueError(
            f"{name} has no finite std with this shape. Give loc and scale among the parameters, "
            "in place of mean, cov and std."
        )
    scale = std / law.std
    return SciPyLaw(family(**values, loc=mean - scale * law.mean, scale=scale))
