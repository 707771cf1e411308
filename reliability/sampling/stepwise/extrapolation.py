"""Hyper-spherical extrapolation (Wang and Song 2018): measure far out, where failure is common."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import chdtrc

from ...checks import Array
from ...estimate import FAILURES_KEPT, Estimate
from ...intervals import student
from ...limit_state import LimitState
from ...reservoir import Reservoir
from ...rounds import Rounds, Sampler
from ..monte_carlo import MonteCarlo
from .caps import COUNTS, ORDERS, Caps, fit_caps, radial_rule

FEWEST_DIMENSIONS = 6  # idle variables fill up to this: with fewer, θ(r) has corners
SCAN = 1.12 ** np.arange(19)  # radii over √n; the last reaches β = 10
SCAN_SAMPLES = 100
COMMON = 0.12
SPHERES = 6
FIRST_ROUND = 6000
INNER_FAILURES = 12
MISFIT = 1e-4
GROWTH = 1.5


class Spheres:
    """Counts of failures on spheres about the origin."""

    def __init__(self, g: LimitState, rng: Generator) -> None:
        self.dimension = max(g.dimension, FEWEST_DIMENSIONS)
        self.rows: list[tuple[float, int, int]] = []
        self.failures = np.empty((0, g.dimension))
        self._g, self._rng, self.kept = g, rng, Reservoir(g)

    def measure(self, radius: float, samples: int, weight: float = 0.0) -> int:
        """Count the failures among this many new points of one sphere; keep them at `weight`."""
        g, failed = self._g, 0
        for start in range(0, samples, g.batch):
            z = self._rng.standard_normal((min(g.batch, samples - start), self.dimension))
            z *= (radius / np.sqrt(np.einsum("ij,ij->i", z, z)))[:, None]
            u = z[:, : g.dimension]
            found = u[g(u) <= 0]
            self.kept.add(found, weight / samples)
            failed += len(found)
            pool = np.vstack([self.failures, found[:FAILURES_KEPT]])
            self.failures = pool[np.argsort(np.linalg.norm(pool, axis=1))[:FAILURES_KEPT]]
        if samples:
            self.rows.append((radius, samples, failed))
        return failed

    @property
    def level(self) -> bool:
        """Whether the failing share hardly grows with the radius, as in a wedge at the origin.

        Caps end at some distance, so they would leave out what lies inside the spheres.
        """
        r, samples, failed = np.array(self.rows).T
        outer = r > np.average(r, weights=failed)
        inside, outside = (failed @ part / max(samples @ part, 1) for part in (~outer, outer))
        return bool(GROWTH * inside > outside)

    def scan(self) -> bool:
        """Step outwards until failure is common. False if there is nothing to extrapolate."""
        for radius in math.sqrt(self.dimension) * SCAN:
            if self._g.remaining < 2 * SCAN_SAMPLES:
                return False
            if self.measure(radius, SCAN_SAMPLES) >= COMMON * SCAN_SAMPLES:
                return len(self.rows) > 1
        return sum(row[2] for row in self.rows) >= INNER_FAILURES


class Models:
    """Every model of θ(r) fitted to the spheres, and their average by Akaike weights."""

    def __init__(self, spheres: Spheres, outer: float = math.inf) -> None:
        table = np.array(spheres.rows).T
        near = table[0] <= outer
        self._table = table[:, near] if np.count_nonzero(table[2, near]) > 3 else table
        self._dimension = n = spheres.dimension
        r, samples, failed = self._table
        informative = np.count_nonzero(failed)
        orders = [order for order in ORDERS if order == 0 or order + 1 < informative]
        self.fits = [fit_caps(r, samples, failed, n, k, i) for k in COUNTS for i in orders]
        terms = np.array([len(fit.coefficients) for fit in self.fits])
        deviance = np.array([fit.deviance for fit in self.fits])
        best = int(np.argmin(deviance + 2 * terms))
        self.best: Caps = self.fits[best]
        freedom = max(informative - terms[best], 1)
        self.fit_probability = float(chdtrc(freedom, deviance[best]))
        dispersion = max(deviance[best] / freedom, 1.0)
        score = deviance / dispersion + 2 * terms
        weights = np.exp((score.min() - score) / 2)
        self.weights = weights / weights.sum()
        self._logs, variances = np.transpose([fit.integral() for fit in self.fits])
        # A wild model of little weight may widen the interval, but only so far.
        offsets = np.clip(self._logs - self._logs[best], -5, 5)
        shift = float(self.weights @ offsets)
        self.sampling_error = math.sqrt(dispersion * self.weights @ np.minimum(variances, 25))
        self.model_error = math.sqrt(self.weights @ (offsets - shift) ** 2)
        self.pf = min(math.exp(self._logs[best] + shift), 1.0)
        self.cov = math.hypot(self.sampling_error, self.model_error)
        factor = math.exp(min(float(student(max(freedom, 4))) * self.cov, 200))
        self.interval = self.pf / factor, min(self.pf * factor, 1.0)

    def design(self, size: int, total: int) -> tuple[Array, list[int]]:
        """Radii for `size` more of `total` samples, as far in as still shows some failures."""
        nodes, mass = radial_rule(self._dimension)
        running = np.cumsum(mass * self.best.share(nodes))
        first, last = nodes[np.searchsorted(running, running[-1] * np.array([0.1, 0.9]))]
        r = np.geomspace(first, max(self._table[0].max(), last) * 1.2, 400)
        share = np.maximum.accumulate(self.best.share(r))
        least = min(INNER_FAILURES * 3 / total, share[-1] / 8)
        inner, outer = r[np.searchsorted(share, [least, min(COMMON, share[-1])])]
        radii = np.geomspace(inner, max(outer, last, 1.1 * inner), SPHERES)
        effort = np.cumsum(np.maximum(np.interp(radii, r, share), 1e-12) ** -0.25)
        return radii, np.diff(np.round(size * effort / effort[-1]), prepend=0).astype(int).tolist()

    def bands(self, radii: Array) -> Array:
        """For each sphere, the share of pf at the radii nearest to it, over its failing share."""
        nodes, mass = radial_rule(self._dimension)
        mass = mass * self.best.share(nodes)
        parts = np.bincount(np.searchsorted((radii[1:] + radii[:-1]) / 2, nodes), mass, len(radii))
        return parts / max(mass.sum(), 1e-300) / np.maximum(self.best.share(radii), 1e-12)

    def details(self) -> dict[str, Any]:
        r, samples, failed = self._table
        nodes, mass = radial_rule(self._dimension)
        mass = mass * self.best.share(nodes)
        unseen = mass[nodes < r[failed > 0].min()].sum() / max(mass.sum(), 1e-300)
        return {
            "sampling_error": self.sampling_error,
            "model_error": self.model_error,
            "fit_probability": self.fit_probability,
            "extrapolated_share": float(unseen),
            "spheres": [
                {"radius": float(x), "samples": int(m), "failures": int(k), "fitted": float(p)}
                for x, m, k, p in sorted(zip(r, samples, failed, self.best.share(r), strict=True))
            ],
            "models": [
                {"caps": f.count, "order": len(f.coefficients) - 1, "pf": math.exp(x), "weight": w}
                for f, x, w in zip(self.fits, self._logs, self.weights.tolist(), strict=True)
            ],
        }


@dataclass(frozen=True, kw_only=True)
class Extrapolation(Sampler):
    """Count failures on large spheres, fit the failing share as caps, and integrate inwards.

    It uses only the sign of g. A round spreads `samples` over six spheres. The CoV includes the
    disagreement among twelve models. Where failure is common, or absent even far out, it is plain
    Monte Carlo.
    """

    name = "extrapolation"
    fewest_samples = 600
    notes = (
        "Extrapolation assumes that the failure domain looks, near the origin, as it does further "
        "out. Its interval allows for the models it fitted, not for a small mode that they miss.",
    )

    def sample(self, g: LimitState, rng: Generator) -> Estimate:
        spheres = Spheres(g, rng)
        if not spheres.scan():
            return self._counted(g, rng)
        rounds, total = Rounds(self, g, first=FIRST_ROUND), 0
        models = Models(spheres)
        while size := rounds.next_size(models):
            total += size
            radii, shares = models.design(size, total)
            weights = size * models.bands(radii) if g.keep else 0 * radii
            for radius, samples, weight in zip(radii, shares, weights, strict=True):
                spheres.measure(float(radius), samples, weight)
            models = Models(spheres, outer=1.05 * radii[-1])
            if spheres.level and g.remaining:
                return self._counted(g, rng)
        return rounds.estimate(
            models,
            doubts=_doubts(models, spheres),
            failures=spheres.failures,
            samples=spheres.kept.samples(),
            details=models.details(),
        )

    def _counted(self, g: LimitState, rng: Generator) -> Estimate:
        limit = self.max_evaluations or self.default_limit // 10
        plain = MonteCarlo(samples=self.samples, target_cov=self.target_cov, max_evaluations=limit)
        estimate = plain.sample(g if self.target is None else g.limited(limit), rng)
        note = "The spheres gave nothing to extrapolate from, so this is plain Monte Carlo."
        return replace(estimate, method=self.name, evaluations=g.evaluations, notes=(note,))


def _doubts(models: Models, spheres: Spheres) -> Iterator[str]:
    if models.fit_probability <= MISFIT or spheres.level:
        yield (
            "No model of caps fits the failures that were counted on the spheres, so the "
            "extrapolation cannot be trusted. Use subset simulation or another sampling method."
        )
