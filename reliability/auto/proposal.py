"""A Gaussian mixture that learns the failure domain from its own samples."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..limit_state import LimitState
from ..mixtures import Gaussian, Mixture
from ..mixtures.fitting import effective_size, normalised
from ..sampling.weighted import Weighted, batch_sizes
from .outward import design_points, directions, far_points, settle
from .subspace import Subspace

NOVEL = 40.0  # a failure whose weight is this many times pf lies outside the proposal
HEAVY = 0.03  # a share of pf in one sample that may call for a mode of its own
MOST_MODES = 64
MOST_ROUNDS = 24
MOST_FAILURES = 4000
MOST_LOOKS = 8
MOST_SWEEPS = 8
HITS = 4  # of each known mode, which leaves a like one a 2 % chance to hide
MOST_CHAINS = 16
REMOTE = 1e-12  # below this pf, the steps that stay within a mode are too short to settle a chain
EVEN = 0.15  # the share spread evenly over the modes, so that a minor one is never lost
FITTED, WIDENED, BROAD = 0.6, 0.32, 0.08


class Learner:
    """Importance sampling within a subspace, from a mixture with a component for each mode.

    All rounds so far inform the next, each sample weighted as if it came from the mixture of
    all their proposals (Cornuet et al. 2012). `pf` is the running estimate from those weights.
    """

    def __init__(self, space: Subspace, pf: float, rng: Generator) -> None:
        self.space, self.pf, self._rng = space, pf, rng
        self.modes: list[Gaussian] = []
        self.shares = np.empty(0)
        self.effective = 0.0
        self.complete = self.cut_short = False  # how the search for modes ended
        self.adopted = 0  # modes that only a look outward found
        self.variance = math.inf  # of one sample of the latest round, over pf²
        self._proposal: Mixture | None = None
        self._rounds: list[tuple[int, Mixture]] = []
        self._failed, self._log_density = np.empty((0, space.rank)), np.empty(0)

    @property
    def proposal(self) -> Mixture:
        """Each mode as fitted, each again with no variance below 1, and one law over all."""
        if self._proposal is None:
            shares = (1 - EVEN) * self.shares + EVEN / len(self.modes)
            means = np.array([mode.mean for mode in self.modes])
            rank = self.space.rank
            scale = 1 + shares @ np.square(means).sum(axis=1) / rank
            broad = Gaussian(np.zeros(rank), np.eye(rank), np.full(rank, scale))
            self._proposal = Mixture(
                np.concatenate([FITTED * shares, WIDENED * shares, [BROAD]]),
                (*self.modes, *(mode.widened(1.0) for mode in self.modes), broad),
            )
        return self._proposal

    def forget_samples(self, pf: float) -> None:
        """Keep the modes and start the estimate again, for another limit state."""
        self.pf, self.effective, self.variance = pf, 0.0, math.inf
        self._rounds, self._failed, self._log_density = [], self._failed[:0], np.empty(0)

    def variance_on(self, failures: Array) -> float:
        """The mean square of weight / pf, which is its plain mean over typical failures u.

        Another method's failures show the heavy weights that the proposal's own samples miss.
        """
        if not len(failures):
            return 0.0
        log_ratio = self.proposal.log_ratio(self.space.project(failures))
        return float(np.exp(np.minimum(-log_ratio - math.log(self.pf), 300)).mean())

    def novel(self, y: Array) -> np.ndarray:
        """Which of these failures the modes leave out."""
        if not self.modes or not len(y):
            return np.ones(len(y), dtype=bool)
        log_ratio = normalised(self.proposal.log_parts(y)[:-1])[1]
        # Even within a mode, the weights spread more the more directions there are.
        return log_ratio + math.log(self.pf * NOVEL * max(self.space.rank / 5, 1)) < 0

    def cover(self, y: Array) -> int:
        """Add modes for the novel ones among these failures, and count those added."""
        before = len(self.modes)
        while len(y := y[self.novel(y)]) and len(self.modes) < MOST_MODES:
            squares = np.einsum("ij,ij->i", y, y)
            first = int(np.argmin(squares))
            near = y @ y[first] >= 0.6 * np.sqrt(squares * squares[first])
            count = int(np.count_nonzero(near))
            self.modes.append(_fit(y[near], np.full(count, 1 / count), count / 3))
            self.shares = np.append(self.shares * (1 - 1 / len(self.modes)), 1 / len(self.modes))
            self._proposal, y = None, y[~near]
        return len(self.modes) - before

    def adopt(self, g: LimitState, far: Array) -> int:
        """Add the modes that these far failures belong to, and count those added."""
        far = far[self.novel(far)]
        nearest = np.argsort(np.einsum("ij,ij->i", far, far))[:MOST_CHAINS]
        y = settle(g, self.space, far[nearest], self.novel, self._rng)
        if self.pf < REMOTE:
            for i, point in enumerate(design_points(g, self.space.lift(y, self._rng))):
                y[i] = y[i] if point is None else self.space.project(point.u)
        added = self.cover(y)
        self.adopted += added
        return added

    def draw(self, g: LimitState, n: int, into: Weighted | None = None) -> None:
        """One round of n samples, from which the proposal then learns."""
        proposal, rng = self.proposal, self._rng
        failed, squares = [], 0.0
        for size in batch_sizes(n, g.dimension):
            y = proposal.sample(size, rng)
            u = self.space.lift(y, rng)
            values, weights = g(u), np.exp(-proposal.log_ratio(y))
            if into is not None:
                into.add(u, values, weights, rng)
            failed.append(y[values <= 0])
            squares += float(np.square(weights[values <= 0]).sum())
        if len(self._rounds) < MOST_ROUNDS and len(self._failed) < MOST_FAILURES:
            self._learn(n, proposal, np.vstack(failed))
        self.variance = squares / n / self.pf**2 if squares else math.inf

    def _learn(self, n: int, proposal: Mixture, new: Array) -> None:
        self._rounds.append((n, proposal))
        earlier = np.logaddexp(self._log_density, math.log(n) + proposal.log_ratio(self._failed))
        terms = np.array([math.log(size) + q.log_ratio(new) for size, q in self._rounds])
        self._log_density = np.concatenate([earlier, normalised(terms)[1]])
        self._failed = y = np.vstack([self._failed, new])
        if not len(y):
            return
        weights, log_pf = normalised(-self._log_density)
        self.pf, self.effective = min(max(math.exp(log_pf), 1e-150), 1.0), effective_size(weights)
        for _ in range(2):
            # Narrow modes share the failures out as if they were wider, so that they can move.
            soft = [_softened(mode) for mode in self.modes]
            mixture = Mixture(self.shares + EVEN / len(soft), tuple(soft))
            parts = normalised(mixture.log_parts(y))[0] * weights
            kept, parts = _merged(parts, y)
            self.shares = parts.sum(axis=1)
            self.modes = [_refit(self.modes[i], y, p) for i, p in zip(kept, parts, strict=True)]
        self._proposal = None
        self.cover(new[weights[len(y) - len(new) :] > HEAVY])

    def refine(self, g: LimitState, effort: float, useless: float = math.inf) -> None:
        """Draw rounds until the modes are fitted well, or `effort` is spent."""
        stop, rank = g.evaluations + effort, self.space.rank
        size = 120.0 + 15 * rank + 20 * len(self.modes)
        while n := int(min(size, g.remaining)):
            self.draw(g, n)
            enough = self.effective >= 25 + (2 + len(self.modes)) * rank
            if (enough and self.variance < useless) or g.evaluations >= stop:
                return
            size *= 1.4

    def explore(self, g: LimitState, seeds: Array, effort: float, useless: float) -> None:
        """Refine and look outward in turn, until a look finds no new mode or `effort` is spent.

        The failures in `seeds` stay covered. It gives up if the variance stays above `useless`.
        """
        stop, known = g.evaluations + effort, 0
        for look in range(MOST_LOOKS + 1):
            self.refine(g, (stop - g.evaluations) / 2, useless)
            # What the last look found may have merged with the known modes.
            self.complete = look > 1 and len(self.modes) <= known < MOST_MODES
            hopeless = look > 1 and (g.evaluations > stop or self.variance > useless)
            if self.complete or hopeless or look == MOST_LOOKS:
                return
            self.cut_short = g.remaining < 2 * self._sweep
            if self.cut_short:
                return
            known = len(self.modes)
            lost = self.cover(seeds) if look < 2 else 0
            if not self._look(g) + lost:
                self.complete = known < MOST_MODES
                return

    @property
    def _sweep(self) -> int:
        return 20 if self.space.rank == 1 else 100 + 20 * self.space.rank

    def _look(self, g: LimitState) -> int:
        """Add the modes that turn up far out, and count them.

        A look that seldom meets the known modes would also miss others like them. It then goes
        on, at the distances of the known failures.
        """
        rng, hits = self._rng, 0
        y = far_points(self._sweep, self.space.rank, self.pf, rng)
        for _ in range(MOST_SWEEPS if len(self.modes) > 1 else 2):
            if len(y) > g.remaining:
                break
            failed = y[self.space.fails(g, y, rng)]
            if added := self.adopt(g, failed):
                return added
            hits += len(failed)
            if hits >= HITS * min(len(self.modes), 4) or not len(self._failed):
                break
            radii = np.linalg.norm(rng.choice(self._failed, self._sweep), axis=1)
            y = directions(self._sweep, self.space.rank, rng) * radii[:, None]
        return 0


def _softened(mode: Gaussian) -> Gaussian:
    return replace(mode, variances=np.sqrt(mode.variances * mode.variances.clip(min=1)))


def _merged(parts: Array, y: Array) -> tuple[list[int], Array]:
    """Join the modes whose means differ by no more than their noise. Rows are modes' weights."""
    totals = parts.sum(axis=1)
    shares = parts / np.maximum(totals, 1e-300)[:, None]
    means = shares @ y
    noise = y.shape[1] * np.square(shares).sum(axis=1)
    kept: list[int] = []
    for i in np.argsort(-totals):
        apart = np.square(means[kept] - means[i]).sum(axis=1)
        same = apart < np.minimum(3 * (noise[kept] + noise[i]), means[i] @ means[i] / 2)
        if same.any():
            parts[kept[int(np.argmin(np.where(same, apart, np.inf)))]] += parts[i]
        else:
            kept.append(int(i))
    return kept, parts[kept]


