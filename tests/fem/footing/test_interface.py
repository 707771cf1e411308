"""Inclined and eccentric loads, against closed forms and an independent cone programme."""

import numpy as np
import pytest

from answers.footings import green, load_factor, random_footings
from betafield.fem import Footing, FootingSolver

ELASTIC = {"youngs_modulus": 5e4, "poissons_ratio": 0.3}
CLAY = {**ELASTIC, "cohesion": 1, "friction_angle": 0, "unit_weight": 1}
SAND = {**ELASTIC, "cohesion": 0, "friction_angle": 30, "unit_weight": 18}


def solver_of(edge_size=None, **keys):
    given = {"width": 2, "depth": 2, "extent": 3, "rigid": True, "rough": True, "bonded": False}
    footing = Footing(**given | keys)
    return FootingSolver(footing, footing.mesh(edge_size=edge_size, collapse=not edge_size))


@pytest.fixture(scope="module")
def small():
    return solver_of(0.3)


def test_greens_capacity_on_meyerhofs_effective_width():
    h = np.array([[0.25, 0.5, 0.75, 1, 0, 0, 0, -0.9]]).T
    e = np.array([[0, 0, 0, 0, 0.2, 1 / 3, 0.5, -0.5]]).T
    width = 2 - 2 * abs(e)
    vertical = green(abs(h)) * width
    found = solver_of().plastic(
        **CLAY, pressure=vertical, horizontal=2 * h * width, moment=2 * vertical * e
    )
    np.testing.assert_allclose(2 * found.load_factor, 1, rtol=0.02)


def test_a_smooth_base_lifts_too():
    e = np.array([[0.2], [-0.5]])
    found = solver_of(rough=False).plastic(**CLAY, pressure=10, moment=20 * e)
    np.testing.assert_allclose(10 * found.load_factor, (2 + np.pi) * (1 - abs(e[:, 0])), rtol=0.01)


def test_clay_lets_the_base_slide_at_the_adhesion_of_its_effective_width(small):
    found = small.plastic(**CLAY, pressure=0.5, horizontal=2, moment=[[0], [0.3]], interface=0.8)
    np.testing.assert_allclose(2 * found.load_factor, [0.8 * 2, 0.8 * 1.4], rtol=2e-3)
    assert found.mode.tolist() == [2, 2]


def test_sand_lets_the_base_slide_beyond_its_angle_and_tip_beyond_its_edge(small):
    tilted = 20 * 0.5 * np.tan(np.radians(30)) * np.array([[0.99], [1.01], [0]])
    found = small.plastic(
        **SAND, pressure=10, horizontal=tilted, moment=[[0], [0], [21]], interface=0.5
    )
    assert found.load_factor[0] > 2 and np.isfinite(found.settlement[0, 0])
    assert (found.load_factor[1:] < 1e-3).all() and np.isinf(found.settlement[1:]).all()
    assert found.mode.tolist() == [1, 2, 3]


def test_the_surcharge_presses_on_the_base(small):
    found = small.plastic(**SAND, surcharge=10, pressure=5, horizontal=12, interface=0.5)
    friction = 0.5 * np.tan(np.radians(30))
    assert found.load_factor[0] == pytest.approx(20 * friction / (12 - 10 * friction), rel=2e-3)


def test_random_soils_and_loads_agree_with_a_cone_programme(small):
    given = random_footings(small.mesh, 8, np.random.default_rng(0))
    found = small.plastic(**ELASTIC, **given)
    rows = ({name: x[i] for name, x in given.items()} for i in range(8))
    known = [load_factor(small.footing, small.mesh, row) for row in rows]
    np.testing.assert_allclose(found.load_factor, known, rtol=2e-3, atol=1e-3)
    alone = small.plastic(**ELASTIC, **{name: x[5:6] for name, x in given.items()})
    assert (alone.load_factor[0], alone.tilt[0]) == (found.load_factor[5], found.tilt[5])


def test_rocking_is_that_of_a_punch_on_a_half_plane_until_it_lifts_at_a_quarter():
    """Beyond that the punch touches over 4 (B/2 − e), and rocks as one of that width would."""
    solver = solver_of(0.02, depth=30, extent=30, rough=False)
    e = np.array([[0.2], [0.45], [0.75]])
    half = np.minimum(2 * (1 - e), 1)
    rocking = 4 * (1 - 0.3**2) / (np.pi * 5e4) * 2
    found = solver.plastic(**CLAY | {"cohesion": 100}, pressure=1, moment=2 * e)
    np.testing.assert_allclose(found.tilt, rocking * (e - 1 + half) / half**2, rtol=0.04)
    bonded = solver.elastic(**ELASTIC, pressure=1, moment=2 * e)
    np.testing.assert_allclose(bonded.tilt, rocking * e, rtol=0.01)


def test_each_of_two_footings_has_its_own_load_and_base():
    solver = solver_of(0.4, spacing=5)
    found = solver.plastic(
        **CLAY, pressure=0.5, horizontal=[[2, 1], [-1, 2]], moment=[0, 0.3], interface=0.8
    )
    np.testing.assert_allclose(2 * found.load_factor, [0.8 * 2, 0.8 * 1.4], rtol=2e-3)


def test_loads_that_the_footing_cannot_take_are_named():
    with pytest.raises(ValueError, match=r"^horizontal"):
        solver_of(0.5, rough=False).elastic(**ELASTIC, pressure=1, horizontal=1)
    with pytest.raises(ValueError, match=r"^moment"):
        solver_of(0.5, rigid=False, bonded=True).elastic(**ELASTIC, pressure=1, moment=1)
    with pytest.raises(ValueError, match=r"^bonded"):
        solver_of(rigid=False)
