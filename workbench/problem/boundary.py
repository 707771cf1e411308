"""The design point and the likely failures of a method that finds g = 0 along rays."""

from typing import Any

import numpy as np
import scipy
from scipy.special import chdtrc

from ..base.operations import Array
from ..reliability import Estimate

_MISFIT = 0.1  # in standard deviations
_RIDGE = 0.05  # settles the curvatures that the points leave open, in favour of a plane
_LEAST_SHARE = 0.1  # of the likeliest ray's probability


def likely_failures(estimate: Estimate) -> Array:
    """Rays from the origin find failures however remote, and the remote ones are not typical."""
    u = estimate.failures
    if estimate.method not in ("directional", "dars", "adis") or not len(u):
        return u
    beyond = chdtrc(u.shape[1], (u * u).sum(axis=1))
    return u[beyond >= _LEAST_SHARE * beyond.max()]


def fitted_design_points(estimate: Estimate) -> list[dict[str, Any]]:
    """The nearest point of a paraboloid through the failures of DARS or ADIS, which lie just
    beyond g = 0. There is none if they are few, or if no paraboloid passes through them."""
    u = estimate.failures
    if estimate.details.get("surface_pf") is None or len(u) < 2 * u.shape[1] + 2:
        return []
    radii = np.linalg.norm(u, axis=1)
    weights = 1 / (1 + radii - radii.min()) ** 2
    axis = np.linalg.lstsq(weights[:, None] * u, weights)[0]
    axis /= np.linalg.norm(axis) or 1
    across = scipy.linalg.null_space(axis[None])
    terms = _terms(u @ across)
    ridge = _RIDGE * np.eye(terms.shape[1])[u.shape[1] :]
    heights = np.r_[weights * (u @ axis), np.zeros(len(ridge))]
    fit = np.linalg.lstsq(np.vstack([weights[:, None] * terms, ridge]), heights)[0]
    if np.average((terms @ fit - u @ axis) ** 2, weights=weights**2) > _MISFIT**2:
        return []

    def point(aside: Array) -> Array:
        return across @ aside + axis * (_terms(aside[None]) @ fit)

    aside = u[radii.argmin()] @ across
    if len(aside):
        aside = scipy.optimize.minimize(lambda aside: np.linalg.norm(point(aside)), aside).x
    beta = np.linalg.norm(nearest := point(aside))
    return [{"beta": beta, "u": nearest, "alpha": nearest / beta, "fitted": True}]


def _terms(aside: Array) -> Array:
    i, j = np.triu_indices(aside.shape[1])
    return np.c_[np.ones(len(aside)), aside, aside[:, i] * aside[:, j]]
