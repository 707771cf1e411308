import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import factorized

from answers.cone_programme import exact_multiplier
from answers.slopes import CLAY, lognormal_fields, self_weight
from betafield.fem import CollapseSolver, GaussPoints, Slope, viscoplastic_factor_of_safety
from betafield.fem.kernels.lanes import lane_array
from betafield.fem.kernels.panels import backward, factorise, forward


@pytest.fixture(scope="module")
def coarse():
    return CollapseSolver(CLAY.mesh(2.0))


def plain_splitting(mesh, strength, unit_weight, iterations):
    """The compiled iteration's plain twin: one realisation, a fixed step, and no stopping rule."""
    points = GaussPoints.of(mesh)
    ex, ey, shear = points.strain_matrices()
    strain = sparse.vstack([ex + ey, ex - ey, shear], "csr")
    metric, w, c = np.array([[1e8], [1], [1]]), points.weights.ravel(), np.repeat(strength, 4)
    solve = factorized((strain.T @ sparse.diags((metric * w).ravel()) @ strain).tocsc())
    load = self_weight(mesh, unit_weight)
    elastic = solve(load)
    work = 0.25 * load @ elastic
    z = metric * (strain @ elastic).reshape(3, -1)
    for _ in range(iterations):
        stress = np.vstack([z[0], z[1:] * c / np.maximum(c, np.hypot(*z[1:]))])
        u = solve(strain.T @ (w * (z - 2 * stress)).ravel())
        u += (work - load @ u) / (load @ elastic) * elastic
        z += 1.8 * (stress + metric * (strain @ u).reshape(3, -1) - z)
    return (w * c) @ points.shear_strain(u).ravel() / work


def test_the_compiled_solver_agrees_with_its_plain_twin(coarse):
    (strength,) = lognormal_fields(coarse.mesh, 50, 0.3, 1, seed=1)
    plain = plain_splitting(coarse.mesh, strength, 20, 600)
    assert coarse.solve(strength, 20).factor_of_safety == pytest.approx(plain, rel=0.004)


@given(st.integers(2, 40), st.integers(0, 100))
def test_panels_solve_any_sparse_positive_definite_system(half, seed):
    rng = np.random.default_rng(seed)
    root = sparse.random(2 * half, 2 * half, density=0.08, random_state=rng)
    matrix = (root @ root.T + sparse.eye(2 * half)).tocsr()
    b, x = lane_array(2 * half, float), lane_array(2 * half, float)
    b[:] = wanted = rng.standard_normal(b.shape)
    panels = factorise(matrix)
    forward(panels, b, x)
    backward(panels, x)
    assert np.allclose(matrix @ x, wanted)
    assert not b.any()


@pytest.mark.parametrize(
    ("run", "depth", "size"), [(30, 5, 2.0), (20, 0, 2.0), (10, 10, 2.0), (4, 4, 2.5), (0, 0, 1.5)]
)
def test_random_fields_are_within_half_a_percent_of_the_exact_optimum(run, depth, size):
    mesh = Slope(height=10, run=run, crest=15, toe=10, depth=depth).mesh(size)
    fields = np.vstack([lognormal_fields(mesh, 50, cov, 2, seed=run) for cov in (0.1, 0.4, 1.0)])
    exact = np.array([exact_multiplier(mesh, field, 20) for field in fields])
    solved = CollapseSolver(mesh).solve(fields, 20)
    assert solved.factor_of_safety == pytest.approx(exact, rel=0.005)
    assert solved.fallback.sum() <= 1
    assert (solved.lower < 1.001 * exact).all()
    assert (solved.upper > 0.997 * exact).all()


def test_a_tighter_tolerance_is_met_in_double_precision(coarse):
    (strength,) = lognormal_fields(coarse.mesh, 50, 0.3, 1, seed=2)
    solved = CollapseSolver(coarse.mesh, tolerance=3e-4).solve(strength, 20)
    exact = exact_multiplier(coarse.mesh, strength, 20)
    assert solved.factor_of_safety == pytest.approx(exact, rel=5e-4)
    assert not solved.fallback.any()


@pytest.mark.parametrize(
    ("slope", "size", "cohesion", "known", "tolerance"),
    [
        (CLAY, 1.0, 50, 1.457, 0.002),
        (Slope(height=5, run=10, crest=10, toe=10, depth=5), None, 23, 1.33, 0.01),  # Cho
        (Slope(height=10, run=0, crest=20, toe=10, depth=5), None, 50, 3.776 / 4, 0.015),
        (
            Slope(height=10, run=2.68, crest=20, toe=10, depth=5),
            None,
            50,
            0.25 / 0.219,
            0.02,
        ),  # Taylor
        (Slope(height=10, run=5.77, crest=20, toe=10, depth=5), None, 50, 0.25 / 0.191, 0.02),
    ],
)
def test_published_slopes(slope, size, cohesion, known, tolerance):
    solved = CollapseSolver(slope.mesh(size)).solve(cohesion, 20)
    assert solved.factor_of_safety == pytest.approx(known, rel=tolerance)


def test_a_foundation_twice_as_strong_as_in_griffiths_and_lane():
    mesh = CLAY.mesh()
    solved = CollapseSolver(mesh).solve(np.where(mesh.centres[:, 1] < 10, 100, 50), 20)
    assert 2.03 * 0.98 < solved.factor_of_safety[0] < 2.06 * 1.02


def test_a_vertical_cut_converges_on_the_exact_stability_number():
    cut = Slope(height=10, run=0, crest=15, toe=0, depth=0)
    factors = [CollapseSolver(cut.mesh(h), tolerance=1e-3).solve(50, 20) for h in (2, 1, 0.5)]
    errors = np.array([4 * solved.factor_of_safety[0] - 3.776 for solved in factors])
    assert errors.min() > 0
    assert (errors[1:] < 0.65 * errors[:-1]).all()


