"""What DARS and ADIS share: a surface guides directional sampling, and the true model corrects it.

pf is the surface's own, from many directions that cost nothing, plus the mean error of the surface
on a random sample of directions searched with the true model (a control variate). So the CoV
measures the error of the surface, and no more directions are searched than that error calls for.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from ..batch import BatchSampler, filled
from ..checks import Array, Indices
from ..estimate import Estimate
from ..intervals import binomial_interval, skewed_interval
from ..limit_state import LimitState, OutOfBudget
from ..reservoir import Reservoir
from ..rounds import DEFAULT_TARGET, Rounds
from .batched import Batched, survey
from .checked import FOLDS, Checked, Unsuitable
from .directional import Directional
from .integral import (
    affordable_batches,
    keep_along,
    outside,
    radius_of,
    root_tolerance,
    unit_vectors,
)
from .quadratic import Quadratic
from .roots import Rays

FEWEST_CHECKS, CHECKS_PER_VARIABLE, SMALLEST_BATCH = 21, 6, 7
LOOKOUTS = 0.25  # the share of true searches that go to the directions left to the surface
FIRST_POOL, POOL_NUMBERS, MOST_VARIABLES = 4096, 2**21, 50
COST = 3  # true evaluations for each direction


@dataclass(frozen=True, eq=False)
class Plan:
    """How one batch of `count` directions was drawn.

    A direction is important if the surface's root lies within `threshold`. `important` is the
    share of such directions, `pf` what they hold, and `focus` the share of their draws that go by
    contribution and not evenly.
    """

    surface: Quadratic
    threshold: float
    important: float
    pf: float
    focus: float
    count: int = 0

    def density(self, roots: Array, shares: Array) -> Array:
        """Relative to the uniform law, for directions with these roots and contributions."""
        if not self.important or not self.pf:
            return np.ones(len(roots))
        inside = (1 - self.focus) / self.important + self.focus * shares / self.pf
        return LOOKOUTS + (1 - LOOKOUTS) * np.where(roots <= self.threshold, inside, 0.0)


@dataclass(frozen=True)
class Corrected:
    """The surface's pf after correction. `share` of it rests on the surface alone."""

    pf: float = 0.0
    cov: float | None = None
    interval: tuple[float, float] = (0.0, 1.0)
    share: float | None = None
    surface_pf: float | None = None
    pool_cov: float = 0.0
    stretches: tuple[Indices, Array, Array, Array] | None = None


