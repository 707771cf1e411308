"""Repeat auto on awkward problems: many modes, islands, cliffs, noise, traps in high dimension.

    python -m benchmarks.awkward [--problem PATTERN]... [--repeats 100] [--free]

With --free each problem is a formula, and those with a small region near the origin run too.
The columns are those of intervals.py. The exit status is 1 if an interval held under 90 %.
"""

import argparse
import sys

import numpy as np

from betafield.reliability import Auto

from .intervals import COLUMNS, REQUIRED, Entry, measure, print_row, select

# isort: split
from answers.hard_answers import HARD_ANSWERS
from answers.unseen_answers import REMOTE, SMALL_REGIONS


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--problem", action="append")
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--free", action="store_true")
    options = parser.parse_args()
    print_row(COLUMNS.split(", "))
    print_row(["---"] * len(COLUMNS.split(", ")))
    misses = []
    problems = HARD_ANSWERS + REMOTE + (SMALL_REGIONS if options.free else [])
    for problem in select(parser, problems, options.problem):
        # Drawing 10⁴ normals for each point takes most of the time, so there are fewer repeats.
        repeats = options.repeats if problem.dimension <= 1000 else max(options.repeats // 5, 1)
        seeds = np.random.SeedSequence([options.seed, *problem.name.encode()]).spawn(repeats)
        held, row = measure(Entry("auto", Auto(), bool), problem, seeds, options.jobs, options.free)
        print_row(row)
        if held < REQUIRED:
            misses.append(problem.name)
    if misses:
        sys.exit(f"Held under {REQUIRED:.0%}: {', '.join(misses)}")


if __name__ == "__main__":
    main()
