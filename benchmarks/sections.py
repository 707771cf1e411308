"""Sections that are hard for the splitting: how often it falls back, and how far off it is.

    python -m benchmarks.sections [--fields 400] [--exact 8] [PATTERN]

The exact factors are the cone programme's, for the first of the fields.
"""

import argparse
import time
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from answers.hard_sections import HARD_SECTIONS
from betafield.fem.limit import problem as limit
from betafield.problem.analysis import check


def prepared(case, **changes):
    problem = check(case, changes=changes).problem
    problem.model.prepare()
    return problem


def solved(problem, u):
    model = problem.model
    found = model.solve(model.held(problem.inputs(problem.variables(u))))
    return found.outputs["factor_of_safety"], found.events["fallback"]


def row(name, count, exact):
    problem = prepared(HARD_SECTIONS[name])
    u = np.random.default_rng(2026).standard_normal((count, problem.variables.dimension))
    solved(problem, u[:1])
    start = time.process_time()
    factors, fallbacks = solved(problem, u)
    each = 1000 * (time.process_time() - start) / count
    close = prepared(HARD_SECTIONS[name], **{"model.tolerance": 5e-4})
    with patch.object(limit, "_PATIENCE", 0.02):
        optima, by_cones = solved(close, u[:exact])
    assert by_cones.all()
    error = 100 * abs(factors[:exact] / optima - 1).max()
    cells = problem.model.cells.size, f"{each:.1f}", fallbacks.sum(), f"{error:.2f} %"
    print(f"| {name} | {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--fields", type=int, default=400)
    parser.add_argument("--exact", type=int, default=8)
    options = parser.parse_args()
    print(f"| section | elements | ms for one F | fallbacks of {options.fields} | largest error |")
    print("|---|--:|--:|--:|--:|")
    with threadpool_limits(1):
        for name in HARD_SECTIONS:
            if options.pattern in name:
                row(name, options.fields, options.exact)
