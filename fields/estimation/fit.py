"""From profiles to a field: choose the trend and the correlation model, and estimate the rest."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._arrays import Array
from .estimates import Estimate, FieldFit, ModelFit
from .likelihood import HORIZONTAL, SHAPES, VARIANCE, VERTICAL
from .moments import fitted_noise, held_noise, moments, plain_moments
from .profiles import Indices, Profile, distances
from .scales import REJECTED, RISE, Fits, scale, unfit_layout
from .search import Optimum
from .site import Site
from .trend import TRENDS, Trend, least_squares

_FEWEST_READINGS = 20
_USUAL = "exponential"
_WIDEST = 15.0  # the standard deviation of logarithms at which their mean is still a number
_MOST_UNSEEN = 16.0  # the field's variance, over that which the readings show
_NOT_ONE_FIELD = (
    "The readings are not those of one soil: a field that fits them would spread far wider than "
    "they do, as it must to follow steps between layers, or the start of each push."
)
_SINGULAR = "The readings are too regular, or too close together, for their likelihood to be found."
_NO_VERTICAL = "It cannot be told without the vertical scale."


def fit_field(
    profiles: Sequence[Profile],
    *,
    distribution: str = "lognormal",
    trend: str = "auto",
    model: str = "auto",
) -> FieldFit:
    """Fit a field by restricted maximum likelihood.

    `trend` is constant, linear, or for a lognormal field exponential; with auto it is constant
    unless a slope is significant. With auto, `model` is the exponential unless that is rejected.
    """
    logarithmic = distribution == "lognormal"
    shapes = TRENDS if logarithmic else TRENDS[:2]
    _require("distribution", distribution, ("lognormal", "normal"))
    _require("trend", trend, ("auto", *shapes))
    _require("model", model, ("auto", *SHAPES))
    if not profiles:
        raise ValueError("profiles is empty: give one or more.")
    if logarithmic:
        if any((p.values <= 0).any() for p in profiles):
            raise ValueError("values must be above 0 for a lognormal field.")
        profiles = [replace(p, values=np.log(p.values)) for p in profiles]
    depths = np.concatenate([p.depths for p in profiles])
    values = np.concatenate([p.values for p in profiles])
    if np.ptp(depths) == 0:
        if trend not in ("auto", "constant"):
            raise ValueError("trend needs readings at two depths or more. Make it constant.")
        trend = "constant"
    plain = {
        shape: least_squares(shape, logarithmic, depths, values)
        for shape in (shapes if trend == "auto" else [trend])
    }
    closest, squares = min(plain.values(), key=lambda found: found[1])
    trends = {shape: found[0] for shape, found in plain.items()}
    if len(values) < _FEWEST_READINGS or all(math.isinf(p.spacing) for p in profiles):
        why = f"The readings are too few: a scale needs {_FEWEST_READINGS}, at several depths."
        return _without_scales(trends.get("constant", closest), depths, values, why)
    if squares <= 1e-16 * max(float(values @ values), logarithmic * len(values)):
        simplest = trends.get("constant", closest) if np.ptp(values) == 0 else closest
        return _without_scales(simplest, depths, values, "The readings do not fluctuate.")
    # The matrices are too small for threads to pay.
    with threadpool_limits(1):
        try:
            return _fit(profiles, Site(profiles, closest), trends, closest, model)
        except np.linalg.LinAlgError:
            return _without_scales(trends.get("constant", closest), depths, values, _SINGULAR)


def _require(name: str, value: str, known: Sequence[str]) -> None:
    if value not in known:
        raise ValueError(f"{name} must be one of {', '.join(known)}, not {value!r}.")


def _fit(
    profiles: Sequence[Profile], site: Site, trends: dict[str, Trend], closest: Trend, wanted: str
) -> FieldFit:
    start = site.fit(_USUAL, closest, site.start)[1].parameters
    groups, apart = site.averages.groups, distances(profiles)
    # With no neighbours, the separable model is the exponential.
    alone = len(site.averages.distances) == 1
    names = [m for m in SHAPES if m == wanted or not (alone and m == "separable_exponential")]
    fits = {name: site.fit(name, closest, start) for name in names}
    # The trend is judged by the model that fits: a rough one sees no slope in a smooth field.
    model, _ = _best_model(fits, wanted)
    trend = _best_trend(site, trends, model, fits[model][1].parameters)
    fits = {name: site.climb(name, trend, best.parameters) for name, (_, best) in fits.items()}
    model, behind = _best_model(fits, wanted)
    rivals: Fits = fits if wanted == "auto" else {model: fits[model]}
    search, best = fits[model]

    vertical = scale(rivals, model, VERTICAL)
    unfit = unfit_layout(apart, groups)
    refitted = site.refitted(trend, model, best.parameters)[0]
    if reason := vertical.reason or _beyond_readings(site, trends[trend.shape], refitted, best):
        found = _without_scales(trends[trend.shape], site.depths, site.values, reason)
        noise = held_noise(*site.noise) if site.noise else found.noise
        return replace(
            found, noise=noise, horizontal_scale=Estimate(None, reason=unfit or _NO_VERTICAL)
        )
    horizontal = Estimate(None, reason=unfit) if unfit else scale(rivals, model, HORIZONTAL)
    warnings = []
    if behind[model] >= REJECTED:
        warnings.append(f"The readings reject the {model} model, so the intervals may not hold.")
    if _gap_between(groups, apart) < (horizontal.value or 0):
        warnings.append(
            f"The soundings were fitted in {len(groups)} groups, as if those were independent. "
            "The horizontal scale reaches between them, so the intervals are too narrow."
        )
    counted = [name for name in rivals if name == model or behind[name] < REJECTED]
    if not (converged := all(fits[name][1].converged for name in counted)):
        warnings.append("The search for the greatest likelihood did not converge.")
    compared = [
        ModelFit(
            name,
            behind[name],
            behind[name] >= REJECTED,
            math.exp(found.parameters[VERTICAL]),
            math.exp(found.parameters[HORIZONTAL]) if horizontal.value else None,
        )
        for name, (_, found) in fits.items()
    ]
    return FieldFit(
        **_of_trend(refitted),
        **moments(refitted, search, best),
        noise=held_noise(*site.noise) if site.noise else fitted_noise(search, best),
        vertical_scale=vertical,
        horizontal_scale=horizontal,
        model=model,
        models=tuple(sorted(compared, key=lambda fit: fit.delta_aic)),
        averaged_over=site.averages.length,
        converged=converged,
        warnings=tuple(warnings),
    )


def _beyond_readings(site: Site, plain: Trend, fitted: Trend, best: Optimum) -> str | None:
    """A smooth model follows a ramp with a vast variance, and a lognormal mean grows with that."""
    variance = math.exp(best.parameters[VARIANCE])
    unseen = variance > _MOST_UNSEEN * np.var(site.values - plain(site.depths))
    middle = fitted(np.array([fitted.top + fitted.bottom]) / 2)[0]
    above = fitted.logarithmic and middle + variance / 2 > site.values.max()
    return _NOT_ONE_FIELD if unseen or above else None


def _gap_between(groups: list[Indices], apart: Array) -> float:
    """The usual distance from a profile to the nearest of another group."""
    labels = np.empty(len(apart))
    for k, group in enumerate(groups):
        labels[group] = k
    return float(np.median(np.where(labels[:, None] == labels, np.inf, apart).min(axis=1)))


def _best_model(fits: Fits, wanted: str) -> tuple[str, dict[str, float]]:
    """With each model's deviance above the least."""
    least = min(best.at.deviance for _, best in fits.values())
    behind = {name: best.at.deviance - least for name, (_, best) in fits.items()}
    model = _USUAL if behind[_USUAL] < REJECTED else min(behind, key=behind.__getitem__)
    return model if wanted == "auto" else wanted, behind


