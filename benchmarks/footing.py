"""Footings and diffusion against their known answers, and the footing solver's speed.

    python -m benchmarks.footing [capacity] [inclined] [twin] [steps] [speed] [curve] [diffusion]
                                 [plastic]

With no argument it runs all but `plastic`, a long run of that case.
"""

import subprocess
import sys
import tempfile
import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

import betafield
from answers.footings import green, load_factor, random_footings
from betafield.fem import Footing, FootingSolver, GaussPoints
from betafield.fem.footing.geometry import Contact

ELASTIC = {"youngs_modulus": 5e4, "poissons_ratio": 0.3}
LIMITS = [0.06, 0.08, 0.1, 0.12, 0.15]
EXCEEDED = {
    "lognormal": [0.459, 3.87e-2, 1.14e-3, 2.10e-5, 3.6e-8],
    "normal": [0.429, 6.28e-2, 9.5e-3, 2.14e-3, 3.9e-4],
}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def capacity():
    """The error in Prandtl's Nc and Nq, on the default meshes and a refined one."""
    phi = np.array([0, 10, 20, 30, 10, 20, 30, 40.0])
    c, angle = np.repeat([1.0, 0.0], 4), np.radians(np.maximum(phi, 1e-6))
    nq = np.exp(np.pi * np.tan(angle)) * np.tan(np.pi / 4 + angle / 2) ** 2
    exact = np.where(c, (nq - 1) / np.tan(angle), nq)
    row("", "elements", *(f"N{'c' if k else 'q'} {a:g}°" for k, a in zip(c, phi, strict=True)))
    row("exact", "", *(f"{x:.2f}" for x in exact))
    soil = {"cohesion": c[:, None], "friction_angle": phi[:, None], "surcharge": 1 - c[:, None]}
    for rigid, rough, refinement in (
        (False, False, 1),
        (True, False, 1),
        (True, True, 1),
        (True, True, 2),
    ):
        footing = Footing(width=2, depth=6, extent=20, rigid=rigid, rough=rough)
        mesh = footing.mesh(edge_size=None if rigid else 0.08, refinement=refinement, collapse=True)
        found = FootingSolver(footing, mesh).plastic(**ELASTIC, **soil, unit_weight=0, pressure=1e3)
        errors = (1e3 * found.load_factor + 1 - c) / exact - 1
        name = f"{'rigid' if rigid else 'flexible'}, {'rough' if rough else 'smooth'}"
        name += ", refinement 2" * (refinement - 1)
        row(name, len(mesh.elements), *(f"{error:+.1%}" for error in errors))


def inclined():
    """The capacity on clay over Green's on the effective width, on the default mesh and a finer."""
    h = np.array([[0.25, 0.5, 0.75, 1, 1, 0, 0, 0, 0, 0.5, 0.9]]).T
    e = np.array([[0, 0, 0, 0, 0, 0.1, 1 / 6, 0.25, 0.4, 0.1, 0.25]]).T
    v, b = green(h), 1 - 2 * e
    v[4] = 1
    for name, values in (("e/B", e), ("H/(Bc)", h * b), ("V/(Bc)", v * b)):
        row(name, *(f"{x:.3g}" for x in values[:, 0]))
    footing = Footing(width=2, depth=6, extent=12, rigid=True, rough=True, bonded=False)
    clay = {**ELASTIC, "cohesion": 0.5, "friction_angle": 0, "unit_weight": 0.2}
    for refinement in (1, 2):
        solver = FootingSolver(footing, footing.mesh(collapse=True, refinement=refinement))
        found = solver.plastic(**clay, pressure=v * b, horizontal=2 * h * b, moment=4 * v * b * e)
        row(f"refinement {refinement}", *(f"{2 * x - 1:+.1%}" for x in found.load_factor))


def twin(count=400, compared=100):
    """A base that lifts and slides, on random soils and loads, beside a cone programme."""
    footing = Footing(width=2, depth=4, extent=8, rigid=True, rough=True, bonded=False)
    mesh = footing.mesh(collapse=True)
    given = random_footings(mesh, count, np.random.default_rng(1))
    solver, start = FootingSolver(footing, mesh), time.process_time()
    found = solver.plastic(**ELASTIC, **given)
    middle, rows = (
        time.process_time(),
        ({k: x[i] for k, x in given.items()} for i in range(compared)),
    )
    known = np.array([load_factor(footing, mesh, values) for values in rows])
    errors = abs(found.load_factor[:compared] - known) / np.maximum(known, 0.05)
    times = 1000 * (middle - start) / count, 1000 * (time.process_time() - middle) / compared
    print(
        f"{len(mesh.elements)} elements; {np.isnan(found.settlement).sum()} of {count} had no value"
    )
    print(f"{(found.mode == 2).sum()} slide; the largest error of {compared} is {errors.max():.2%}")
    print(
        "{:.0f} ms for capacity and settlement, and {:.0f} ms for Clarabel's capacity".format(
            *times
        )
    )


