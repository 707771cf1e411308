"""The probability of a union of half-spaces, to three digits however small it is."""

import numpy as np
from scipy.special import ndtr, ndtri

from ..checks import Array

POINTS_LOG2 = 13


def union_parts(betas: Array, alphas: Array) -> Array:
    """Each half-space's part of P(α·u ≥ β for any row), with overlaps shared equally.

    A part is P(inside) × E[1 / the number of half-spaces that hold u | inside] (Owen, Maximov and
    Chertkov 2019). The integrand lies between 1/count and 1, so a fixed Sobol rule is enough.
    """
    alone = ndtr(-betas)
    if len(betas) == 1:
        return alone
    from scipy.stats import qmc  # scipy.stats takes a third of a second to import

    normals = np.linalg.qr(alphas.T).R.T  # the same angles, in few dimensions
    cube = qmc.Sobol(normals.shape[1] + 1, rng=0).random_base2(POINTS_LOG2).clip(1e-12)
    z, parts = ndtri(cube[:, 1:]), np.zeros(len(betas))
    for k in np.flatnonzero(alone > 1e-290):
        u = z + np.outer(-ndtri(cube[:, 0] * alone[k]) - z @ normals[k], normals[k])
        inside = u @ normals.T >= betas
        inside[:, k] = True
        parts[k] = alone[k] * np.mean(1 / inside.sum(axis=1))
    return parts
