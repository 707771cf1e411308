"""Concrete beams: speed and agreement against OpenSeesPy, how often a peak is found, and the cases.

    python -m benchmarks.concrete_beam [peer] [peaks] [cases]

`peer` needs the extra `benchmark`, and the system's BLAS and LAPACK.
"""

import os
import sys
import time
from collections import Counter
from itertools import pairwise

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from betafield.fem.concrete.beam import Beam, BeamSolver, Load, Shape
from betafield.fem.concrete.materials import Concrete, Steel
from betafield.inputs.case.source import read
from betafield.problem.analysis import check

HINGE, SPACING, SIZE, COVER = 0.5, 0.15, 0.2, 0.05
RECTANGLE, TEE = Shape(0.3, 0.5), Shape(0.3, 0.5, 1.0, 0.12)
# The section, the number of 6 m spans, where a span is loaded, and the bottom and top steel.
MEMBERS = {
    "one span, two loads": (RECTANGLE, 1, (2, 4), (1500, 200)),
    "one span, over-reinforced": (RECTANGLE, 1, (3,), (6000, 200)),
    "two spans, T": (TEE, 2, (3,), (1500, 1500)),
    "three spans": (RECTANGLE, 3, (2, 4), (1250, 1150)),
}
REALISATIONS = 10
# The peer's layers of concrete, its steps up to the peak, and the sections in one of its elements.
LAYERS, STEPS, SECTIONS = 30, 50, 10


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def solver_of(shape, spans, places, clamps=()):
    loads = tuple(Load(6 * k + x, 6 * k + x) for k in range(spans) for x in places)
    supports, bars = tuple(6.0 * k for k in range(spans + 1)), ((0, 6 * spans),) * 2
    beam = Beam(6 * spans, shape, supports, loads, bars, clamps)
    return BeamSolver(beam, element_size=SIZE, hinge_length=HINGE, crack_spacing=SPACING)


def strength_field(x, rng):
    """A lognormal factor with a CoV of 0.15, and the correlation of the JCSS model."""
    correlation = 0.5 + 0.5 * np.exp(-(((x - x[:, None]) / 5) ** 2))
    return np.exp(0.15 * rng.multivariate_normal(0 * x, correlation, method="eigh"))


def ours(solver, concrete, steel, areas):
    levels = [[[COVER], [solver.beam.shape.height - COVER]]]
    forces = np.ones(len(solver.beam.loads))
    return solver.solve(
        concrete, steel, areas=np.reshape(areas, (1, 2, 1)), levels=levels, forces=forces
    )


def concrete_curve(c, i):
    """Strains, and stresses in kPa: crushing, Sargin's curve, and cracking."""
    fc, fct, modulus, peak = c.fc[i], c.fct[i], c.Ec[i], c.peak_strain[i]
    k, eta = modulus * peak / fc, np.linspace(1, 0, 11)
    crushed = peak + 2e-3 * c.crushing_energy[i] / (fc * HINGE)
    opened = 2e-3 * c.fracture_energy[i] / (fct * SPACING)
    sargin = fc * (k * eta - eta**2) / (1 + (k - 2) * eta)
    strains = np.r_[-1, -crushed, -peak * eta, fct / modulus, opened, 1]
    return strains, 1000 * np.r_[0, 0, -sargin, fct, 0, 0]


