"""Betafield's auto beside OpenTURNS' methods, on the 26 problems of the otbenchmark package.

    python -m benchmarks.otbenchmark_suite [--method PATTERN]... [--problem PATTERN]...
                                           [--repeats 200] [--peer-repeats 20]

It needs the `benchmark` extra, and `pip install --no-deps otbenchmark`: that package asks for
NumPy 1, but works with 2. The exit status is 1 if auto's interval held under 90 % of the time on
any problem.
"""

import argparse
import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import openturns as ot
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from betafield.reliability import Auto

from .intervals import COLUMNS, REQUIRED, Entry, Problem, measure, print_row, select

ot.ComposedDistribution = ot.JointDistribution  # the name that otbenchmark 0.2.1 still uses
ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()
import otbenchmark  # noqa: E402

# OpenTURNS 1.28 does not parse these two as otbenchmark writes them.
FORMULAS = {
    "RP77": "x2 <= 5 ? x0 - x1 - x2 : x2 - x1",
    "RP110": "min(x0 <= 3.5 ? 0.85 - 0.1 * x0 : 4 - x0, x1 <= 2 ? 2.3 - x1 : 0.5 - 0.1 * x1)",
}
# Stated values that quadrature or a closed form shows to be off.
CORRECTED = {"RP77": 2.691e-7, "RP107": 2.8665e-7, "RP111": 8.035e-7}
MOST_EVALUATIONS = 100_000  # of a peer, whose cross entropy never ends on RP111


@dataclass(frozen=True)
class Benchmark(Problem):
    """A problem with the event that OpenTURNS works on."""

    event: object = None


def from_normal(law):
    """x(u) of a marginal, as a spline through OpenTURNS' own quantiles, which are slow."""
    if law.getImplementation().getClassName() == "Normal":
        mean, std = law.getMean()[0], law.getStandardDeviation()[0]
        return lambda u: mean + std * u
    grid = np.linspace(-7, 7, 561)
    spline = CubicSpline(grid, [law.computeQuantile(ndtr(-abs(z)), bool(z > 0))[0] for z in grid])
    return lambda u: spline(u.clip(-7, 7))


def converted(source):
    name, event = source.getName().replace(" ", "-"), source.getEvent()
    law, function = event.getAntecedent().getDistribution(), event.getFunction()
    dimension, threshold = law.getDimension(), event.getThreshold()
    if name in FORMULAS:
        function = ot.SymbolicFunction([f"x{i}" for i in range(dimension)], [FORMULAS[name]])
        output = ot.CompositeRandomVector(function, ot.RandomVector(law))
        event = ot.ThresholdEvent(output, ot.Less(), threshold)
    maps = [from_normal(law.getMarginal(i)) for i in range(dimension)]

    def g(u):
        x = np.column_stack([x_of(column) for x_of, column in zip(maps, u.T, strict=True)])
        return np.asarray(function(ot.Sample(x)))[:, 0] - threshold

    return Benchmark(name, g, dimension, CORRECTED.get(name, source.getProbability()), event=event)


def subset(event):
    algorithm = ot.SubsetSampling(event)
    algorithm.setMaximumOuterSampling(2000)
    return algorithm


def cross_entropy(event):
    algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.3)
    algorithm.setMaximumOuterSampling(1000)
    return algorithm


def to_target(algorithm, most):
    algorithm.setMaximumOuterSampling(most)
    algorithm.setMaximumCoefficientOfVariation(0.1)
    return algorithm


def directional(event):
    return to_target(ot.DirectionalSampling(event), 2000)


def form_importance(event):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    form = ot.FORM(solver, event)
    form.run()
    algorithm = ot.PostAnalyticalImportanceSampling(form.getResult())
    algorithm.setBlockSize(100)
    return to_target(algorithm, 200)


@dataclass(frozen=True)
class Peer:
    """A method of OpenTURNS on one event. An error counts as no answer, which does not hold."""

    build: object
    event: object

    def run(self, g, rng):
        ot.RandomGenerator.SetSeed(int(rng.integers(2**31)))
        function = self.event.getFunction()
        before = function.getEvaluationCallsNumber()

        def spent():
            return function.getEvaluationCallsNumber() - before

        try:
            algorithm = self.build(self.event)
            algorithm.setStopCallback(lambda: spent() > MOST_EVALUATIONS)
            algorithm.run()
            result = algorithm.getResult()
            pf, half = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
        except (RuntimeError, TypeError, ValueError):
            pf = half = np.nan
        return SimpleNamespace(
            pf=pf,
            cov=half / stats.norm.isf(0.025) / pf if pf else None,
            interval=(max(pf - half, 0), pf + half),
            evaluations=max(spent(), 1),
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--method", action="append")
    parser.add_argument("--problem", action="append")
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--peer-repeats", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    problems = [converted(source) for source in otbenchmark.ReliabilityBenchmarkProblemList()]
    problems = select(parser, problems, options.problem)
    peers = [subset, directional, cross_entropy, form_importance]
    methods = [SimpleNamespace(name="auto", build=None)]
    methods += [SimpleNamespace(name=f"ot-{build.__name__}", build=build) for build in peers]
    print_row(COLUMNS.split(", "))
    print_row(["---"] * len(COLUMNS.split(", ")))
    summaries, misses = [], []
    for method in select(parser, methods, options.method):
        figures = []
        for problem in problems:
            runner = Peer(method.build, problem.event) if method.build else Auto()
            repeats = options.peer_repeats if method.build else options.repeats
            seeds = np.random.SeedSequence([options.seed, *problem.name.encode()]).spawn(repeats)
            held, row = measure(Entry(method.name, runner, bool), problem, seeds, jobs=1)
            print_row(row)
            cells = dict(zip(COLUMNS.split(", "), row, strict=True))
            figures.append([held, float(cells["evaluations"]), float(cells["for 10 %"])])
            if not method.build and held < REQUIRED:
                misses.append(problem.name)
        held, *costs = np.array([row for row in figures if np.isfinite(row).all()]).reshape(-1, 3).T
        if len(held):
            spent, needed = np.exp(np.log(costs).mean(axis=1))
            summaries.append(
                f"{method.name}: always answered {len(held)} of {len(problems)}; held "
                f"{held.mean():.1%}, at worst {held.min():.1%}; geometric mean of {spent:.0f} "
                f"evaluations, and {needed:.0f} for a 10 % error"
            )
    print("", *summaries, sep="\n")
    if misses:
        sys.exit(f"auto held under {REQUIRED:.0%}: {', '.join(misses)}")


if __name__ == "__main__":
    main()
