"""Awkward reliability problems whose pf has a closed form or a one-dimensional integral."""

import math

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from answers.known_answers import Problem, breitung


def rotated(function, rank, dimension):
    """The function of `rank` dense, orthonormal combinations of `dimension` variables."""
    basis = np.linalg.qr(np.random.default_rng(1).standard_normal((dimension, rank)))[0]
    return lambda u: function(u @ basis)


def noise(u):
    """A standard normal that looks independent of u, as a solver's rounding would."""
    return ndtri(np.clip((1e5 * u[:, -1] + 3e4 * u[:, 0]) % 1, 1e-15, 1))


def any_of(count, beta):
    """pf of `count` independent modes, each at this distance."""
    return -math.expm1(count * math.log1p(-ndtr(-beta)))


def islands(centres, radius):
    """Disjoint balls."""
    centres = np.array(centres, dtype=float)
    pf = stats.ncx2.cdf(radius**2, centres.shape[1], np.square(centres).sum(axis=1)).sum()

    def g(u):
        return np.linalg.norm(u[:, None] - centres, axis=2).min(axis=1) - radius

    return g, centres.shape[1], float(pf)


def mechanisms(count, correlation, beta, dimension):
    """Equally correlated planes that compete, as the slip surfaces of a slope do."""
    shared, own = math.sqrt(correlation), math.sqrt(1 - correlation)

    def g(y):
        return beta - shared * y[:, 0] - own * y[:, 1:].max(axis=1)

    def given(z):
        return stats.norm.pdf(z) * -np.expm1(count * stats.norm.logcdf((beta - shared * z) / own))

    return rotated(g, count + 1, dimension), dimension, quad(given, -8, 10, points=[2, 4])[0]


def bowl(curvature, beta, dimension):
    """A paraboloid that bends towards the origin if the curvature is negative."""

    def given(s):
        return stats.chi2.pdf(s, dimension - 1) * ndtr(-beta - curvature * s)

    def g(u):
        return beta - u[:, 0] + curvature * np.square(u[:, 1:]).sum(axis=1)

    return g, dimension, quad(given, 0, 20 * dimension + 200, points=[dimension])[0]


def hidden(u):
    """g falls along u₀, but most of pf lies behind a cliff in u₁."""
    return np.where(u[:, 1] < -4, -1.0, 4.5 - u[:, 0])


HIDDEN = float(1 - ndtr(4) * ndtr(4.5))

HARD_ANSWERS = [
    Problem("likely-0.9", lambda u: ndtri(0.1) - u[:, 0], 3, 0.9),
    Problem("one-variable", lambda u: 4 - abs(u[:, 0]), 1, 2 * ndtr(-4)),
    Problem("thin-band", lambda u: abs(u[:, 0] - 2) - 0.005, 2, ndtr(2.005) - ndtr(1.995)),
    Problem("rare-1e-9", lambda u: 6 - u.sum(axis=1) / math.sqrt(5), 5, ndtr(-6)),
    Problem("ring", lambda u: 4.5 - np.hypot(*u.T), 2, math.exp(-(4.5**2) / 2)),
    Problem("shell-8", lambda u: 35 - np.square(u).sum(axis=1), 8, stats.chi2.sf(35, 8)),
    Problem("modes-8", lambda u: 4 - abs(u).max(axis=1), 4, 1 - (1 - 2 * ndtr(-4)) ** 4),
    Problem("modes-20", lambda u: 4 - abs(u).max(axis=1), 10, 1 - (1 - 2 * ndtr(-4)) ** 10),
    Problem("modes-50", lambda u: 4.2 - u.max(axis=1), 50, any_of(50, 4.2)),
    Problem("corner-5", lambda u: 1.2 - u.min(axis=1), 5, ndtr(-1.2) ** 5),
    Problem("islands-2", *islands([[3, 0], [-2, 2.5], [0, -3.2], [-2.5, -2]], 0.4)),
    Problem("islands-4", *islands([[3, 0, 0, 0], [0, -3, 1, 0], [-1, 1, 0, 3]], 0.9)),
    Problem("pass-fail-6", lambda u: np.sign(4.5 - u.sum(axis=1) / math.sqrt(6)), 6, ndtr(-4.5)),
    Problem("steps-3", lambda u: np.ceil(4 - u.sum(axis=1) / math.sqrt(3)), 3, ndtr(-4)),
    Problem("noisy-4", lambda u: 4 - u[:, 1] + 0.4 * noise(u), 4, ndtr(-4 / math.sqrt(1.16))),
    Problem("cliff-8", hidden, 8, HIDDEN),
    Problem("concave-10", *bowl(-0.1, 5, 10)),
    Problem("convex-30", *bowl(0.05, 2.5, 30)),
    Problem("trap-10", rotated(breitung, 2, 10), 10, 2.870e-7),
    Problem("trap-200", rotated(breitung, 2, 200), 200, 2.870e-7),
    Problem("cliff-200", hidden, 200, HIDDEN),
    Problem("pass-fail-100", rotated(lambda y: np.sign(4 - y[:, 0]), 1, 100), 100, ndtr(-4)),
    Problem("noisy-200", lambda u: 4 - u[:, 1] + 0.4 * noise(u), 200, ndtr(-4 / math.sqrt(1.16))),
    Problem("modes-6-of-300", rotated(lambda y: 4 - y.max(axis=1), 6, 300), 300, any_of(6, 4)),
    Problem("mechanisms-200", *mechanisms(40, 0.8, 3.8, 200)),
    Problem("sparse-10000", lambda u: 3.5 - u[:, [7, 5000]].max(axis=1), 10**4, any_of(2, 3.5)),
]
