import numpy as np
import pytest

from answers.cone_programme import stands
from answers.slopes import lognormal_fields, self_weight
from betafield.fem import CollapseSolver, Slope, StrengthReduction, viscoplastic_factor_of_safety
from betafield.fem.limit import problem as module

MESH = Slope(height=10, run=10, crest=10, toe=10, depth=5).mesh(1.5)
LOAD = self_weight(MESH)
SOLVER = StrengthReduction(MESH, typical_friction=30)


def random_soils(count, cohesion=10, friction=30):
    return (
        lognormal_fields(MESH, cohesion, 0.3, count, seed=1),
        lognormal_fields(MESH, friction, 0.2, count, seed=2),
    )


def assert_within_half_a_percent(c, phi, factors):
    for soil, factor in zip(zip(c, phi, strict=True), factors, strict=True):
        assert stands(MESH, *soil, 20, 0.995 * factor)
        assert not stands(MESH, *soil, 20, 1.005 * factor)


@pytest.mark.parametrize(("cohesion", "friction"), [(10, 30), (3, 20), (35, 5)])
def test_random_soils_agree_with_an_exact_bracket(cohesion, friction):
    c, phi = random_soils(3, cohesion, friction)
    solved = StrengthReduction(MESH, typical_friction=friction).solve(c, phi, LOAD)
    assert not solved.fallback.any()
    assert_within_half_a_percent(c, phi, solved.factor_of_safety)


def test_a_clay_under_a_sand_agrees_with_an_exact_bracket():
    clay = MESH.centres[:, 1] < 5
    c, phi = np.where(clay, 30.0, 10.0), np.where(clay, 0.0, 35.0)
    solved = StrengthReduction(MESH, typical_friction=phi).solve(c, phi, LOAD)
    assert not solved.fallback.any()
    assert_within_half_a_percent([c], [phi], solved.factor_of_safety)


def test_the_interior_point_method_takes_over_from_a_stalled_iteration(monkeypatch):
    monkeypatch.setattr(module, "_PATIENCE", 0.01)
    c, phi = random_soils(1)
    solved = SOLVER.solve(c, phi, LOAD)
    assert solved.fallback.all()
    assert_within_half_a_percent(c, phi, solved.factor_of_safety)
    monkeypatch.undo()
    assert solved.by_friction.sum() == pytest.approx(
        SOLVER.solve(c, phi, LOAD).by_friction.sum(), rel=0.05
    )


def test_a_cohesionless_slope_has_the_factor_of_an_infinite_one():
    mesh = Slope(height=10, run=20, crest=10, toe=10, depth=3).mesh(1.0)
    solved = StrengthReduction(mesh, typical_friction=35).solve(0, 35, self_weight(mesh))
    assert solved.factor_of_safety == pytest.approx(np.tan(np.radians(35)) / 0.5, rel=0.02)


def test_gradients_agree_with_central_differences():
    tight = StrengthReduction(MESH, tolerance=2e-4, typical_friction=30)
    steps = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]) * [0.5, 0.5, 0.05]
    c, phi, scale = (np.array([10, 30, 1]) + steps).T[..., None]
    for dilation in (None, 5):
        solved = tight.solve(c, phi, scale * LOAD, dilation_angle=dilation)
        factor = solved.factor_of_safety
        found = [solved.by_cohesion[0].sum(), solved.by_friction[0].sum(), solved.by_load[0] @ LOAD]
        assert found == pytest.approx((factor[1:4] - factor[4:]) / [1, 1, 0.1], rel=0.03)


def test_the_viscoplastic_solver_agrees_and_davis_is_on_the_safe_side():
    associated, davis = (SOLVER.solve(10, 30, LOAD, dilation_angle=a) for a in (None, 0))
    classical, without_dilation = (
        viscoplastic_factor_of_safety(MESH, 10, 30, LOAD, dilation_angle=a) for a in (None, 0)
    )
    assert associated.factor_of_safety == pytest.approx(classical, rel=0.015)
    assert 0.9 * without_dilation < davis.factor_of_safety[0] < without_dilation < 0.97 * classical


def test_without_friction_it_is_the_tresca_solver():
    c, _ = random_soils(4, 50)
    solved, tresca = SOLVER.solve(c, 0, LOAD), CollapseSolver(MESH).solve(c, 20)
    assert solved.factor_of_safety == pytest.approx(tresca.factor_of_safety, rel=0.003)
    assert solved.by_load @ LOAD == pytest.approx(-solved.factor_of_safety, rel=1e-4)


def test_a_realisation_does_not_depend_on_its_batch():
    c, phi = random_soils(21)
    loads = np.linspace(0.9, 1.1, 21)[:, None] * LOAD
    whole, part = SOLVER.solve(c, phi, loads), SOLVER.solve(c[:2:-1], phi[:2:-1], loads[:2:-1])
    assert (whole.factor_of_safety[:2:-1] == part.factor_of_safety).all()


def test_no_strength_is_a_failure_and_an_impossible_one_has_no_value():
    factors = SOLVER.solve([[0], [-1], [10], [1]], [[0], [30], [90], [3]], LOAD).factor_of_safety
    assert factors[0] == 0
    assert np.isnan(factors[1:3]).all()
    assert 0 < factors[3] < 0.2
