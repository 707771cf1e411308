"""Footings against closed forms, an independent cone programme and convergence rates."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

from betafield.fem import Footing, FootingSolver, GaussPoints
from betafield.fem.footing import plastic
from betafield.fem.footing.geometry import Contact

ELASTIC = {"youngs_modulus": 5e4, "poissons_ratio": 0.3}


def solver_of(mesh=None, **footing):
    footing = Footing(**footing)
    return FootingSolver(footing, footing.mesh(**(mesh or {})))


@pytest.fixture(scope="module")
def small():
    return solver_of({"edge_size": 0.5}, width=2, depth=3, extent=5, rigid=True, rough=True)


def random_soil(solver, n, seed=0):
    rng = np.random.default_rng(seed)
    means = {"youngs_modulus": 3e4, "cohesion": 15, "friction_angle": 20}
    shape = n, len(solver.mesh.elements)
    soil = {name: mean * rng.lognormal(0, 0.2, shape) for name, mean in means.items()}
    return {**soil, "poissons_ratio": 0.3, "unit_weight": 18, "surcharge": 5}


def test_settlement_of_the_reference_layer():
    solver = solver_of({"edge_size": 1.25}, width=10, depth=30, extent=55)
    found = solver.elastic(youngs_modulus=5e4, poissons_ratio=[[0.3], [0.2]], pressure=200)
    np.testing.assert_allclose(found.settlement[:, 0], [0.0526, 0.0576], atol=5e-5)


def test_a_wide_footing_compresses_its_layers_as_in_an_oedometer():
    solver = solver_of({"edge_size": 0.5, "levels": (0.7,)}, width=40, depth=1, extent=5)
    e = np.where(solver.mesh.centres[:, 1] > 0.7, 1e4, 3e4)
    found = solver.elastic(youngs_modulus=e, poissons_ratio=0.25, pressure=100)
    assert found.settlement[0, 0] == pytest.approx(100 * (0.3 / 1e4 + 0.7 / 3e4) / 1.2, rel=1e-4)


@pytest.mark.parametrize(("rigid", "order"), [(False, 2), (True, 1)])
def test_work_of_the_load_converges_at_the_rate_that_the_edge_allows(rigid, order):
    """Stress is singular as log r at a flexible edge, and as 1/√r at a rigid one."""
    footing, work = Footing(width=2, depth=2, extent=2, rigid=rigid), []
    for refinement in (2, 4, 8):
        mesh = footing.mesh(element_size=1, edge_size=1, refinement=refinement)
        moved = FootingSolver(footing, mesh).elastic(**ELASTIC, pressure=1, fields=True)
        work.append(Contact.of(footing, mesh).loads[0] @ moved.displacements[0][~mesh.fixed])
    coarse, fine = np.diff(work)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def test_a_rigid_footing_rocks_as_on_a_half_plane():
    """A second footing's dish tilts the first by the slope of Flamant's logarithm, to a/s."""
    solver = solver_of(width=1, depth=300, extent=300, spacing=5, rigid=True)
    found = solver.elastic(**ELASTIC, pressure=[0, 100])
    slope = 2 * 100 * (1 - 0.3**2) / (np.pi * 5e4 * 5)
    assert found.tilt[0, 0] == pytest.approx(slope, rel=0.02)


def test_rough_and_rigid_footings_hold_the_soil(small):
    soil = random_soil(small, 1)
    moved = small.plastic(**soil, pressure=200, fields=True).displacements[0]
    x, y = small.mesh.nodes.T
    under = (y == y.max()) & (abs(x - 6) < 0.999)
    assert np.ptp(moved[under, 0]) == 0
    line = np.polyfit(x[under], moved[under, 1], 1)
    np.testing.assert_allclose(np.polyval(line, x[under]), moved[under, 1], atol=1e-12)


def prandtl(phi):
    nq = np.exp(np.pi * np.tan(np.radians(phi))) * np.tan(np.radians(45 + phi / 2)) ** 2
    return (nq - 1) / np.tan(np.radians(phi)) if phi else 2 + np.pi, nq


@pytest.mark.parametrize(("rigid", "rough"), [(False, False), (True, False), (True, True)])
def test_prandtls_factors(rigid, rough):
    mesh = {"collapse": True} if rigid else {"edge_size": 0.08}
    solver = solver_of(mesh, width=2, depth=6, extent=20, rigid=rigid, rough=rough)
    phi = np.array([0, 10, 20, 30, 10, 20, 30, 40.0])
    c = np.repeat([1.0, 0.0], 4)[:, None]
    found = solver.plastic(
        **ELASTIC,
        cohesion=c,
        friction_angle=phi[:, None],
        unit_weight=0,
        surcharge=1 - c,
        pressure=1000,
    )
    exact = [prandtl(angle)[i // 4] for i, angle in enumerate(phi)]
    np.testing.assert_allclose(1000 * found.load_factor + 1 - c[:, 0], exact, rtol=0.015)


def test_rigid_capacity_converges_on_prandtls():
    footing, errors = Footing(width=2, depth=2, extent=4, rigid=True), []
    for refinement in (1, 2):
        solver = FootingSolver(footing, footing.mesh(edge_size=0.3, refinement=refinement))
        found = solver.plastic(**ELASTIC, cohesion=1, friction_angle=0, unit_weight=20, pressure=9)
        errors.append(9 * found.load_factor[0] / (2 + np.pi) - 1)
    assert 0.4 < errors[1] / errors[0] < 0.6  # of first order, as a slip line allows


def by_clarabel(solver, soil, pressure, *, collapse):
    """The displacement form of the problem, for weightless soil, in x and y components."""
    points, contact = (
        GaussPoints.of(solver.mesh),
        Contact.of(solver.footing, solver.mesh, edges=False),
    )
    ex, ey, gamma = (b @ contact.ties for b in points.strain_matrices())
    w, f = points.weights.ravel(), contact.loads[0] @ contact.ties
    e, c, phi = (np.repeat(soil[k][0], 4) for k in ("youngs_modulus", "cohesion", "friction_angle"))
    phi, count, eye = np.radians(phi), len(w), sparse.eye(len(w))
    # The unknowns are u, then the plastic multiplier and the two plastic shear strains.
    elastic = sparse.bmat(
        [
            [ex + ey, -sparse.diags(np.sin(phi)), None, None],
            [ex - ey, None, -eye, None],
            [gamma, None, None, -eye],
        ],
        "csr",
    )
    cones = -sparse.eye(elastic.shape[1], format="csr")[len(f) :]
    cones = cones[np.arange(3 * count).reshape(3, -1).T.ravel()]
    cost = np.r_[0 * f if collapse else -pressure * f, w * c * np.cos(phi), np.zeros(2 * count)]
    moduli = np.r_[w * e / 2.6 / 0.4, w * e / 2.6, w * e / 2.6] / 3e4
    hessian = elastic.T @ sparse.diags(moduli * (not collapse)) @ elastic
    a, b, kinds = cones, np.zeros(3 * count), [clarabel.SecondOrderConeT(3)] * count
    if collapse:
        a = sparse.vstack([sparse.csr_matrix(np.r_[f, b]), elastic, cones])
        b, kinds = np.r_[1, b, b], [clarabel.ZeroConeT(3 * count + 1), *kinds]
    options = clarabel.DefaultSettings()
    options.verbose = False
    found = clarabel.DefaultSolver(
        sparse.triu(hessian, format="csc"), cost, a.tocsc(), b, kinds, options
    ).solve()
    assert str(found.status) == "Solved"
    return found.obj_val if collapse else contact.gauges @ contact.ties @ found.x[: len(f)] / 3e4


def test_random_soil_agrees_with_a_cone_programme(small):
    soil = random_soil(small, 1) | {"unit_weight": 0, "surcharge": 0}
    capacity = by_clarabel(small, soil, None, collapse=True)
    found = small.plastic(**soil, pressure=0.9 * capacity, tolerance=1e-5)
    assert found.load_factor[0] == pytest.approx(1 / 0.9, rel=1e-4)
    settlement, tilt = by_clarabel(small, soil, 0.9 * capacity, collapse=False)
    assert found.settlement[0, 0] == pytest.approx(settlement, rel=3e-4)
    assert found.tilt[0, 0] == pytest.approx(tilt, abs=3e-4 * settlement)


def test_stress_at_rest_balances_any_weight(small):
    rng, count = np.random.default_rng(1), len(small.mesh.elements)
    weight, k0 = rng.uniform(10, 22, (1, count)), rng.uniform(0.3, 1, (1, count))
    mean, half, shear = small._at_rest(weight, np.zeros(1), k0)[0].T
    points = GaussPoints.of(small.mesh)
    stresses = zip(points.strain_matrices(), (mean + half, mean - half, shear), strict=True)
    forces = sum(b.T @ (points.weights.ravel() * stress) for b, stress in stresses)
    np.testing.assert_allclose(forces, weight[0] @ points.gravity, atol=1e-10)


@pytest.mark.parametrize(("rigid", "close"), [(False, 1e-3), (True, 0.01)])
def test_strong_soil_settles_as_elastic_soil(rigid, close):
    solver = solver_of(width=2, depth=2, extent=3, rigid=rigid)
    found = solver.plastic(**ELASTIC, cohesion=100, friction_angle=0, unit_weight=18, pressure=5)
    assert found.settlement == pytest.approx(
        solver.elastic(**ELASTIC, pressure=5).settlement, close
    )


def test_settlement_runs_from_elastic_to_collapse(small):
    soil = {name: np.atleast_1d(v)[:1] for name, v in random_soil(small, 1).items()}
    capacity = small.plastic(**soil, pressure=1).load_factor[0]
    pressure = capacity * np.array([[0.01], [0.5], [0.9], [0.995], [1.005], [30]])
    found = small.plastic(**soil, pressure=pressure).settlement[:, 0]
    elastic = small.elastic(**{name: soil[name] for name in ELASTIC}, pressure=pressure)
    ratio = found / elastic.settlement[:, 0]
    assert (np.diff(ratio[:4]) > 0.01).all() and np.isfinite(ratio[3])
    assert (found[4:] == np.inf).all()
    stepped = small.plastic(**soil, pressure=pressure[2:3], steps=5).settlement[0, 0]
    assert 0.9 * found[2] < stepped < found[2]


def test_a_row_does_not_depend_on_its_batch(small):
    soil = random_soil(small, 11)
    soil["cohesion"][2, 0], soil["youngs_modulus"][4, 1] = np.nan, -1
    for solve, names in ((small.plastic, list(soil)), (small.elastic, list(ELASTIC))):
        whole = solve(**{k: soil[k] for k in names}, pressure=450)
        assert np.isnan(whole.settlement[4, 0])
        for rows in ([9], [10, 3, 0]):
            part = solve(
                **{k: soil[k][rows] if np.ndim(soil[k]) else soil[k] for k in names}, pressure=450
            )
            np.testing.assert_array_equal(part.settlement, whole.settlement[rows])
            np.testing.assert_array_equal(part.tilt, whole.tilt[rows])


def test_an_unfinished_iteration_gives_no_value(small, monkeypatch):
    monkeypatch.setattr(plastic, "_MOST_ITERATIONS", 3)
    found = small.plastic(**random_soil(small, 2), pressure=300)
    assert np.isnan(found.settlement).all() and np.isnan(found.load_factor).all()


@pytest.mark.parametrize(
    ("change", "word"),
    [({"width": 0}, "width"), ({"depth": np.nan}, "depth"), ({"spacing": 1.5}, "spacing")],
)
def test_bad_geometry_is_named(change, word):
    with pytest.raises(ValueError, match=f"^{word}"):
        Footing(**{"width": 2, "depth": 3, "extent": 5} | change)


def test_a_wrong_shape_is_named(small):
    with pytest.raises(ValueError, match=r"^youngs_modulus has the shape"):
        small.elastic(youngs_modulus=np.ones(3), poissons_ratio=0.3, pressure=1)
