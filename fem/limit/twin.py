"""The same optimum by cone programmes, for realisations that defeat the splitting.

It is some five hundred times slower, but its speed does not depend on the size of the mechanism.
The splitting stalls on very small ones, such as a pocket of slurry that slumps out of the face.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from ..meshes.mesh import Array
from .block import Block
from .law import Law
from .links import Links
from .reduction import LEAST_FACTOR, MOST_FACTOR

# The volume constraints can be nearly dependent, as in a slope on a rigid base, and Clarabel's
# factorisation may then break down. More regularisation gets through, but loosens the constraints:
# 1e-6 can lower the optimum by 0.4 %.
_REGULARISATIONS = (1e-8, 3e-8, 1e-7)
_MOST_SOLVES = 14
_LEAST_RATE = 1e-3  # of the mean
_UNBOUNDED = (
    "DualInfeasible",
    "AlmostDualInfeasible",
)  # supports give way with no slip of the soil


class Optimum(NamedTuple):
    factor: float
    unknowns: Array
    flow: Array  # (3, slips): w slip, w slip p, and p
    lower: float = 0.0
    upper: float = np.inf


class Twin:
    """One realisation. Its unknowns are u, and a slip t on each cone at each point.

    A point's slips together are at least γ(Bu), and Σ slope × t = εx + εy. All are scaled by the
    blocks' metric. Without that, the method takes a large slide for optimal beside a weaker step.
    """

    def __init__(self, blocks: Sequence[Block | Links], laws: Sequence[Law], load: Array) -> None:
        columns = sparse.eye(len(load), format="csr")
        parts = [block.strains(np.sqrt(block.weights * block.modulus), columns) for block in blocks]
        strains = [sparse.vstack(kind, "csr") for kind in zip(*parts, strict=True)]
        self._scale = 1 / np.sqrt(
            np.ravel(sum(rows.multiply(rows).sum(axis=0) for rows in strains))
        )
        self._strains = [rows @ sparse.diags(self._scale) for rows in strains]
        self._load = load * self._scale
        # With their parameters at each point.
        self._laws: list[Any] = [
            type(law)(*(np.repeat(values, block.weights.shape[1]) for values in law))
            for law, block in zip(laws, blocks, strict=True)
        ]
        self._weights = np.concatenate([(b.weights / b.modulus).ravel() for b in blocks])
        ends = np.cumsum([block.weights.size for block in blocks])[:-1]
        each = zip(self._laws, np.split(np.arange(len(self._weights)), ends), strict=True)
        self._owners = np.concatenate([points for law, points in each for _ in law.cones(1.0)])
        self._roots = np.sqrt(self._weights)[self._owners]
        self._linked = np.repeat([b.kept > 0 for b in blocks], [b.weights.size for b in blocks])[
            self._owners
        ]

    def multiplier(self, tolerance: float) -> Optimum | None:
        """The least dissipation with f·u = 1, which is F if that only divides the cones' radii."""
        load, (radii, slopes) = self._load, self._cones(1.0)
        costs = self._roots * radii
        total, typical = abs(load).sum(), costs.mean()
        found = self._solve(
            np.r_[0 * load, costs / typical], np.r_[load / total, 0 * costs], slopes
        )
        if found is None:
            return None
        lower, upper = np.sort([found.obj_val_dual, found.obj_val]) * (typical / total)
        u = np.array(found.x[: len(load)]) / total
        slip = self._roots * np.hypot(*(rows @ u for rows in self._strains[1:]))
        close = upper - lower <= tolerance * lower
        return (
            Optimum(upper, u * self._scale, np.array([slip, 0 * slip, 0 * slip]), lower, upper)
            if close
            else None
        )

    def reduce_strength(self, guess: float, tolerance: float) -> Optimum | None:
        """Find the F at which the least dissipation of any mechanism equals the work of the load.

        Mechanisms are normalised by the rate at which F takes their strength away, so the least
        surplus is a Newton step in ln F. Its sign is exact for any rate, which keeps a bracket.
        """
        load, roots = self._load, self._roots
        stress, rate = abs(load).mean(), np.ones(len(roots))
        low, high, factor = 0.0, np.inf, guess if LEAST_FACTOR < guess < MOST_FACTOR else 1.0
        for attempt in range(_MOST_SOLVES):
            radii, slopes = self._cones(factor)
            # A loose wall moves at no cost, which must not pass for a mechanism.
            rate = rate * ~(self._linked & (self._losses(factor, 0 * rate) <= 0))
            costs, unit = np.r_[-load, roots * radii] / stress, np.r_[0 * load, rate / len(rate)]
            found = self._solve(costs, unit, slopes)
            if found is None:
                return None
            u, slip = np.array(found.x[: len(load)]), roots * np.array(found.x[len(load) :])
            pressure = np.array(found.z)[1 + self._owners] * stress / roots
            losses, surplus = self._losses(factor, pressure), radii @ slip - load @ u
            step = surplus / max(losses @ slip, 1e-12 * stress)
            if str(found.status) in _UNBOUNDED:
                surplus = step = -2.0
            if (attempt and abs(step) < tolerance / 2) or high - low < tolerance * low:
                factor *= 1 + np.clip(step, -tolerance, tolerance)
                return Optimum(factor, u * self._scale, np.array([slip, slip * pressure, pressure]))
            low, high = (factor, high) if surplus > 0 else (low, factor)
            if high <= LEAST_FACTOR or low >= MOST_FACTOR:
                return Optimum(
                    0.0 if low == 0 else np.inf, u * self._scale, np.zeros((3, len(slip)))
                )
            if str(found.status) not in _UNBOUNDED:
                rate = losses * roots / np.mean(abs(losses) * roots + 1e-300)
            rate = np.maximum(rate, _LEAST_RATE)
            factor = float(
                np.clip(factor * np.exp(np.clip(step, -2, 2)), LEAST_FACTOR, MOST_FACTOR)
            )
            if not low <= factor <= high:
                factor = float(np.sqrt(low * high))
        return None

    def _cones(self, factor: float) -> Array:
        """The radius and the slope for each slip."""
        cones = (cone for law in self._laws for cone in law.cones(factor))
        return np.hstack([np.broadcast_arrays(*cone) for cone in cones])

    def _losses(self, factor: float, pressure: Array) -> Array:
        """−∂τ/∂ln F for each slip."""
        low, high = (self._cones(factor * (1 + step)) for step in (-1e-6, 1e-6))
        return np.asarray((low[0] - low[1] * pressure) - (high[0] - high[1] * pressure)) / 2e-6

    def _solve(self, costs: Array, unit: Array, slopes: Array) -> Any:
        """Clarabel's solution of min costs·x with unit·x = 1, or None."""
        count, slips, (volume, e1, e2) = len(self._weights), len(self._owners), self._strains
        summed = sparse.csr_matrix((np.ones(slips), (self._owners, np.arange(slips))))
        cones = sparse.bmat([[None, summed], [e1, None], [e2, None]], "csr")
        # A point's only slip is kept positive by its cone.
        shared = len(self._load) + np.flatnonzero(np.bincount(self._owners)[self._owners] > 1)
        rows = [
            sparse.csr_matrix(unit),
            sparse.hstack([volume, -summed @ sparse.diags(slopes)]),
            -cones[np.arange(3 * count).reshape(3, -1).T.ravel()],
            -sparse.eye(len(costs), format="csr")[shared],
        ]
        kinds = [clarabel.ZeroConeT(count + 1), *[clarabel.SecondOrderConeT(3)] * count]
        problem = (
            sparse.csc_matrix((len(costs), len(costs))),
            costs,
            sparse.vstack(rows, "csc"),
            np.r_[1.0, np.zeros(4 * count + len(shared))],
            kinds + [clarabel.NonnegativeConeT(len(shared))] * bool(len(shared)),
        )
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        for regularisation in _REGULARISATIONS:
            settings.static_regularization_constant = regularisation
            solution = clarabel.DefaultSolver(*problem, settings).solve()
            if str(solution.status) in (
                "Solved",
                "AlmostSolved",
                *_UNBOUNDED * self._linked.any().item(),
            ):
                return solution
        return None
