"""Looking for failures far out in every direction, with no regard to the way g falls."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv, chdtri

from ..checks import Array
from ..design.hlrf import Search
from ..design.optimisers import search_from
from ..design.surface import DesignPoint, Surface
from ..limit_state import LimitState
from .subspace import Subspace

MINOR = 0.05  # a mode with this share of pf should still be seen
SEEN = 0.08  # the share of the outermost sphere that such a mode covers, if it is a half-space
MOST_BETA = 25.0  # beyond it the squares of the weights underflow
INNER = 0.55  # of the outermost radius, so that a bounded mode is met too


def outer_radius(dimension: int, pf: float) -> float:
    """The radius at which a minor mode is common, and beyond which nothing adds to pf."""
    enclosing = math.sqrt(chdtri(dimension, MINOR * pf / 5))
    if dimension == 1:
        return enclosing
    cosine = math.sqrt(betaincinv(0.5, (dimension - 1) / 2, 1 - 2 * SEEN))
    return max(enclosing, math.sqrt(chdtri(1, 2 * MINOR * pf)) / cosine)


def directions(n: int, dimension: int, rng: Generator) -> Array:
    """Random unit vectors, in opposite pairs."""
    z = rng.standard_normal(((n + 1) // 2, dimension))
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    return np.vstack([z, -z])[:n]


def far_points(n: int, dimension: int, pf: float, rng: Generator, inner: float = INNER) -> Array:
    """Points in every direction, from `inner` times the outer radius up to it."""
    radii = outer_radius(dimension, pf) * (1 - (1 - inner) * rng.random((n, 1)) ** 2)
    return directions(n, dimension, rng) * radii


def design_points(g: LimitState, starts: Array) -> list[DesignPoint | None]:
    """The design point that each start leads to, if a short search finds one."""
    if not len(starts) or g.remaining < 2 * g.dimension + 2:
        return [None] * len(starts)
    surface = Surface(g.limited(min(len(starts), 4) * (200 + 10 * g.dimension)))
    ends = search_from(surface, starts, Search(tolerance=0.01))
    return [end if end.converged and 0 < end.beta < MOST_BETA else None for end in ends]


def settle(
    g: LimitState, space: Subspace, y: Array, novel: Callable[[Array], np.ndarray], rng: Generator
) -> Array:
    """Walk far failures, within the failure domain, to where their modes are most likely.

    A chain is dropped once it is no longer `novel`. The last states of the rest come back.
    """
    y, spread = y.copy(), np.full((len(y), 1), 0.4)
    steps = 8 + 3 * space.rank
    for _ in range(steps):
        if not 0 < len(y) <= g.remaining:
            break
        trial = np.sqrt(1 - spread**2) * y + spread * rng.standard_normal(y.shape)
        moved = space.fails(g, trial, rng)
        y[moved] = trial[moved]
        spread = np.minimum(spread * np.where(moved, 1.25, 0.88)[:, None], 0.9)
        still = novel(y)
        y, spread = y[still], spread[still]
    return y
