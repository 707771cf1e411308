"""Problems in which the gradient of g, or the way in which it falls, hides most of pf."""

import math

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from answers.known_answers import Problem, gumbel, lognormal


def island(beta, centre, radius, steepness=20.0):
    """A plane at β along u₀, and a ball apart from it that g leads to only from close by."""
    centre = np.array(centre, dtype=float)
    pf = ndtr(-beta) + stats.ncx2.cdf(radius**2, len(centre), centre @ centre)

    def g(u):
        ball = steepness * (np.square(u - centre).sum(axis=1) - radius**2)
        return np.minimum(beta - u[:, 0], ball)

    return g, len(centre), float(pf)


def defect(beta, count, start, chance, loss):
    """A sum of normals, weakened where one more variable has its quantile in a narrow range."""
    low, high = ndtri([start, start + chance])

    def g(u):
        flawed = (low < u[:, -1]) & (u[:, -1] < high)
        return beta - u[:, :-1].sum(axis=1) / math.sqrt(count) - loss * flawed

    return g, count + 1, float((1 - chance) * ndtr(-beta) + chance * ndtr(loss - beta))


def occasional_load(u):
    """R, Q, and whether the load comes, which it does one year in five."""
    load = np.where(ndtr(u[:, 2]) < 0.2, gumbel(u[:, 1], 3, 0.3), 0)
    return lognormal(u[:, 0], 10, 0.1) - 5 - load


def wedge(slope):
    """Two uniform variables on (−1, 1) that fail where |b| ≤ slope × a."""

    def g(u):
        a, b = 2 * ndtr(u.T) - 1
        return abs(b) - slope * a

    return g, 2, slope / 4


def cone(tip, slope, dimension):
    """Failure where |u₁| ≤ slope × (u₀ − tip)."""
    pf = 2 * quad(lambda y: stats.norm.pdf(y) * ndtr(-tip - y / slope), 0, 10 * slope)[0]
    return lambda u: tip + abs(u[:, 1]) / slope - u[:, 0], dimension, pf


def remote(beta, dimension):
    return lambda u: beta - u.sum(axis=1) / math.sqrt(dimension), dimension, float(ndtr(-beta))


# These need free evaluations.
SMALL_REGIONS = [
    Problem("small-island", *island(4.5, [-2, 1], 0.1)),
    Problem("rare-defect", *defect(4.5, 30, 0, 1e-3, 3)),
    Problem("tiny-island", *island(5, [-1, -1.5], 0.01)),
    Problem("minor-island", *island(4, [0.5, 2], 0.015)),
    Problem("island-5", *island(4.5, [-1, 1, 0, 1, -1], 0.35)),
    Problem("bad-batch", *defect(5, 8, 0.3, 2e-3, 3)),
]
REMOTE = [
    Problem("very-safe", *remote(9, 2)),
    Problem("beta-12", *remote(12, 10)),
    Problem("beta-20", *remote(20, 40)),
    Problem("two-sided-14", lambda u: 14 - abs(u[:, 0]), 3, float(2 * ndtr(-14))),
]
CORNERS = [
    Problem("wedge", *wedge(0.3)),
    Problem("wedge-narrow", *wedge(0.1)),
    Problem("wedge-over-origin", *cone(-0.3, 0.1, 2)),
    Problem("wedge-far", *cone(1, 0.5, 4)),
    Problem("wedge-orthant", lambda u: -u.min(axis=1), 5, 2.0**-5),
]
OCCASIONAL_LOAD = Problem("occasional-load", occasional_load, 3, 0.0138)
