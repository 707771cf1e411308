"""Footings and diffusion against their known answers, and the footing solver's speed.

    python -m benchmarks.footing [capacity] [steps] [speed] [curve] [diffusion] [plastic]

With no argument it runs all but `plastic`, the long run behind that case's expected value.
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
    for rigid, refinement in ((False, 1), (True, 1), (True, 2), (True, 3)):
        footing = Footing(width=2, depth=6, extent=20, rigid=rigid, rough=rigid)
        mesh = footing.mesh(edge_size=0.02 if rigid else 0.08, refinement=refinement)
        found = FootingSolver(footing, mesh).plastic(**ELASTIC, **soil, unit_weight=0, pressure=1e3)
        errors = (1e3 * found.load_factor + 1 - c) / exact - 1
        name = f"{'rigid' if rigid else 'flexible'}, refinement {refinement}"
        row(name, len(mesh.elements), *(f"{error:+.1%}" for error in errors))


def steps():
    """How much more a footing settles in one load step than in twenty."""
    footing = Footing(width=2, depth=6, extent=9, rigid=True, rough=True)
    solver = FootingSolver(footing, footing.mesh())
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
    parts = {f.__name__: f for f in (capacity, steps, speed, curve, diffusion, plastic)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or list(parts)[:-1]:
            print(f"\n{parts[name].__doc__}\n")
            parts[name]()