def _fit(y: Array, shares: Array, effective: float) -> Gaussian:
    """A normal law whose variances differ from 1 only as far as the points prove it."""
    mean = shares @ y
    variances, axes = np.linalg.eigh(((y - mean).T * shares) @ (y - mean))
    # Sample variances of a unit law lie within (1 ± noise)² (Marchenko and Pastur).
    noise = math.sqrt((len(mean) + 1) / effective)
    if noise > 0.85:
        return Gaussian(mean, axes, np.ones(len(mean)))
    narrow = np.clip(variances / (1 - noise) ** 2, 1e-8, 1)
    return Gaussian(mean, axes, np.where(variances > (1 + noise) ** 2, variances, narrow))


def _refit(mode: Gaussian, y: Array, weights: Array) -> Gaussian:
    if weights.sum() < 1e-100:
        return mode
    shares = weights / weights.sum()
    # A few heavy weights would drag the mode about, so they are cut (Ionides 2008).
    shares = np.minimum(shares, max(1 / math.sqrt(len(y)), np.sort(shares)[-min(3, len(y))]))
    shares /= shares.sum()
    effective = effective_size(shares)
    fitted = _fit(y, shares, effective)
    if effective > 2 * (y.shape[1] + 1):
        return fitted
    return replace(mode, mean=(effective * fitted.mean + 3 * mode.mean) / (effective + 3))