def _best_trend(site: Site, trends: dict[str, Trend], model: str, parameters: Array) -> Trend:
    """By the likelihood at one covariance, in which a slope must be significant at 5 %."""
    found = [site.refitted(trend, model, parameters) for trend in trends.values()]
    # The straight line is the usual one, and the safer one beyond the readings.
    handicap = {"constant": 0.0, "linear": RISE, "exponential": RISE + 1}
    return min(found, key=lambda fit: fit[1] + handicap[fit[0].shape])[0]


def _without_scales(trend: Trend, depths: Array, values: Array, reason: str) -> FieldFit:
    residuals = values - trend(depths)
    variance = residuals @ residuals / max(len(values) - len(trend.coefficients), 1)
    if trend.logarithmic and variance > _WIDEST**2:
        raise ValueError("values span too many powers of ten for a lognormal field.")
    plain, warnings = plain_moments(trend, float(variance)), []
    if trend.logarithmic and plain["mean"].value > 1.01 * math.exp(values.max()):
        warnings.append(
            "The readings are not lognormal: that law would have a mean above all of them. Do not "
            "use it. Fit one soil at a time, or a normal field."
        )
    return FieldFit(
        **_of_trend(trend),
        **plain,
        warnings=tuple(warnings),
        noise=Estimate(None, reason=_NO_VERTICAL),
        vertical_scale=Estimate(None, reason=reason),
        horizontal_scale=Estimate(None, reason=_NO_VERTICAL),
    )


def _of_trend(trend: Trend) -> dict[str, Any]:
    return {
        "distribution": "lognormal" if trend.logarithmic else "normal",
        "trend": trend.shape,
        "depth_range": (trend.top, trend.bottom),
        "_trend": trend,
    }
