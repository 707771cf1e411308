"""A multilevel estimate: subset simulation on the coarsest mesh, corrected on the finer ones.

With y the indicator of failure on each mesh, pf = E y₀ + Σ E (yₗ − yₗ₋₁). The domains are not
nested, so each term both adds and removes failures. The levels of subset simulation are a weighted
sample of the whole space. A point goes on to the next mesh with a known chance, which is high only
where that mesh may overturn its verdict, and its correction is divided by that chance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from ...checks import Array
from ...estimate import FAILURES_KEPT, Estimate
from ...limit_state import LimitState
from ...reservoir import Reservoir
from ...rounds import Rounds
from ...samples import Samples
from ...tally import Tally
from ..descent import LEVEL_NUMBERS, LIKELY_LEVELS
from ..levels import Level, doubts, level_rows
from ..subset import Subset

PILOT_SAMPLES = 1000
PAIRS = 16  # points of each pilot level that are run on every mesh
CAUTION = 1.4  # on a scatter that is measured on few points, and need not be normal
ADDED_VARIANCE = 0.3  # by the corrections, as a share of that on the coarsest mesh
FEWEST_CHECKS = 40
LEAST_CHANCE = 0.002
COARSE_BUDGET = 0.8
SURE = 0.02  # the doubt below which a coarse mesh's verdict stands in the samples
LITTLE_GAIN = 5  # runs of the coarsest mesh for each of the finest


@dataclass(frozen=True)
class Guide:
    """On a coarse mesh, the finest g is 0 at about `goal`, give or take `scatter`."""

    goal: float = 0.0
    scatter: float = math.inf

    @classmethod
    def fit(cls, coarse: Array, fine: Array) -> "Guide":
        """From a straight line through pairs of values."""
        both = np.isfinite(coarse) & np.isfinite(fine)
        x, y = coarse[both], fine[both]
        if len(x) < 5 or np.ptp(x) == 0 or np.ptp(y) == 0:
            return cls()
        slope, intercept = np.polyfit(x - x.mean(), y, 1)
        if slope <= 0:
            return cls()
        residual = (y - slope * (x - x.mean())).std(ddof=2) / slope
        return cls(float(x.mean() - intercept / slope), float(max(residual, 0.01 * x.std())))

    def doubt(self, values: Array) -> Array:
        """The chance that the finest mesh overturns the verdict at each of these values."""
        distance = np.where(np.isfinite(values), abs(values - self.goal), 0.0)
        return ndtr(-distance / (CAUTION * self.scatter))


@dataclass(frozen=True, kw_only=True)
class Multilevel(Subset):
    """Subset simulation on the coarsest of `LimitState(coarser=...)`, corrected mesh by mesh.

    The estimate is that of the finest mesh, which runs only where the coarser ones leave doubt.
    """

    name = "multilevel"
    notes = (
        "The multilevel estimate follows the way in which g first falls on the coarsest mesh. It "
        "can miss a failure mode that lies elsewhere or that only a finer mesh can show, and its "
        "interval does not allow for that.",
    )

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        meshes = g.meshes()
        if len(meshes) == 1:
            raise ValueError(
                "multilevel needs coarser versions of the limit state. Give LimitState them as "
                "coarser=, or use subset."
            )
        kept = Reservoir(meshes[-1])
        guides = self._pilot(meshes, g.remaining / 4, rng)
        largest = min(LEVEL_NUMBERS // (LIKELY_LEVELS * g.dimension), 10**5)
        rounds = Rounds(self, g, first=self.first_round, largest=largest, cost=LIKELY_LEVELS + 2)
        tally, failures = Tally(), np.empty((0, g.dimension))
        done: list[list[Level]] = []
        changes, cut_short = np.zeros((len(guides), 2)), False
        while size := rounds.next_size(_positive(tally, failures)):
            coarse = meshes[0].limited(math.floor(min(COARSE_BUDGET * g.remaining, 1e18)))
            if (size := int(min(size, coarse.remaining))) < 2:
                break
            goal = guides[0].goal
            levels, points = zip(
                *self.descend(coarse, size, rng, goal=goal, outputs=False), strict=True
            )
            cut_short = coarse.remaining < self.chains(size)
            if cut_short and done:
                break
            done.append(list(levels))
            families, change, found = _corrected(meshes, guides, done[-1], points, kept, rng)
            tally, changes = tally + Tally.of(families), changes + change
            failures = np.unique(np.vstack([failures, found[:FAILURES_KEPT]]), axis=0)
            if cut_short or (len(levels) == self.max_levels > 1 and not len(failures)):
                break
        pooled = _positive(tally, failures)
        added, removed = np.vstack([[0, 0], changes / max(tally.count, 1)]).T.tolist()
        details = {
            "rounds": len(done),
            "levels": level_rows(done[0]) if done else [],
            "meshes": [
                {"evaluations": mesh.evaluations, "added": plus, "removed": minus}
                for mesh, plus, minus in zip(meshes, added, removed, strict=True)
            ],
        }
        return rounds.estimate(
            pooled,
            cut_short=cut_short,
            doubts=doubts(pooled, done[-1]) if done else (),
            warnings=_poor_guide(meshes),
            failures=failures,
            samples=kept.samples(),
            details=details,
        )

    def _pilot(self, meshes: list[LimitState], budget: float, rng: Generator) -> list[Guide]:
        """Each coarse mesh's guide.

        A small descent runs a few points of each level on all meshes, until the finest one fails.
        """
        coarse = meshes[0].limited(budget // 2 if budget < math.inf else None)
        tables: list[list[Array]] = []
        size = max(PILOT_SAMPLES, math.ceil(2 / self.level_probability))
        if coarse.remaining >= size:
            for level, u in self.descend(coarse, size, rng, goal=-math.inf, outputs=False):
                if PAIRS * (len(meshes) - 1) * (len(tables) + 1) > budget / 2:
                    break
                order = np.unique(level.values, return_index=True)[1]
                # Denser towards the lowest values, where failure will first show.
                ranks = np.linspace(0, 1, PAIRS) ** 2 * 0.95 * (len(order) - 1)
                chosen = order[np.unique(ranks.astype(int))]
                tables.append([level.values[chosen], *(mesh(u[chosen]) for mesh in meshes[1:])])
                if np.mean(np.less_equal(tables[-1][-1], 0)) >= 0.4:
                    break
        if not tables:
            return [Guide()] * (len(meshes) - 1)
        *values, fine = np.hstack(tables[-3:])
        return [Guide.fit(x, fine) for x in values]


def _positive(tally: Tally, failures: Array) -> Tally:
    """The tally, or an empty one while the finest mesh has not borne it out."""
    return tally if len(failures) and tally.pf > 0 else Tally(tally.count)


def _corrected(
    meshes: list[LimitState],
    guides: list[Guide],
    levels: list[Level],
    points: tuple[Array, ...],
    kept: Reservoir,
    rng: Generator,
) -> tuple[Array, Array, Array]:
    """Each family's contribution, what each finer mesh added and removed, and true failures.

    Samples cannot have signed weights, and the finest mesh sees too few of the sure points to
    stand for them. So a point is `kept` from the first mesh that is sure of it, or from the last.
    """
    # A level speaks for the values of g that the next one leaves out.
    floors = [level.threshold for level in levels[1:]] + [-math.inf]
    own = [level.values >= floor for level, floor in zip(levels, floors, strict=True)]
    u = np.vstack([x[keep] for x, keep in zip(points, own, strict=True)])
    values = np.concatenate([x.values[keep] for x, keep in zip(levels, own, strict=True)])
    family = np.concatenate([x.family[keep] for x, keep in zip(levels, own, strict=True)])
    weights = np.repeat([x.weight for x in levels], [keep.sum() for keep in own])
    founders, failed = levels[0].founders, values <= guides[0].goal
    families: Array = np.bincount(family, weights * failed, founders).astype(float)
    allowed = ADDED_VARIANCE * founders * float(families.var()) / len(guides)
    goals, changes = [guide.goal for guide in guides[1:]] + [0.0], []
    pending = np.ones(len(u), dtype=bool)
    for i, (mesh, guide, goal) in enumerate(zip(meshes[1:], guides, goals, strict=True)):
        chance = _chances(weights * np.sqrt(guide.doubt(values)), allowed)
        chosen = np.flatnonzero(rng.random(len(u)) < chance)
        affordable = mesh.remaining / (len(guides) - i)
        if len(chosen) > affordable:
            chance *= int(affordable) / len(chosen)
            chosen = rng.choice(chosen, int(affordable), replace=False)
        finer = _once_each(mesh, u[chosen])
        if kept.keep:
            overturned = chosen[(finer <= goal) != failed[chosen]]
            sure = pending & (guide.doubt(values) < SURE)
            sure[overturned], pending[overturned] = False, True
            kept.offer(Samples.unsolved(u, weights * sure, np.maximum(values - guide.goal, 0)))
            pending = (pending & ~sure)[chosen]
        u, family, values = u[chosen], family[chosen], finer
        weights = weights[chosen] / chance[chosen]
        step = weights * ((values <= goal).astype(float) - failed[chosen])
        families, failed = families + np.bincount(family, step, founders), values <= goal
        changes.append([step[step > 0].sum(), abs(step[step < 0].sum())])
    if kept.keep:
        kept.add(u, weights * pending)
    return families, np.array(changes), u[failed]


def _chances(stakes: Array, allowed: float) -> Array:
    """Chances in proportion to each point's standard error, which add at most this variance."""
    total = float(stakes.sum())
    if total == 0:
        return np.full(len(stakes), min(FEWEST_CHECKS / max(len(stakes), 1), 1.0))
    unit = min(allowed / total if allowed else math.inf, total / FEWEST_CHECKS)
    return np.clip(stakes / unit, LEAST_CHANCE, 1.0)


def _once_each(mesh: LimitState, u: Array) -> Array:
    """g at the rows of u, among which a chain that stayed put has left copies."""
    _, first, copies = np.unique(u.sum(axis=1), return_index=True, return_inverse=True)
    return mesh(u[first])[copies]


def _poor_guide(meshes: list[LimitState]) -> Iterator[str]:
    coarse, fine = meshes[0].evaluations, meshes[-1].evaluations
    if LITTLE_GAIN * fine > coarse:
        yield (
            f"The coarsest mesh says so little of the finest that the finest ran {fine} times for "
            f"its {coarse}, and the interval may be too narrow. Leave that mesh out, or use subset."
        )
