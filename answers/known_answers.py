"""Reliability problems with known answers, as functions of standard normals u of shape (n, d).

The functions and their pf owe nothing to the product. `test_known_answers.py` checks the table
by quadrature.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from betafield.reliability import LimitState

ROOT2 = math.sqrt(2)


@dataclass(frozen=True)
class Problem:
    """`beta` is the distance to the nearest design point, where it is known."""

    name: str
    function: Callable
    dimension: int
    pf: float
    beta: float | None = None

    @property
    def g(self):
        """A fresh limit state."""
        return LimitState(self.function, self.dimension)

    @property
    def cheap(self):
        """The same as a formula, with three million numbers to spend freely."""
        return LimitState(self.function, self.dimension, free=3_000_000 // self.dimension)

    def __str__(self):
        return self.name


def lognormal(u, mean, cov):
    variance = math.log1p(cov**2)
    return mean * np.exp(math.sqrt(variance) * u - variance / 2)


def gumbel(u, mean, cov):
    scale = mean * cov * math.sqrt(6) / math.pi
    return mean - scale * (np.euler_gamma + np.log(-log_ndtr(np.minimum(u, 37))))


def r_minus_s(u):
    return (5 + 0.8 * u[:, 0]) - (2 + 0.6 * u[:, 1])


def hat(u):
    x1, x2 = u.T
    return 20 - (x1 - x2) ** 2 - 8 * (x1 + x2 - 4) ** 3


def four_branch(k):
    def g(u):
        x1, x2 = u.T
        curved = 3 + 0.1 * (x1 - x2) ** 2 - abs(x1 + x2) / ROOT2
        return np.minimum(curved, k / ROOT2 - abs(x1 - x2))

    return g


def convex(u):
    x1, x2 = u.T
    return 2.5 + 0.1 * (x1 - x2) ** 2 - (x1 + x2) / ROOT2


def parabola(u):
    return 5 - u[:, 1] - 0.5 * (u[:, 0] - 0.1) ** 2


def breitung(u):
    """g first falls towards (+, +), but the design point is at (−3.536, −3.536)."""
    u1, u2 = u.T
    return np.minimum(0.6 + (u1 - u2) ** 2 / 40 - (u1 + u2) / (10 * ROOT2), 5 + (u1 + u2) / ROOT2)


def linear(u):
    return 3.5 - u.sum(axis=1) / math.sqrt(u.shape[1])


def two_sided(u):
    return 3.5 - abs(u.sum(axis=1)) / math.sqrt(u.shape[1])


def capacity(u):
    fc, fy = lognormal(u[:, 0], 88, 0.06), lognormal(u[:, 1], 440, 0.045)
    return 1490 * (fc / 88) ** 0.25 * (fy / 440) ** 0.75 - gumbel(u[:, 2], 600, 0.2)


def truss_flexibilities():
    """Σ N n L over the chords and over the diagonals, for a unit load on each top node.

    By virtual work, with n from a unit load at midspan. A chord carries the moment at the
    opposite node over the height of 2 m, and a diagonal √2 times the shear.
    """
    loads = np.r_[np.arange(2.0, 24, 4), 12.0][:, None]
    nodes, panels = np.arange(2.0, 24, 2), np.arange(1.0, 24, 2)
    chord = np.minimum(nodes, loads) * (24 - np.maximum(nodes, loads)) / 24 / 2
    diagonal = ROOT2 * ((panels < loads) - loads / 24)
    return 4 * chord[:6] @ chord[6], 2 * ROOT2 * diagonal[:6] @ diagonal[6]


def truss(limit):
    """The 23-bar Warren truss. The variables are E1, E2, A1, A2 and the six loads."""
    chords, diagonals = truss_flexibilities()

    def g(u):
        e1, e2 = lognormal(u[:, :2], 210e9, 0.1).T
        a1, a2 = lognormal(u[:, 2], 0.002, 0.1), lognormal(u[:, 3], 0.001, 0.1)
        loads = gumbel(u[:, 4:], 50e3, 0.15)
        return limit - loads @ chords / (e1 * a1) - loads @ diagonals / (e2 * a2)

    return g


KNOWN_ANSWERS = [
    Problem("r-s", r_minus_s, 2, float(ndtr(-3)), beta=3.0),
    Problem("hat", hat, 2, 1.0705e-4),
    Problem("four-branch-6", four_branch(6), 2, 4.4573e-3, beta=3.0),
    Problem("four-branch-7", four_branch(7), 2, 2.2228e-3, beta=3.0),
    Problem("convex", convex, 2, 4.2072e-3, beta=2.5),
    Problem("parabola", parabola, 2, 3.0167e-3, beta=2.91),
    Problem("breitung", breitung, 2, 2.870e-7, beta=5.0),
    *(Problem(f"linear-{n}", linear, n, float(ndtr(-3.5)), beta=3.5) for n in (10, 100, 1000)),
    Problem("two-sided-300", two_sided, 300, float(2 * ndtr(-3.5)), beta=3.5),
    Problem("capacity", capacity, 3, 4.957e-5),
    # Conditional quasi-Monte Carlo and importance sampling agree on these to 0.3 %.
    Problem("truss-0.10", truss(0.10), 10, 4.31e-2, beta=1.91),
    Problem("truss-0.12", truss(0.12), 10, 1.52e-3, beta=3.17),
    Problem("truss-0.14", truss(0.14), 10, 3.33e-5, beta=4.21),
]
PROBLEMS = {problem.name: problem for problem in KNOWN_ANSWERS}