def build_peer(ops, solver, concrete, steel, areas):
    """Force-based elements with our sections, at our places and with our lengths. Gives the x of
    each node."""
    beam, x, edges = solver.beam, solver.elements.x, solver.elements.edges
    height = beam.shape.height
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.uniaxialMaterial(
        "Steel01", 1001, 1000 * steel.fy, 1000 * steel.Es, steel.hardening_modulus / steel.Es
    )
    ops.uniaxialMaterial("MinMax", 1002, 1001, "-max", float(steel.ultimate_strain))
    for i in range(len(x)):
        strains, stresses = concrete_curve(concrete, i)
        ops.uniaxialMaterial("ElasticMultiLinear", i + 1, "-strain", *strains, "-stress", *stresses)
        ops.section("Fiber", i + 1)
        for low, high, width in beam.shape.layers[1]:
            if high > low:
                count = round(LAYERS * (high - low) / height)
                ops.patch("rect", i + 1, count, 1, low, -width / 2, high, width / 2)
        for level, area in zip((COVER, height - COVER), areas, strict=True):
            ops.fiber(level, 0, 1e-6 * area, 1002)
    nodes = [0.0]
    for a, b in pairwise(sorted({*beam.supports, *(load.start for load in beam.loads)})):
        inner = edges[(edges > a) & (edges < b)]
        nodes += [*(part[0] for part in np.array_split(inner, len(inner) // SECTIONS + 1)[1:]), b]
    for tag, place in enumerate(nodes):
        ops.node(tag, float(place), 0.0)
        if place in beam.supports:
            ops.fix(tag, int(tag == 0), 1, 0)
    ops.geomTransf("Linear", 1)
    for tag, (a, b) in enumerate(pairwise(nodes)):
        weights = np.diff(edges.clip(a, b)) / (b - a)
        own = np.flatnonzero(weights)
        points = (*(own + 1).tolist(), *(x[own] - a) / (b - a), *weights[own])
        ops.beamIntegration("UserDefined", tag, len(own), *points)
        ops.element("forceBeamColumn", tag, tag, tag + 1, 1, tag, "-iter", 20, 1e-8)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for load in beam.loads:
        ops.load(nodes.index(load.start), 0.0, -1 / len(beam.loads), 0.0)
    return nodes


def follow_peer(ops, node, step):
    """Its greatest load, and the time of its good steps. One that fails is tried at other sizes."""
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-6, 15)
    ops.algorithm("Newton")
    ops.integrator("DisplacementControl", node, 2, -step)
    ops.analysis("Static")
    best = seconds = 0.0
    for _ in range(2 * STEPS):
        for share in (1, 0.5, 0.1, 2):
            ops.integrator("DisplacementControl", node, 2, -share * step)
            start = time.process_time()
            if ops.analyze(1) == 0:
                break
        else:
            break
        best, seconds = max(best, ops.getTime()), seconds + time.process_time() - start
        reached = -ops.nodeDisp(node, 2) / (STEPS * step)
        if reached > 1.2 or (reached > 0.5 and ops.getTime() < 0.995 * best):
            break
    return best, seconds


def peer():
    """Median times. The peer is told where the beam moves most, and how far, so it takes few steps.

    It often stalls at the first crack of a continuous beam, so those have no tensile strength.
    """
    import openseespy.opensees as ops

    ops.logFile(os.devnull, "-noEcho")
    rng = np.random.default_rng(1)
    heads = "ours (ms)", "OpenSeesPy (ms)", "ratio", "ratio on good steps", "largest difference"
    row("member", "sections", *heads)
    for name, (shape, spans, places, areas) in MEMBERS.items():
        solver, times, errors = solver_of(shape, spans, places), [], []
        tension = {"fct": 0.02, "fracture_energy": 1e-3} if spans > 1 else {}
        ours(solver, Concrete.of(35), Steel.of(500), areas)
        for _ in range(REALISATIONS):
            concrete = Concrete.of(38 * strength_field(solver.elements.x, rng), **tension)
            steel = Steel.of(fy := rng.normal(550, 25), 1.15 * fy, 0.075)
            start = time.process_time()
            found = ours(solver, concrete, steel, areas)
            middle = time.process_time()
            nodes = build_peer(ops, solver, concrete, steel, areas)
            building = time.process_time() - middle
            moved = np.interp(nodes, solver.points, found.peak.deflections[0])
            theirs, solving = follow_peer(ops, int(moved.argmax()), moved.max() / STEPS)
            times.append((middle - start, time.process_time() - middle, building + solving))
            errors.append(found.resistance[0] / theirs - 1)
        a, b, c = 1000 * np.median(times, axis=0)
        worst = f"{max(errors, key=abs):+.2%}"
        row(
            name,
            len(solver.elements.x),
            f"{a:.1f}",
            f"{b:.0f}",
            f"{b / a:.0f}",
            f"{c / a:.0f}",
            worst,
        )


def problem_of(name, **changes):
    tables = {key: table for key, table in read(name).tables.items() if key != "sweep"}
    return check(tables, changes=changes).problem


def sample(problem, count, spread=1.0):
    u = spread * np.random.default_rng(1).standard_normal((count, problem.variables.dimension))
    values = problem.variables(u)
    return values, problem.model.solve(problem.inputs(values)).outputs


def peaks():
    """Of 1000 realisations: of each case with its normals doubled, and of any member at all."""
    row("realisations of", "peaks in 1000", "ms each", "by mode")
    for name in ("rc-continuous-beam", "rc-beam-field", "rc-beam-corrosion"):
        problem = problem_of(name)
        problem.at_means()
        start = time.process_time()
        modes = np.nan_to_num(sample(problem, 1000, spread=2)[1]["failure_mode"])
        report_peaks(name, modes, time.process_time() - start)
    rng, modes, start = np.random.default_rng(1), [], time.process_time()
    for _ in range(1000):
        spans, places = rng.integers(1, 5), rng.choice(np.arange(0.5, 6, 0.5), 3, replace=False)
        clamps = (0, 6 * spans)[: rng.integers(3)]
        solver = solver_of((RECTANGLE, TEE)[rng.integers(2)], spans, places, clamps)
        fc, fy = rng.uniform(15, 90) * strength_field(solver.elements.x, rng), rng.uniform(250, 700)
        steel = Steel.of(fy, fy * rng.uniform(1, 1.4), rng.uniform(0.01, 0.15))
        modes.append(ours(solver, Concrete.of(fc), steel, 8000 * rng.random(2) ** 2).mode[0])
    report_peaks("random members", np.array(modes), time.process_time() - start)


def report_peaks(name, modes, seconds):
    counts = sorted(Counter(modes.astype(int).tolist()).items())
    row(name, (modes > 0).sum(), f"{seconds:.1f}", ", ".join(f"{m}: {n}" for m, n in counts))


def cases():
    """pf with no reliability method: the Gumbel load's exact tail, averaged over resistances."""
    row("case", "pf", "its CoV", "β")
    ages = [("rc-beam-corrosion", {"model.corrosion.time": years}) for years in (0, 60, 80)]
    for name, changes in [("rc-continuous-beam", {}), ("rc-beam-field", {}), *ages]:
        problem, count = problem_of(name, **changes), 10_000 if changes else 4000
        values, outputs = sample(problem, count)
        load = problem.case.variables["S"]
        scale = load.mean * load.cov * np.sqrt(6) / np.pi
        law = stats.gumbel_r(load.mean - np.euler_gamma * scale, scale)
        tail = law.sf(values["theta"][:, 0] * outputs["resistance"])
        pf, label = tail.mean(), name + "".join(f", year {year}" for year in changes.values())
        row(label, f"{pf:.3g}", f"{stats.sem(tail) / pf:.1%}", f"{stats.norm.isf(pf):.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["peer", "peaks", "cases"]:
            {"peer": peer, "peaks": peaks, "cases": cases}[part]()