def test_the_viscoplastic_solver_agrees(coarse):
    (strength,) = lognormal_fields(coarse.mesh, 50, 0.3, 1, seed=3)
    classical = viscoplastic_factor_of_safety(coarse.mesh, strength, 0, self_weight(coarse.mesh))
    assert coarse.solve(strength, 20).factor_of_safety == pytest.approx(classical, rel=0.015)


def test_gradients_agree_with_differences_of_the_exact_optimum(coarse):
    c, weight = lognormal_fields(coarse.mesh, 1, 0.2, 2, seed=4) * [[50], [20]]
    solved = coarse.solve(c, weight, mechanism=True)
    (factor,), (work,) = solved.factor_of_safety, coarse.work_of_weight(solved.mechanism)
    step = 0.02 * (coarse.mesh.centres[:, 1] > 10)
    by_c = [exact_multiplier(coarse.mesh, c * (1 + h), weight) for h in (-step, step)]
    by_weight = [exact_multiplier(coarse.mesh, c, weight * (1 + h)) for h in (-step, step)]
    assert solved.gradient[0] @ (2 * step * c) == pytest.approx(np.diff(by_c)[0], rel=0.08)
    slope = -factor * work / (work @ weight)
    assert slope @ (2 * step * weight) == pytest.approx(np.diff(by_weight)[0], rel=0.03)


@settings(max_examples=10)
@given(st.permutations(range(37)), st.integers(1, 37), st.booleans())
def test_a_realisation_does_not_depend_on_its_batch(coarse, order, count, weight_varies):
    fields = lognormal_fields(coarse.mesh, 50, 0.5, 37, seed=5)
    weights = fields[::-1] / 2.5 if weight_varies else np.full((37, 1), 20.0)
    rows = order[:count]
    whole, part = coarse.solve(fields, weights), coarse.solve(fields[rows], weights[rows])
    assert (whole.factor_of_safety[rows] == part.factor_of_safety).all()
    assert (whole.gradient[rows] == part.gradient).all()


@given(st.floats(-9, 9))
def test_the_factor_is_proportional_to_the_strength(coarse, power):
    scaled, plain = coarse.solve([[50 * 10**power], [50]], 20).factor_of_safety
    assert scaled == pytest.approx(plain * 10**power, rel=1e-3)


def test_a_small_weak_pocket_in_the_face_is_not_overlooked(coarse):
    strength = np.where(np.hypot(*(coarse.mesh.centres - [30, 15]).T) < 4.5, 0.5, 50.0)
    exact = exact_multiplier(coarse.mesh, strength, 20)
    assert exact < 0.5
    assert coarse.solve(strength, 20).factor_of_safety == pytest.approx(exact, rel=0.005)


def test_the_interior_point_method_takes_over_from_a_stalled_iteration(coarse, monkeypatch):
    monkeypatch.setattr("betafield.fem.limit.problem._PATIENCE", 0.01)
    solved = coarse.solve(50, 20, mechanism=True)
    assert solved.fallback.all()
    assert solved.factor_of_safety == pytest.approx(
        exact_multiplier(coarse.mesh, 50.0, 20), rel=1e-4
    )
    assert 50 * solved.gradient.sum() == pytest.approx(solved.factor_of_safety[0])
    assert np.linalg.norm(solved.mechanism, axis=2).max() == pytest.approx(1)


def test_the_interior_point_method_solves_patchy_soil_on_a_rigid_base(monkeypatch):
    mesh = Slope(height=12, run=24, crest=18, toe=0, depth=0).mesh(1.5)
    # On these two, Clarabel breaks down at its own settings.
    fields = lognormal_fields(mesh, 50, 1.0, 50, seed=1003)[[13, 37]]
    splitting = CollapseSolver(mesh, tolerance=1e-4).solve(fields, 20)
    solver = CollapseSolver(mesh)
    monkeypatch.setattr("betafield.fem.limit.problem._PATIENCE", 0.01)
    solved = solver.solve(fields, 20)
    assert solved.fallback.all() and not splitting.fallback.all()
    assert solved.factor_of_safety == pytest.approx(splitting.factor_of_safety, rel=3e-3)


def test_an_impossible_soil_has_no_value_and_spoils_no_other(coarse):
    solved = coarse.solve([[50], [0], [-1], [np.nan], [50], [50]], [[20]] * 4 + [[0], [-20]])
    assert solved.factor_of_safety[0] == coarse.solve(50, 20).factor_of_safety[0]
    assert np.isnan(solved.factor_of_safety[1:]).all()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instruction sets")
def test_a_processor_without_avx_gets_the_same_answer(tmp_path):
    script = (
        "from answers.slopes import *; from betafield.fem import CollapseSolver; "
        "mesh = CLAY.mesh(2.0); "
        "solved = CollapseSolver(mesh).solve(lognormal_fields(mesh, 50, 0.3, 3, 6), 20); "
        "assert not solved.fallback.any(); print(*solved.factor_of_safety)"
    )
    plain_x86 = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2,-avx,-avx2,-fma,-avx512f"}
    environment = {**os.environ, **plain_x86, "PYTHONPATH": str(Path(__file__).parents[2])}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=tmp_path)
    mesh = CLAY.mesh(2.0)
    exact = [exact_multiplier(mesh, c, 20) for c in lognormal_fields(mesh, 50, 0.3, 3, 6)]
    assert [float(word) for word in printed.split()] == pytest.approx(exact, rel=0.005)
