"""Systems, updates and lifetimes with answers from closed forms and one-dimensional quadrature."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from betafield.reliability import (
    LimitState,
    LimitStates,
    Measured,
    Survived,
    System,
    fragility,
    lifetime,
    marginal,
    update,
)

ROOT2 = math.sqrt(2)
Z = np.linspace(-10, 10, 40_001)
W = np.exp(-(Z**2) / 2) / np.exp(-(Z**2) / 2).sum()

BETAS, RHO = {"a": 3.0, "b": 3.2, "c": 2.6}, 0.7
UNITS = {"a": 1e-6, "b": 1.0, "c": 1e6}


def members(u):
    """Three planes with a correlation of RHO, in very different units."""
    z = math.sqrt(RHO) * u[:, :1] + math.sqrt(1 - RHO) * u[:, 1:4]
    return {name: UNITS[name] * (beta - z[:, i]) for i, (name, beta) in enumerate(BETAS.items())}


# Given the variable that they share, the members fail independently with these probabilities.
A, B, C = (ndtr((math.sqrt(RHO) * Z - beta) / math.sqrt(1 - RHO)) for beta in BETAS.values())


def branches(u):
    along, across = (u[:, 0] + u[:, 1]) / ROOT2, u[:, 0] - u[:, 1]
    curved = 3 + 0.1 * across**2
    return {
        "a": curved - along,
        "b": curved + along,
        "c": 7 / ROOT2 - across,
        "d": 7 / ROOT2 + across,
    }


def trap(u):
    along = (u[:, 0] + u[:, 1]) / ROOT2
    return {"lure": 0.6 + (u[:, 0] - u[:, 1]) ** 2 / 40 - along / 10, "real": 5 + along}


def beam(u):
    """R is N(5, 0.8) and S is N(2, 0.6). The proof load is 3.4."""
    resistance = 5 + 0.8 * u[:, 0]
    return {"g": resistance - (2 + 0.6 * u[:, 1]), "proof": resistance - 3.4, "R": resistance}


def after_proof_load():
    z = np.linspace(-2, 10, 40_001)
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return np.trapezoid(density * ndtr(-(3 + 0.8 * z) / 0.6), z) / ndtr(2)


def after_measuring(value, std):
    """The normal law is its own conjugate."""
    variance = 1 / (1 / 0.8**2 + 1 / std**2)
    mean = variance * (5 / 0.8**2 + value / std**2)
    return ndtr(-(mean - 2) / math.sqrt(variance + 0.6**2))


TIMES = {"t10": 10, "t20": 20, "t30": 30, "t50": 50}


def ageing(u):
    """R loses 0.5 % a year, and each period has its own largest load."""
    return {
        name: (5 + 0.8 * u[:, 0]) * (1 - 0.005 * time) - (2 + 0.6 * u[:, i + 1])
        for i, (name, time) in enumerate(TIMES.items())
    }


SURVIVAL = (
    np.cumprod([ndtr(((5 + 0.8 * Z) * (1 - 0.005 * t) - 2) / 0.6) for t in TIMES.values()], 0) @ W
)


def under_load(load):
    return LimitState(lambda u: 5 + 0.8 * (u[:, 0] + u[:, 1]) / ROOT2 - load, 2)


@dataclass(frozen=True)
class Analysis:
    """`run(method, rng)` gives an estimate of `pf`."""

    name: str
    run: Callable
    pf: float

    def __str__(self):
        return self.name


def system(name, cut_sets, function, dimension, pf):
    states = LimitStates(function, dimension)
    return Analysis(name, lambda method, rng: System(cut_sets).run(states, method, rng), pf)


def updated(name, evidence, pf):
    states = LimitStates(beam, 2)
    return Analysis(name, lambda method, rng: update(states, "g", evidence, method, rng), pf)


def over_time(method, rng):
    return lifetime(LimitStates(ageing, 5), TIMES, method, rng)


def over_load(method, rng):
    curve = fragility(under_load, [1.5, 2.5, 3.5, 4.5, 5.5], method, rng)
    return curve.over(marginal("normal", mean=2, std=0.6))


ANALYSES = [
    system("series", [["a"], ["b"], ["c"]], members, 4, 1 - W @ ((1 - A) * (1 - B) * (1 - C))),
    system("parallel", [["a", "b", "c"]], members, 4, W @ (A * B * C)),
    system("cut-sets", [["a", "c"], ["b", "c"]], members, 4, W @ (C * (A + B - A * B))),
    system("four-branch-7", [["a"], ["b"], ["c"], ["d"]], branches, 2, 2.2228e-3),
    system("breitung", [["lure"], ["real"]], trap, 2, 2.870e-7),
    updated("proof-load", Survived("proof"), after_proof_load()),
    updated("measured", Measured("R", value=4.0, std=0.3), after_measuring(4.0, 0.3)),
    updated("measured-sharply", Measured("R", value=4.0, std=0.03), after_measuring(4.0, 0.03)),
    Analysis("lifetime", over_time, 1 - SURVIVAL[-1]),
    Analysis("fragility", over_load, ndtr(-3)),
]
BY_NAME = {analysis.name: analysis for analysis in ANALYSES}
