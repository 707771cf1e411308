"""The fast solvers against exact optima of the same discrete problems.

    python -m benchmarks.accuracy [--fields 5]

None of these slopes or fields was used to fit the stopping rules.
"""

import argparse

from threadpoolctl import threadpool_limits

from answers.cone_programme import exact_multiplier, stands
from answers.slopes import CLAY, lognormal_fields, self_weight
from betafield.fem import CollapseSolver, Slope, StrengthReduction

UNDRAINED = {
    "`slope-clay`": CLAY.mesh(1.0),
    "3:1": Slope(height=8, run=24, crest=16, toe=12, depth=4).mesh(1.0),
    "2:1, no foundation": Slope(height=12, run=24, crest=18, toe=0, depth=0).mesh(1.5),
    "1:1": Slope(height=9, run=9, crest=18, toe=14, depth=6).mesh(1.0),
    "70°": Slope(height=10, run=3.64, crest=14, toe=8, depth=3).mesh(1.25),
    "vertical": Slope(height=6, run=0, crest=12, toe=6, depth=2).mesh(0.8),
}
DRAINED = {
    "1:1, c = 10, φ = 30": (Slope(height=10, run=10, crest=10, toe=10, depth=5).mesh(1.0), 10, 30),
    "2.5:1, c = 4, φ = 22": (Slope(height=8, run=20, crest=10, toe=8, depth=3).mesh(1.0), 4, 22),
    "60°, c = 30, φ = 12": (Slope(height=10, run=5.8, crest=14, toe=8, depth=4).mesh(1.5), 30, 12),
}


def undrained(count):
    covs = (0.1, 0.3, 0.6, 1.0)
    print(f"| slope | elements | {' | '.join(f'CoV {cov:g}' for cov in covs)} | fallbacks |")
    print("|---|--:|" + "--:|" * (len(covs) + 1))
    for name, mesh in UNDRAINED.items():
        solver, cells, fallbacks = CollapseSolver(mesh), [], 0
        for seed, cov in enumerate(covs, start=1000):
            fields = lognormal_fields(mesh, 50, cov, count, seed)
            solved = solver.solve(fields, 20)
            errors = solved.factor_of_safety / [exact_multiplier(mesh, c, 20) for c in fields] - 1
            cells.append(f"{100 * abs(errors).max():.2f} % ({solved.iterations.mean():.0f})")
            fallbacks += solved.fallback.sum()
        print(f"| {name} | {len(mesh.elements)} | {' | '.join(cells)} | {fallbacks} |", flush=True)


def drained(count):
    print("| slope | elements | bracketed within 0.5 % | iterations | fallbacks |")
    print("|---|--:|--:|--:|--:|")
    for name, (mesh, cohesion, friction) in DRAINED.items():
        c = lognormal_fields(mesh, cohesion, 0.4, 2 * count, seed=2000)
        phi = lognormal_fields(mesh, friction, 0.2, 2 * count, seed=2001)
        solved = StrengthReduction(mesh, typical_friction=friction).solve(c, phi, self_weight(mesh))
        within = sum(
            stands(mesh, *soil, 20, 0.995 * factor) and not stands(mesh, *soil, 20, 1.005 * factor)
            for *soil, factor in zip(c, phi, solved.factor_of_safety, strict=True)
        )
        cells = f"{within} of {len(c)} | {solved.iterations.mean():.0f} | {solved.fallback.sum()}"
        print(f"| {name} | {len(mesh.elements)} | {cells} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=5, help="for each slope and CoV")
    count = parser.parse_args().fields
    with threadpool_limits(1):
        print("Undrained: the largest error (mean iterations)\n")
        undrained(count)
        print("\nMohr-Coulomb\n")
        drained(count)