@dataclass(frozen=True, kw_only=True)
class Guided(BatchSampler):
    """`samples` counts the directions that are searched with the true model."""

    fewest_samples = SMALLEST_BATCH
    default_limit = 20_000
    notes = (
        "A quadratic surface chooses the directions to search. A failure mode that it does not "
        "show can be missed, and the interval does not allow for that.",
    )

    @abstractmethod
    def threshold(self, nearest: float, roots: Array, shares: Array) -> float:
        """The radius within which a root of the surface makes its direction important."""

    @property
    def focus(self) -> float:
        return 0.0

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        if g.dimension > MOST_VARIABLES:
            raise ValueError(
                f'name "{self.name}" fits a surface in up to {MOST_VARIABLES} variables, not '
                f"{g.dimension}. Use line sampling or subset simulation."
            )
        in_batches = g.abreast > 1 and g.remaining > 2 * g.dimension
        u = survey(g, rng) if in_batches else np.zeros((1, g.dimension))
        values, tolerance = g(u), root_tolerance(self)
        try:
            if not 0 < values[0] < math.inf:
                raise Unsuitable("g is not a positive, finite number at the origin")
            if in_batches:
                return self._guided(g, Batched(g, u, values, tolerance), rng)
            return self._guided(g, Checked(g, float(values[0]), tolerance), rng)
        except Unsuitable as reason:
            plain = Directional(
                samples=self.samples,
                target_cov=self.target_cov,
                max_evaluations=self.max_evaluations,
            ).sample(g, rng)
            return replace(
                plain,
                method=self.name,
                warnings=(*plain.warnings, f"{reason}, so every direction used the true model."),
                details={**plain.details, "surface_share": 0.0},
            )

    def _guided(self, g: LimitState, checked: Checked, rng: Generator) -> Estimate:
        result, cut_short, kept = Corrected(), False, Reservoir(g, recalls=False)
        plans: list[Plan] = []
        pool = Pool(g.dimension, (self.target or DEFAULT_TARGET) / 4, rng)
        first = max(FEWEST_CHECKS, CHECKS_PER_VARIABLE * g.dimension)
        rounds = Rounds(self, g, first=max(first, g.abreast // COST), cost=COST)
        try:
            checked.search_axes()
            plan = self._plan(checked, pool)
            while size := rounds.next_size(result):
                most = max(SMALLEST_BATCH, len(checked.roots) // 2, size // 4)
                if g.abreast > 1:
                    most = filled(g, 2 * most) // 2  # two points for each direction
                for batch in affordable_batches(size, g, 2 * COST, most):
                    directions = pool.draw(plan, batch)
                    near = plan.surface.crossing(directions)[0] <= plan.threshold
                    limits = np.where(near, checked.reach, plan.threshold)
                    checked.search(directions, limits, plan.surface)
                    plans.append(replace(plan, count=batch))
                    plan = self._plan(checked, pool)
                result = _corrected(checked, plans, plan, pool)
                if self.target and result.pool_cov > max(self.target, 0.9 * (result.cov or 1)):
                    break  # true evaluations cannot lower the error of the surface's own pf
        except OutOfBudget:
            cut_short = True
            result = _corrected(checked, plans, plan, pool) if plans else result
        count = sum(plan.count for plan in plans)
        # The scatter of the first few directions is no measure of anything.
        if count < min(first, self.samples or first) and result.cov is not None:
            rough = max(result.cov, 1.0)
            result = replace(result, cov=rough, interval=(0.0, 1.0))
        if g.keep and result.stretches:
            rays = Rays(g, np.zeros(g.dimension), checked.directions)
            keep_along(kept, rays, partial(radius_of, dimension=g.dimension), result.stretches)
        return rounds.estimate(
            result,
            cut_short=cut_short,
            warnings=self._warnings(result),
            failures=checked.failures,
            samples=kept.samples(),
            details={
                "directions": count,
                "nearest_failure": checked.nearest,
                "surface_share": result.share,
                "surface_pf": result.surface_pf,
            },
        )

    def _plan(self, checked: Checked, pool: "Pool") -> Plan:
        surface = checked.surface()
        roots, shares = pool.meet(surface)
        threshold = min(self.threshold(checked.nearest, roots, shares), checked.reach)
        near = roots <= threshold
        return Plan(
            surface, threshold, float(near.mean()), float(shares @ near) / len(near), self.focus
        )

    def _warnings(self, result: Corrected) -> list[str]:
        said = []
        if (result.share or 0) > 0.2:
            said.append(
                f"{result.share:.0%} of pf rests on the surface alone, and the interval is wider "
                "for it. Leave fewer directions to the surface."
            )
        if result.pool_cov > (self.target or 1):
            said.append(
                "Too few of all directions fail for the surface's own pf to reach the target, "
                "however many evaluations are allowed. Use line sampling or subset simulation."
            )
        return said


class Pool:
    """Directions that meet only the surface, as many as its pf needs for a CoV of `target`."""

    def __init__(self, dimension: int, target: float, rng: Generator) -> None:
        self._target, self._rng = target, rng
        self.directions = unit_vectors(FIRST_POOL, dimension, rng)
        self.roots = self.shares = np.empty(0)

    def meet(self, surface: Quadratic) -> tuple[Array, Array]:
        """Each direction's root on the surface, and its contribution to pf."""
        while True:
            n, d = self.directions.shape
            self.roots = surface.crossing(self.directions)[0]
            self.shares = _contributions(self.roots, d)
            if self.cov <= self._target or 2 * n * d > POOL_NUMBERS:
                return self.roots, self.shares
            self.directions = np.vstack([self.directions, unit_vectors(n, d, self._rng)])

    @property
    def cov(self) -> float:
        mean = self.shares.mean()
        return float(self.shares.std() / mean / math.sqrt(len(self.shares))) if mean > 1e-20 else 0

    def draw(self, plan: Plan, count: int) -> Array:
        """A systematic sample by the plan's density, spread over near and far roots."""
        order = np.argsort(self.roots.astype(np.float32), kind="stable")
        ladder = np.cumsum(plan.density(self.roots, self.shares)[order])
        rungs = (np.arange(count) + self._rng.random(count)) / count * ladder[-1]
        return self.directions[order[np.searchsorted(ladder, rungs)]]


def _contributions(roots: Array, dimension: int) -> Array:
    # A root that lies 4 beyond the nearest one, and beyond the bulk of the law, adds nothing.
    counts = roots < max(roots.min(), math.sqrt(dimension)) + 4
    shares = np.zeros(len(roots))
    shares[counts] = outside(roots[counts], dimension)
    return shares


def _corrected(checked: Checked, plans: list[Plan], now: Plan, pool: Pool) -> Corrected:
    d, count = checked.directions.shape[1], sum(plan.count for plan in plans)
    drawn = slice(len(checked.roots) - count, None)  # the axes are no random sample
    if math.isinf(checked.nearest):
        even = sum(plan.count * (LOOKOUTS if plan.important else 1) for plan in plans)
        return Corrected(interval=(0.0, float(binomial_interval(0, even)[1])))
    density = np.zeros(count)
    for plan in plans:
        roots = plan.surface.crossing(checked.directions[drawn])[0]
        density += plan.count / count * plan.density(roots, outside(roots, d))
    # A surface's errors show only on directions that it was not fitted to (cross-fitting).
    expected, fitted = np.empty(count), np.empty(count)
    for rows, surface in checked.folds(count):
        expected[rows - drawn.start] = outside(surface.crossing(checked.directions[rows])[0], d)
        shares = _contributions(surface.crossing(pool.directions)[0], d)
        fitted[rows - drawn.start] = shares.mean()
    roots, limits = checked.roots[drawn], checked.limits[drawn]
    # Beyond the limit of a search the surface is believed.
    true = np.where(np.isfinite(roots), outside(roots, d), np.minimum(expected, outside(limits, d)))
    errors = (true - expected) / density
    surface_pf, direct = float(pool.shares.mean()), float(np.mean(true / density))
    pf = float(np.mean(fitted + errors))
    # Surfaces that disagree are wrong somewhere that the searches have not yet been.
    unsettled = float(fitted.var()) / (FOLDS - 1)
    if pf <= direct / 2 or count < 2:
        # The surface is so far off that the searched directions do better without it.
        pf, errors, unsettled = direct, true / density, 0.0
    if pf <= 0:
        return Corrected()
    squares = np.square((errors - errors.mean()) / pf)
    variance = squares.sum() / max(count - 1, 1) / count
    pool_cov = pool.cov * surface_pf / pf
    cov = math.sqrt(variance + pool_cov**2 + unsettled / pf**2)
    # Satterthwaite: a variance that rests on a few large errors is itself uncertain.
    spread = np.square(squares).sum() / max(count - 1, 1) ** 2 / count**2
    freedom = float(np.clip(2 * cov**4 / max(spread, 1e-300), 1, 1e3))
    share = min(max(surface_pf - now.pf, 0) / pf, 1.0)
    lower, upper = map(float, skewed_interval(pf, cov, freedom))
    wider = min(share + checked.doubt, 1.0)
    interval = min(lower, pf) * (1 - wider), min(max(upper, pf) * (1 + wider), 1.0)
    # The samples are of the searched directions alone, since a correction can be negative.
    failing = drawn.start + np.arange(count), true, 0 * true, true / density
    return Corrected(pf, cov, interval, share, surface_pf, pool.cov, failing)