def steps():
    """How much more a footing settles in one load step than in twenty."""
    footing = Footing(width=2, depth=6, extent=9, rigid=True, rough=True)
    solver = FootingSolver(footing, footing.mesh(collapse=True))
    soil = {**ELASTIC, "cohesion": 15, "friction_angle": 22, "unit_weight": 18, "surcharge": 10}
    shares = np.array([0.3, 0.5, 0.7, 0.9])
    pressure = solver.plastic(**soil, pressure=1e4).load_factor * 1e4 * shares[:, None]
    one, many = (solver.plastic(**soil, pressure=pressure, steps=k).settlement for k in (1, 20))
    row("share of the capacity", *shares)
    row("one step over twenty", *(f"{x - 1:+.1%}" for x in (one / many).ravel()))


def cpu_ms(task, count):
    task()
    start = time.process_time()
    result = task()
    return 1000 * (time.process_time() - start) / count, result


def speed():
    """One realisation, beside sparse assembly and SuperLU on the same mesh."""
    footing, rng = Footing(width=10, depth=30, extent=55), np.random.default_rng(0)
    row("elements", "elastic (ms)", "SciPy (ms)", "ratio", "difference", "plastic (ms)")
    for edge in (1.25, 0.1):
        mesh = footing.mesh(edge_size=edge)
        solver, points = FootingSolver(footing, mesh), GaussPoints.of(mesh)
        e = rng.lognormal(10.8, 0.2, (256, len(mesh.elements)))
        ex, ey, gamma = points.strain_matrices()
        b, contact = sparse.vstack([ex + ey, ex - ey, gamma], "csr"), Contact.of(footing, mesh)

        def plain(e=e, b=b, contact=contact, points=points):
            for moduli in e[:16]:
                shear = (points.weights * moduli[:, None]).ravel() / 2.6
                matrix = (b.T @ sparse.diags(np.r_[shear / 0.4, shear, shear]) @ b).tocsc()
                factor = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
                settlement = contact.gauges[0] @ factor.solve(200 * contact.loads[0])
            return settlement

        def elastic(e=e, solver=solver):
            return solver.elastic(youngs_modulus=e, poissons_ratio=0.3, pressure=200).settlement

        def plastic(e=e[:16], solver=solver):
            soil = {"cohesion": e / 2000, "friction_angle": 20, "unit_weight": 18}
            return solver.plastic(youngs_modulus=e, poissons_ratio=0.3, **soil, pressure=200)

        (ours, found), (peer, known) = cpu_ms(elastic, len(e)), cpu_ms(plain, 16)
        figures = f"{ours:.2f}", f"{peer:.1f}", f"{peer / ours:.0f}"
        difference = f"{abs(found[15, 0] / known - 1):.0e}"
        row(len(mesh.elements), *figures, difference, f"{cpu_ms(plastic, 16)[0]:.0f}")


def curve():
    """The probabilities of settlement from one run, and the time of the whole command."""
    row("", *(f"{1000 * limit:g} mm" for limit in LIMITS), "largest error in β", "evaluations")
    for law, known in EXCEEDED.items():
        result = betafield.run("footing-settlement", changes={"variables.E.distribution": law})
        value, p = (np.array(result.curve[key])[::-1] for key in ("value", "probability"))
        found = np.exp(np.interp(LIMITS, value, np.log(p)))
        error = abs(ndtri(found) - ndtri(known)).max()
        row(f"{law}, known", *(f"{x:.3g}" for x in known), "", "")
        row(f"{law}, found", *(f"{x:.3g}" for x in found), f"{error:.3f}", result.evaluations)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "betafield", "run", "footing-settlement", "--jobs", "2"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        print(f"betafield run footing-settlement --jobs 2: {time.perf_counter() - start:.1f} s")


def diffusion():
    """The steady case with a truncated and a whole field."""
    row("terms", "known", "found", "95 % interval", "evaluations")
    for terms, known in ((150, 1.57e-4), (200, 1.64e-4), (None, 1.85e-4)):
        changes = {"method.target_cov": 0.025} | (
            {"variables.a.field.terms": terms} if terms else {}
        )
        result = betafield.run("diffusion", changes=changes)
        interval = "{:.3g} to {:.3g}".format(*result.pf_interval)
        row(terms or "all", known, f"{result.pf:.3g}", interval, result.evaluations)


def plastic():
    """A long run of the plastic case."""
    changes = {"method.samples": 1600, "method.target_cov": 0.1}
    result = betafield.run("footing-plastic", seed=2, changes=changes)
    print(result.pf, result.pf_interval, f"{result.no_value} without a value", result.outputs)
    print(*result.warnings, *result.notes, sep="\n")


if __name__ == "__main__":
    parts = {
        f.__name__: f for f in (capacity, inclined, twin, steps, speed, curve, diffusion, plastic)
    }
    with threadpool_limits(1):
        for name in sys.argv[1:] or list(parts)[:-1]:
            print(f"\n{parts[name].__doc__}\n")
            parts[name]()
