"""The time and memory of a factor of safety, against a matrix product and other solvers.

    python -m benchmarks.speed [solvers] [cores] [sizes] [--xslope PYTHON]

PYTHON is an interpreter that has "xslope[fem]". Run it while the machine is otherwise idle.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

import betafield
from answers.cone_programme import exact_multiplier
from answers.known_slopes import KNOWN_SLOPES
from answers.slopes import CLAY, lognormal_fields, self_weight
from betafield.fem import CollapseSolver, StrengthReduction, viscoplastic_factor_of_safety

from .reference_slopes import peer_result


def timed(work, repeats=1):
    """The least time in seconds, and the result."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def in_new_process(function, *args):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def solvers(xslope):
    mesh, count = CLAY.mesh(1.0), 1000
    c, phi = lognormal_fields(mesh, 50, 0.3, count, 1), lognormal_fields(mesh, 20, 0.2, count, 2)
    load, square = self_weight(mesh), np.random.default_rng(0).random((600, 600))
    tresca, frictional = CollapseSolver(mesh), StrengthReduction(mesh)
    frictional.solve(10, 20, load)
    product, _ = timed(lambda: square @ square, 50)

    def row(name, seconds, factor):
        print(
            f"| {name} | {1e3 * seconds:,.1f} | {seconds / product:,.2f} | {factor} |", flush=True
        )

    print("| one core, 1000 elements | ms for one F | 600×600 products | F of the first field |")
    print("|---|--:|--:|--:|")
    row("one 600×600 matrix product", product, "")
    for name, work, share in [
        ("Betafield, undrained", lambda: tresca.solve(c, 20).factor_of_safety[0], count),
        ("exact cone programme", lambda: exact_multiplier(mesh, c[0], 20), 1),
        ("viscoplastic, undrained", lambda: viscoplastic_factor_of_safety(mesh, c[0], 0, load), 1),
        ("Betafield, c-φ", lambda: frictional.solve(c / 5, phi, load).factor_of_safety[0], count),
        (
            "viscoplastic, c-φ",
            lambda: viscoplastic_factor_of_safety(mesh, c[0] / 5, phi[0], load),
            1,
        ),
    ]:
        seconds, factor = timed(work, 3 if share > 1 else 1)
        row(name, seconds / share, f"{factor:.3f}")
    if xslope:
        peer = peer_result(next(k for k in KNOWN_SLOPES if k.name == "slope-clay"), xslope, None)
        row("xslope, undrained", peer["seconds"], f"{peer['factor']:.3f} (uniform soil)")


def monte_carlo(jobs, samples):
    def run(samples):
        method = {"name": "monte_carlo", "samples": samples}
        return timed(lambda: betafield.run("slope-clay", jobs=jobs, changes={"method": method}))

    run(32)
    seconds, result = run(samples)
    return seconds, result.outputs["factor_of_safety"]["mean"], peak_megabytes()


def cores(samples=20_000):
    print(f"| `slope-clay`, {samples} samples | s | speed-up | mean F | peak MB of the process |")
    print("|---|--:|--:|--:|--:|")
    runs = {jobs: in_new_process(monte_carlo, jobs, samples) for jobs in (1, 2)}
    for jobs, (seconds, mean, peak) in runs.items():
        gain = runs[1][0] / seconds
        print(f"| --jobs {jobs} | {seconds:.1f} | {gain:.2f} | {mean!r} | {peak:.0f} |")


def one_size(size):
    with threadpool_limits(1):
        CollapseSolver(CLAY.mesh(5.0), tolerance=5e-4).solve(50, 20)
        CollapseSolver(CLAY.mesh(5.0)).solve(50, 20)
        mesh = CLAY.mesh(size)
        set_up, solver = timed(lambda: CollapseSolver(mesh))
        solver.solve(50, 20)
        peak = peak_megabytes()
        fields = lognormal_fields(mesh, 50, 0.3, 64 if size < 0.6 else 256, 1)
        seconds, solved = timed(lambda: solver.solve(fields, 20))
    each = 1e3 * seconds / len(fields)
    iterations = solved.iterations.mean()
    return f"| {len(mesh.elements)} | {set_up:.1f} | {each:.1f} | {iterations:.0f} | {peak:.0f} |"


def sizes():
    print("| elements | set-up, s | ms for one F | iterations | peak MB of the process |")
    print("|--:|--:|--:|--:|--:|")
    for size in (2.0, 1.0, 0.625, 0.5, 0.3125):
        print(in_new_process(one_size, size), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["solvers", "cores", "sizes"])
    parser.add_argument("--xslope", metavar="PYTHON")
    arguments = parser.parse_args()
    parts = {"solvers": lambda: solvers(arguments.xslope), "cores": cores, "sizes": sizes}
    for part in arguments.parts:
        with threadpool_limits(1):
            parts[part]()
        print()
