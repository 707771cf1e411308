"""The kernels of subset simulation on the elastic footing, by CPU time × relative error.

    python -m benchmarks.footing_kernels [--repeats 30] [--samples 1000]

The mesh has 84 elements, and failure is a settlement of 120 mm. The error is the root mean square
over the repeats, against a long run of importance sampling on the same mesh, so it includes bias.
An error falls with the root of the time, so time × error² is the fairer figure where times differ.
"""

import argparse
import time

import numpy as np

from betafield.base.cores import workers
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator
from betafield.reliability import Auto, Subset
from betafield.reliability.sampling.kernels import KERNELS

FIELDS = {"E varies with depth": [np.inf, 60], "E varies both ways": [20, 60]}


def compare(scale, repeats, samples, pool):
    changes = {
        "model.edge_size": 5,
        "variables.E.field.scale": scale,
        "limit_state.g": "0.12 - settlement",
    }
    problem = check("footing-settlement", changes=changes).problem
    problem.model.prepare()
    limit_state = Evaluator(problem, pool).limit_state
    known = Auto(target_cov=0.02).run(limit_state(None), 0)
    print(f"{problem.variables.dimension} variables; pf = {known.pf:.3g} (CoV {known.cov:.1%})\n")
    print("| kernel | evaluations | time (s) | bias | error | time × error | time × error² |")
    print("|---|---|---|---|---|---|---|")
    for kernel in KERNELS:
        method, start = Subset(samples=samples, kernel=kernel), time.process_time()
        runs = [method.run(limit_state(None), seed) for seed in range(1, repeats + 1)]
        seconds = (time.process_time() - start) / repeats
        errors = np.array([run.pf for run in runs]) / known.pf - 1
        error, calls = np.sqrt(np.mean(errors**2)), np.mean([run.evaluations for run in runs])
        print(
            f"| `{kernel}` | {calls:.0f} | {seconds:.2f} | {errors.mean():+.0%} | {error:.0%} | "
            f"{seconds * error:.2f} | {seconds * error**2:.3f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=30)
    parser.add_argument("--samples", type=int, default=1000)
    arguments = parser.parse_args()
    with workers(1) as pool:
        for name, scale in FIELDS.items():
            print(f"\n{name}: ", end="")
            compare(scale, arguments.repeats, arguments.samples, pool)


if __name__ == "__main__":
    main()
