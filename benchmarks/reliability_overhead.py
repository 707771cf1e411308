"""The library's own cost: for each evaluation of subset simulation, and for each mapped value.

    python -m benchmarks.reliability_overhead [--samples 1e8]

Subset simulation stands beside OpenTURNS', if that is installed, and marginals beside SciPy's
quantile functions. Times are CPU times. `--samples` is the size of a Monte Carlo run whose peak
memory is shown.
"""

import argparse
import importlib.util
import time
import tracemalloc

import numpy as np
from scipy import stats
from scipy.special import ndtr

from betafield.reliability import LimitState, MonteCarlo, Subset, marginal

LEVEL = 2000


class Linear:
    """A limit state that keeps its own time, to be taken off the method's."""

    def __init__(self):
        self.seconds, self.points = 0.0, 0

    def __call__(self, u):
        start = time.process_time()
        u = np.asarray(u)
        g = 3.5 - u.sum(axis=1) / np.sqrt(u.shape[1])
        self.seconds += time.process_time() - start
        self.points += len(u)
        return g


def ours(model, dimension):
    Subset(samples=LEVEL).run(LimitState(model, dimension), 0)


def openturns(model, dimension):
    import openturns as ot

    function = ot.PythonFunction(dimension, 1, func_sample=lambda u: model(u)[:, None])
    inputs = ot.RandomVector(ot.JointDistribution([ot.Normal()] * dimension))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.Less(), 0.0)
    algorithm = ot.SubsetSampling(event)
    algorithm.setBlockSize(LEVEL // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()


def own_time(method, dimension):
    best = np.inf
    for _ in range(10 if dimension < 100 else 2):
        model, start = Linear(), time.process_time()
        method(model, dimension)
        best = min(best, (time.process_time() - start - model.seconds) / model.points)
    return 1e6 * best


def nanoseconds(function, z):
    times = []
    for _ in range(3):
        start = time.process_time()
        function(z)
        times.append(time.process_time() - start)
    return 1e9 * min(times) / z.size


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=float, default=1e8)
    samples = parser.parse_args().samples
    for dimension in (2, 1000):
        line = f"subset, {dimension} variables: {own_time(ours, dimension):.2f} µs an evaluation"
        if importlib.util.find_spec("openturns"):
            line += f"; OpenTURNS {own_time(openturns, dimension):.2f}"
        print(line, flush=True)
    z = np.random.default_rng(0).standard_normal((100, 1000))
    for name, peer, bounds in [
        ("lognormal", stats.lognorm(0.29), {}),
        ("gumbel", stats.gumbel_r(), {}),
        ("weibull", stats.weibull_min(3.7), {}),
        ("gamma", stats.gamma(11.1), {}),
        ("beta", stats.beta(5.1, 5.1), {"lower": 0, "upper": 2}),
        ("normal", stats.truncnorm(-3.3, np.inf), {"lower": 0}),
    ]:
        own = nanoseconds(marginal(name, mean=1, cov=0.3, **bounds).from_normal, z)
        other = nanoseconds(lambda z, peer=peer: peer.ppf(ndtr(z)), z)
        print(f"{name} {bounds or ''}: {own:.0f} ns a value; SciPy {other:.0f}", flush=True)
    for n in (samples // 100, samples):
        tracemalloc.start()
        MonteCarlo(samples=n).run(LimitState(Linear(), 2), 0)
        print(
            f"Monte Carlo, {n:.0e} samples: peak {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"
        )
        tracemalloc.stop()


if __name__ == "__main__":
    main()
