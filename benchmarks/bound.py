"""The bound method: do its intervals hold, and what does it save on a real slope?

    python -m benchmarks.bound intervals [--repeats 200] [--auto]
    python -m benchmarks.bound slope [--mean 58] [--repeats 8] [--reference-cov 0.15]

The exit status is 1 if an interval held under 90 % of the time, or if the bound method and subset
simulation on the slope differ by more than three standard errors.
"""

import argparse
import math
import sys
import time
from dataclasses import dataclass

import numpy as np

from answers.mechanisms import MECHANISMS, POOR_BOUNDS
from betafield.fem import CollapseSolver, Slope
from betafield.fields import Cells, Correlation, make_generator
from betafield.reliability import Auto, Bound, Form, LimitState, Onion, Subset

TARGET = 0.2


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def intervals(options):
    row("problem", "pf", "bias", "CoV", "evaluations", "bound used", "held")
    row(*["---"] * 7)
    least = 1.0
    for problem in [*MECHANISMS, *POOR_BOUNDS]:
        pf = problem.pf
        seeds = np.random.SeedSequence(list(problem.name.encode())).spawn(options.repeats)
        method = (Auto if options.auto else Bound)(target_cov=TARGET)
        runs = [method.run(problem.g, np.random.default_rng(s)) for s in seeds]
        ratio = np.array([run.pf / pf for run in runs])
        held = np.mean([run.interval[0] <= pf <= run.interval[1] for run in runs])
        least = min(least, held)
        row(
            problem,
            f"{pf:.1e}",
            f"{ratio.mean() - 1:+.1%}",
            f"{ratio.std():.1%}",
            f"{np.mean([run.evaluations for run in runs]):.0f}",
            f"{np.mean([run.details.get('used_bound', False) for run in runs]):.0%}",
            f"{held:.1%}",
        )
    return least >= 0.9


class ClaySlope:
    """A 10 m slope of 1000 elements, whose strength is a lognormal field with a CoV of 0.3."""

    SIGMA = math.sqrt(math.log1p(0.3**2))

    def __init__(self, mean):
        mesh = Slope(height=10, run=20, crest=20, toe=20, depth=10).mesh(1.0)
        self.mean, self.solver = mean, CollapseSolver(mesh)
        self.field = make_generator(Correlation("exponential", (20, 2.5)), Cells(mesh.corners))
        self.g = LimitState(
            self.value, self.field.dimension, gradient=self.gradient, bound=self.bound
        )

    def strength(self, u):
        return self.mean * np.exp(self.SIGMA * self.field(u) - self.SIGMA**2 / 2)

    def value(self, u):
        return self.solver.solve(self.strength(u), 20.0).factor_of_safety - 1

    def gradient(self, u):
        c = self.strength(u)
        found = self.solver.solve(c, 20.0)
        return found.factor_of_safety - 1, self.field.adjoint(found.gradient * c * self.SIGMA)

    def bound(self, u, previous):
        found = self.solver.solve(self.strength(u), 20.0)
        known = [found.gradient] if previous is None else [previous.mechanisms, found.gradient]
        return found.factor_of_safety - 1, Cheap(self, np.vstack(known))


@dataclass
class Cheap:
    slope: ClaySlope
    mechanisms: np.ndarray

    def __call__(self, u):
        return (self.slope.strength(u) @ self.mechanisms.T).min(axis=1) - 1


def slope(options):
    g = ClaySlope(options.mean).g
    g(np.zeros((1, g.dimension)))  # compiles the solver
    row("method", "runs", "mean pf", "its error", "evaluations a run", "CPU s a run", "warnings")
    row(*["---"] * 7)
    found = {}
    for name, method, repeats in [
        ("form", Form(), 1),
        ("onion", Onion(), 1),
        (f"bound, CoV {TARGET}", Bound(target_cov=TARGET), options.repeats),
        (f"subset, CoV {options.reference_cov}", Subset(target_cov=options.reference_cov), 1),
    ]:
        start = time.process_time()
        runs = [method.run(g, [len(found), seed]) for seed in range(repeats)]
        seconds = (time.process_time() - start) / repeats
        pf = np.mean([run.pf for run in runs])
        error = math.hypot(*(run.pf * (run.cov or 0) for run in runs)) / repeats
        found[name] = pf, error
        evaluations = np.mean([run.evaluations for run in runs])
        warned = sum(bool(run.warnings) for run in runs)
        share = f"{error / pf:.0%}" if error else "-"
        row(name, repeats, f"{pf:.2e}", share, f"{evaluations:.0f}", f"{seconds:.1f}", warned)
    ours, ours_error = found[f"bound, CoV {TARGET}"]
    return abs(ours - pf) <= 3 * math.hypot(ours_error, error)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = parser.add_subparsers(required=True)
    first, second = parts.add_parser("intervals"), parts.add_parser("slope")
    first.add_argument("--repeats", type=int, default=200)
    first.add_argument("--auto", action="store_true", help="let `auto` choose the bound")
    first.set_defaults(part=intervals)
    second.add_argument("--mean", type=float, default=58.0)
    second.add_argument("--repeats", type=int, default=8)
    second.add_argument("--reference-cov", type=float, default=0.15)
    second.set_defaults(part=slope)
    options = parser.parse_args()
    if not options.part(options):
        sys.exit("A check failed; see the table.")


if __name__ == "__main__":
    main()
