"""Problems with known answers that also offer coarser versions of themselves."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from answers.known_answers import PROBLEMS, Problem, lognormal
from betafield.reliability import LimitState

CELLS = 512


@dataclass(frozen=True)
class Meshed(Problem):
    coarser: tuple = ()

    @property
    def g(self):
        return LimitState(self.function, self.dimension, coarser=self.coarser)


def diffusion(cells):
    """0.535 − v(1), where −(a v′)′ = 1, v(0) = 0 and v′(1) = 0, so that v(1) = ∫ (1 − x)/a dx.

    a is lognormal with mean 1, CoV 0.1 and correlation exp(−d/0.01), averaged over `cells`.
    """
    rho = math.exp(-1 / (0.01 * CELLS))
    lever = (1 - (np.arange(cells) + 0.5) / cells) / cells

    def g(u):
        steps = u * np.r_[1, np.full(CELLS - 1, math.sqrt(1 - rho**2))]
        field = lfilter([1], [1, -rho], steps, axis=1).reshape(len(u), cells, -1).mean(axis=2)
        return 0.535 - (1 / lognormal(field, 1, 0.1)) @ lever

    return g


def distorted(name, *errors):
    """A problem whose coarser versions are off by a bias, a ripple and a tilt of these sizes."""
    problem = PROBLEMS[name]

    def coarse(error, axis):
        return lambda u: problem.function(u) + error * (1 + np.sin(2 * u[:, axis]) + u[:, -1] / 2)

    coarser = tuple(coarse(error, i) for i, error in enumerate(errors))
    label = f"{name} {list(errors)}"
    return Meshed(label, problem.function, problem.dimension, problem.pf, coarser=coarser)


DIFFUSION = Meshed(
    "diffusion", diffusion(CELLS), CELLS, 1.85e-4, coarser=(diffusion(8), diffusion(64))
)
