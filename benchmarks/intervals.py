"""Repeat each reliability method on problems with known answers: do its intervals hold?

    python -m benchmarks.intervals [--method PATTERN]... [--problem PATTERN]... [--repeats 200]
                                   [--free] [--workers 64] [--batch]

With --free each problem is a formula, whose evaluations cost next to nothing.
"Steps" are the turns that so many --workers take, one after another. With --batch, the methods
that have a `batch` get that number for it.
A pattern is a name or a glob. Naming a problem also runs the methods that it does not suit.
The corners, `wedge*`, run only when they are named.
The exit status is 1 if a method's interval held under 90 % of the time where it is recommended.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from fnmatch import fnmatch

import numpy as np
from joblib import Parallel, delayed

from answers.known_answers import KNOWN_ANSWERS, Problem
from answers.unseen_answers import CORNERS
from betafield.reliability import (
    Adis,
    AkMcs,
    Arbis,
    Auto,
    CrossEntropy,
    Dars,
    Directional,
    Extrapolation,
    Form,
    Importance,
    Line,
    Method,
    MonteCarlo,
    Onion,
    Sis,
    Sorm,
    Subset,
)

REQUIRED = 0.9


@dataclass(frozen=True)
class Entry:
    """A method with its settings, and the problems for which the docs recommend it."""

    name: str
    method: Method
    suits: Callable[[Problem], bool]


def common(problem):
    return problem.pf > 1e-3


def no_trap(problem):
    return problem.name != "breitung"


def one_mode(problem):
    return not problem.name.startswith(("hat", "four-branch", "parabola", "breitung", "two-sided"))


def fitted_mixture(problem):
    return no_trap(problem) and problem.dimension <= 100


def few_variables(problem):
    """Keeps the run short for settings that are there to be compared."""
    return no_trap(problem) and problem.dimension <= 10


def up_to_ten_variables(problem):
    return problem.dimension <= 10


def one_smooth_surface(problem):
    return problem.name.startswith(("r-s", "convex", "capacity", "linear", "truss"))


def nearly_quadratic(variables):
    return lambda p: p.dimension <= variables and (one_smooth_surface(p) or p.name == "parabola")


ENTRIES = [
    Entry("auto", Auto(), lambda problem: True),
    Entry("importance", Importance(), lambda problem: problem.name != "hat"),
    Entry("importance-one", Importance(around="design_point"), one_mode),
    Entry("importance-fitted", Importance(around="failures"), fitted_mixture),
    Entry("cross_entropy", CrossEntropy(), fitted_mixture),
    Entry("monte_carlo", MonteCarlo(), common),
    Entry("latin_hypercube", MonteCarlo(design="latin_hypercube"), common),
    Entry("sobol", MonteCarlo(design="sobol"), common),
    Entry("subset", Subset(), no_trap),
    Entry("subset-cov-0.25", Subset(target_cov=0.25), few_variables),
    Entry("subset-500", Subset(samples=500), few_variables),
    Entry("subset-1000", Subset(samples=1000), no_trap),
    Entry("subset-2000", Subset(samples=2000), few_variables),
    *(
        Entry(f"kernel-{kernel}", Subset(samples=1000, kernel=kernel), suits)
        for kernel, suits in [
            ("conditional", no_trap),
            ("componentwise", no_trap),
            ("metropolis", few_variables),
            ("gibbs", no_trap),
        ]
    ),
    Entry("sis", Sis(), few_variables),
    *(Entry(f"sis-{n}", Sis(samples=n), few_variables) for n in (500, 1000, 2000)),
    Entry("sis-conditional", Sis(samples=1000, moves="conditional"), no_trap),
    Entry("extrapolation", Extrapolation(), lambda problem: problem.dimension <= 10),
    Entry("ak_mcs", AkMcs(), few_variables),
    Entry("ak_mcs-kriging", AkMcs(surrogate="kriging"), few_variables),
    Entry("form", Form(), lambda problem: True),
    Entry("form-8", Form(design_points=8), lambda problem: True),
    Entry("sorm-8", Sorm(design_points=8), lambda problem: problem.dimension <= 100),
    Entry("onion", Onion(), lambda problem: problem.dimension <= 300),
    Entry("directional", Directional(), up_to_ten_variables),
    Entry("arbis", Arbis(), up_to_ten_variables),
    Entry("line", Line(), one_smooth_surface),
    Entry("dars", Dars(), nearly_quadratic(5)),
    Entry("adis", Adis(), nearly_quadratic(10)),
]

COLUMNS = (
    "method, problem, bias, CoV, stated CoV, evaluations, held, width, for 10 %, µs each, steps"
)


def one_run(method, problem, seed, free, workers):
    steps = []

    def counted(u):
        steps.append(-(-len(u) // workers))
        return problem.function(u)

    watched, start = replace(problem, function=counted), time.process_time()
    estimate = method.run(watched.cheap if free else watched.g, np.random.default_rng(seed))
    seconds = time.process_time() - start
    lower, upper = estimate.interval or (np.nan, np.nan)
    cov = np.nan if estimate.cov is None else estimate.cov
    return estimate.pf, cov, lower, upper, estimate.evaluations, seconds, sum(steps)


def measure(entry, problem, seeds, jobs, free=False, workers=64):
    """How often the interval held (NaN if there is none), and the row of the table.

    Width is the median of upper / lower. "For 10 %" is evaluations × (RMS error / 0.1)².
    """
    runs = Parallel(jobs)(delayed(one_run)(entry.method, problem, s, free, workers) for s in seeds)
    pf, cov, lower, upper, evaluations, seconds, steps = np.array(runs).T
    ratio = pf / problem.pf
    held = np.mean((lower <= problem.pf) & (problem.pf <= upper))
    held = np.nan if np.isnan(lower).all() else held
    stated = cov[np.isfinite(cov)]
    with np.errstate(divide="ignore", invalid="ignore"):
        width = np.median(upper / lower)
    return held, [
        entry.name,
        problem.name,
        f"{ratio.mean() - 1:+.1%}",
        f"{ratio.std():.1%}",
        f"{np.median(stated):.1%}" if len(stated) else "-",
        f"{evaluations.mean():.0f}",
        "-" if np.isnan(held) else f"{held:.1%}",
        "-" if np.isnan(width) else f"{width:.2f}",
        f"{evaluations.mean() * np.mean((ratio - 1) ** 2) / 0.01:.0f}",
        f"{1e6 * seconds.sum() / evaluations.sum():.2f}",
        f"{steps.mean():.1f}",
    ]


def select(parser, items, patterns):
    for pattern in patterns or []:
        if not any(fnmatch(item.name, pattern) for item in items):
            parser.error(f"{pattern} matches none of {', '.join(item.name for item in items)}")
    return [item for item in items if any(fnmatch(item.name, p) for p in patterns or ["*"])]


def print_row(cells):
    names, figures = [f"{c:<16}" for c in cells[:2]], [f"{c:>11}" for c in cells[2:]]
    print("|", " | ".join(names + figures), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--method", action="append")
    parser.add_argument("--problem", action="append")
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--free", action="store_true")
    parser.add_argument("--workers", type=int, default=64)
    parser.add_argument("--batch", action="store_true")
    options = parser.parse_args()
    entries = select(parser, ENTRIES, options.method)
    if options.batch:
        entries = [
            replace(entry, method=replace(entry.method, batch=options.workers))
            for entry in entries
            if hasattr(entry.method, "batch")
        ]
    problems = select(parser, KNOWN_ANSWERS + (CORNERS if options.problem else []), options.problem)
    print_row(COLUMNS.split(", "))
    print_row(["---"] * len(COLUMNS.split(", ")))
    misses = []
    for entry in entries:
        for problem in problems:
            if entry.suits(problem) or options.problem:
                # Each problem has its own seeds, so that rows are independent evidence.
                key = [options.seed, *problem.name.encode()]
                seeds = np.random.SeedSequence(key).spawn(options.repeats)
                held, row = measure(
                    entry, problem, seeds, options.jobs, options.free, options.workers
                )
                print_row(row)
                if entry.suits(problem) and held < REQUIRED:
                    misses.append(f"{entry.name} on {problem}")
    if misses:
        sys.exit(f"Held under {REQUIRED:.0%}: {', '.join(misses)}")


if __name__ == "__main__":
    main()
