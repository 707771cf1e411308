"""Limit states that are the least of very many linear mechanisms, with a bound that learns them.

Their exact pf is a one-dimensional integral, and owes nothing to the product.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, stats
from scipy.special import log_ndtr, ndtr

from betafield.reliability import Evaluation, LimitState


@dataclass(frozen=True)
class Mechanisms:
    """g = β − √(1 − s²) u₀ − s w·u, least over the mechanisms w in the other variables.

    The kind "sphere" has every unit vector w, so that no bound ever learns them all. The kind
    "axes" has one mechanism for each variable. `noise` is the scatter of an inexact solver.
    """

    kind: str
    others: int
    beta: float
    s: float
    noise: float = 0.0

    @property
    def name(self):
        return f"{self.kind}-{self.others}" + ("-noisy" if self.noise else "")

    @property
    def dimension(self):
        return 1 + self.others + bool(self.noise)

    @property
    def pf(self):
        def density(x):
            if self.kind == "sphere":
                return stats.chi.pdf(x, self.others)
            return self.others * stats.norm.pdf(x) * np.exp((self.others - 1) * log_ndtr(x))

        spread = math.hypot(math.sqrt(1 - self.s**2), self.noise)
        x = np.linspace(-8, 20, 5601)
        return float(integrate.trapezoid(density(x) * ndtr((self.s * x - self.beta) / spread), x))

    def solve(self, u):
        """g, and the normal of each point's weakest mechanism."""
        rest = u[:, 1 : 1 + self.others]
        if self.kind == "sphere":
            w = rest / np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-300)
        else:
            w = np.eye(self.others)[rest.argmax(axis=1)]
        normals = np.zeros_like(u)
        normals[:, 0], normals[:, 1 : 1 + self.others] = math.sqrt(1 - self.s**2), self.s * w
        g = self.beta - (normals * u).sum(axis=1) + self.noise * u[:, -1]
        return Evaluation(g, {"first": 3 + 2 * u[:, 0]}), normals

    def bound(self, u, previous):
        answer, normals = self.solve(u)
        known = normals if previous is None else np.vstack([previous.normals, normals])
        if self.kind == "axes":
            known = known[np.unique(known[:, 1:].argmax(axis=1), return_index=True)[1]]
        return answer, Planes(self.beta, known)

    @property
    def g(self):
        return LimitState(lambda u: self.solve(u)[0], self.dimension, bound=self.bound)

    def __str__(self):
        return self.name


@dataclass(frozen=True)
class Planes:
    beta: float
    normals: np.ndarray

    def __call__(self, v):
        return self.beta - (v @ self.normals.T).max(axis=1)


MECHANISMS = [
    Mechanisms("sphere", 4, 5.6, 0.4),
    Mechanisms("sphere", 12, 5.8, 0.3),
    Mechanisms("sphere", 12, 5.8, 0.3, noise=0.05),
    Mechanisms("sphere", 50, 6.1, 0.2),
    Mechanisms("sphere", 30, 7.8, 0.55),
    Mechanisms("axes", 20, 5.3, 0.9),
    Mechanisms("axes", 200, 5.7, 0.6),
]


@dataclass(frozen=True)
class Poor:
    """A limit state of three variables whose bound `cheap` is bad and learns nothing."""

    name: str
    function: Callable
    cheap: Callable
    pf: float

    @property
    def g(self):
        return LimitState(self.function, 3, bound=lambda u, _: (self.function(u), self.cheap))

    def __str__(self):
        return self.name


def plane(u):
    return 4 - u[:, 0]


def two_planes(u):
    return 4 - u[:, :2].max(axis=1)


ONE = float(ndtr(-4))
POOR_BOUNDS = [
    Poor("offset", plane, lambda v: plane(v) + 50, ONE),
    Poor("below-g", plane, lambda v: plane(v) - 1, ONE),
    Poor("scattered", plane, lambda v: plane(v) + abs(v[:, 1]), ONE),
    Poor("heavy-tailed", plane, lambda v: plane(v) + 0.1 * np.exp(1.5 * v[:, 1]), ONE),
    Poor("patchy", plane, lambda v: plane(v) + 2 * (v[:, 1] > 1.5), ONE),
    Poor("blind-to-a-mode", two_planes, plane, 2 * ONE - ONE**2),
    Poor("unrelated", plane, lambda v: 8 - v[:, 1], ONE),
    Poor("constant", plane, lambda v: np.full(len(v), 10.0), ONE),
    Poor("no-value", plane, lambda v: np.full(len(v), np.nan), ONE),
]
