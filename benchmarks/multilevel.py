"""The multilevel estimate beside subset simulation on the finest mesh alone.

python -m benchmarks.multilevel [--repeats 200]
"""

import argparse

import numpy as np

from answers.meshed_problems import DIFFUSION, distorted
from betafield.reliability import Multilevel, Subset

CASES = [
    (DIFFUSION, {"samples": 2000}),
    (distorted("linear-10", 0.1), {}),
    (distorted("linear-10", -0.3), {}),
    (distorted("linear-10", 0.3, 0.1), {}),
    (distorted("four-branch-7", 0.3, 0.1), {}),
    (distorted("linear-10", 1.0), {"samples": 2000}),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    print("| problem | bias | CoV | held | evaluations on each mesh | subset: evaluations | CoV |")
    print("|---" * 7 + "|")
    for problem, settings in CASES:
        runs = [Multilevel(**settings).run(problem.g, seed) for seed in range(repeats)]
        plain = [Subset(**settings).run(problem.g, seed) for seed in range(max(repeats // 10, 1))]
        ratio = np.array([run.pf for run in runs]) / problem.pf
        held = np.mean([run.interval[0] <= problem.pf <= run.interval[1] for run in runs])
        counts = [[mesh["evaluations"] for mesh in run.details["meshes"]] for run in runs]
        print(
            f"| {problem} | {ratio.mean() - 1:+.1%} | {ratio.std():.1%} | {held:.1%} "
            f"| {', '.join(f'{n:.0f}' for n in np.mean(counts, axis=0))} "
            f"| {np.mean([run.evaluations for run in plain]):.0f} "
            f"| {np.mean([run.cov for run in plain]):.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
