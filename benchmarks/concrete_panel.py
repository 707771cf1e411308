"""Concrete panels: speed, how often an analysis ends at a real peak, and the deep beam's β.

    python -m benchmarks.concrete_panel [speed] [mesh] [peaks] [agreement]

With no argument it runs all four, on one core. Parts of `peaks` run alone by a member's name.
"""

import sys
import time
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import betafield
from betafield.fem.concrete.materials import Concrete, Steel, elastic_modulus, tensile_strength
from betafield.fem.concrete.panel import Bar, Grid, Load, Opening, Panel, PanelSolver, Support, Web
from betafield.inputs.case.source import read

DEEP = Panel(
    1.4,
    0.7,
    0.125,
    (Support((0.3, 0), 0.25, "roller"), Support((1.4, 0.35), 0.7, "symmetry")),
    (Load((1.1, 0.7), 0.25),),
    (Bar(((0, 0.075), (1.4, 0.075))),),
    (Web(1), Web(0)),
)
SLENDER = Panel(
    2.0,
    0.4,
    0.2,
    (Support((0.2, 0), 0.1, "roller"), Support((2, 0.2), 0.4, "symmetry")),
    (Load((1.5, 0.4), 0.1),),
    (Bar(((0, 0.05), (2, 0.05))),),
)
WALL = Panel(
    2.0,
    2.0,
    0.15,
    (Support((1, 0), 2, "fixed"),),
    (Load((1, 2), 2, (1, 0)), Load((1, 2), 2, plate=False, constant=True)),
    tuple(Bar(((x, 0), (x, 2))) for x in (0.1, 1.9)),
    (Web(1), Web(0)),
)
PIERCED = replace(DEEP, openings=(Opening((0.6, 0.8), (0.28, 0.43)),))
# Each has its panel, an element size for about 500 elements, fc, and the solver's other arguments.
WEBBED = {"areas": [1880], "ratios": [0.0067, 0.0037], "forces": [1]}
MEMBERS = {
    "deep": (DEEP, 0.045, 88, WEBBED),
    "opening": (PIERCED, 0.045, 35, WEBBED),
    "shear": (SLENDER, 0.04, 35, {"areas": [1470], "forces": [1]}),
    "wall": (WALL, 0.09, 35, {"areas": [1200] * 2, "ratios": [0.004] * 2, "forces": [1, 500]}),
}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def seconds(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def at_means(name, refinement=1):
    panel, size, fc, given = MEMBERS[name]
    solver = PanelSolver(panel, Grid.of(panel, size, refinement))
    return solver.grid, lambda: solver.solve(Concrete.of(fc), Steel.of(440), **given)


def superlu(grid):
    """The time to factorise and solve a matrix of this mesh's pattern, as a Newton step would."""
    unknowns = (2 * grid.elements[:, :, None] + [0, 1]).reshape(-1, 8)
    places = unknowns.repeat(8, axis=1).ravel(), np.tile(unknowns, 8).ravel()
    matrix = sparse.csc_matrix((np.tile(9 * np.eye(8).ravel() - 1, len(unknowns)), places))
    options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    return seconds(lambda: splu(matrix, **options).solve(np.ones(matrix.shape[0])))


def speed():
    row("member", "elements", "steps", "iterations", "s", "SuperLU solves in that time")
    for name in MEMBERS:
        grid, solve = at_means(name)
        found, took = solve(), seconds(solve)
        counts = len(grid.elements), len(found.load) - 1, found.iterations
        row(name, *counts, f"{took:.2f}", round(took / superlu(grid)))


def mesh():
    row("member", "mode", "kN", "halved", "change")
    for name in MEMBERS:
        own, finer = (at_means(name, k)[1]() for k in (1, 2))
        a, b = own.resistance, finer.resistance
        row(name, own.mode.name.lower(), f"{a:.1f}", f"{b:.1f}", f"{b / a - 1:+.1%}")


def peaks(names=MEMBERS, count=250):
    """JCSS concrete, but with fields of 0.5 m so that it varies within these small members."""
    row("member", "peaks", "then fell by 20 %", "median s", "most s", "modes")
    for name in names:
        panel, size, mean, given = MEMBERS[name]
        solver, rng = PanelSolver(panel, Grid.of(panel, size)), np.random.default_rng(1)
        distances = cdist(solver.grid.centres, solver.grid.centres)
        correlation = 0.5 + 0.5 * np.exp(-((distances / 0.5) ** 2))
        root = np.linalg.cholesky(correlation + 1e-8 * np.eye(len(distances)))
        found, times = [], []
        for _ in range(count):
            fields = np.exp([0.15, 0.3, 0.15] * (root @ rng.normal(size=(len(root), 3)))).T
            fc = mean * fields[0]
            concrete = Concrete.of(
                fc, tensile_strength(fc) * fields[1], elastic_modulus(fc) * fields[2]
            )
            start = time.process_time()
            found.append(
                solver.solve(concrete, Steel.of(rng.lognormal(np.log(440), 0.06)), **given)
            )
            times.append(time.process_time() - start)
        ended = [r for r in found if r.load[-1] < 0.95 * r.resistance]
        fallen = sum(r.load[-1] < 0.8 * r.resistance for r in ended)
        modes = dict(Counter(r.fault or r.mode.name.lower() for r in found))
        spread = (f"{t:.2f}" for t in np.percentile(times, [50, 100]))
        row(name, f"{len(ended)} of {count}", fallen, *spread, modes)


def agreement():
    row("method", "θ", "β", "95 % interval of pf", "evaluations", "s")
    case = read("rc-deep-beam").tables
    plain = {**case, "variables": {k: v for k, v in case["variables"].items() if k != "theta"}}
    plain["limit_state"] = {"g": "2 * resistance - S"}
    dars, importance = {"name": "dars"}, {"name": "importance", "target_cov": 0.08}
    for tables, method in ((case, dars), (case, importance), (plain, dars)):
        start = time.process_time()
        result = betafield.run({**tables, "method": method}, jobs=1)
        took, interval = time.process_time() - start, "{:.2e} to {:.2e}".format(*result.pf_interval)
        with_theta = "theta" in tables["variables"]
        row(
            result.method,
            with_theta,
            f"{result.beta:.3f}",
            interval,
            result.evaluations,
            round(took),
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, mesh, peaks, agreement)}
    with threadpool_limits(1):
        for word in sys.argv[1:] or parts:
            peaks([word]) if word in MEMBERS else parts[word]()
