import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betafield.fem.meshes import CrossSection, Loads, mesh_section
from betafield.fem.meshes.cells import corner_sines
from betafield.fem.meshes.locate import locate
from betafield.fem.supports.pile import flow_force
from betafield.fem.supports.wall import with_walls

SURFACE = [[0, 10], [12, 10], [12, 6], [20, 4], [30, 4]]
SECTION = CrossSection(SURFACE, 0, [[[0, 8], [30, 8]], [[0, 3], [30, 2]]])


def test_a_layer_may_come_out_on_a_vertical_face():
    section = CrossSection([[-22, 0], [0, 0], [0, -6], [16, -6]], -16, [[[-22, -2], [16, -2]]])
    ground = mesh_section(section, 2)
    assert np.bincount(ground.soil, ground.areas) == pytest.approx(section.areas)


def test_located_points_move_as_a_linear_field_does():
    mesh = mesh_section(SECTION, 2).mesh
    points = np.random.default_rng(0).uniform([0, 0], [12, 10], (200, 2))
    found = locate(mesh, points)
    assert found.shares @ mesh.nodes == pytest.approx(points, abs=1e-9)
    assert not found.outside.any()
    assert locate(mesh, np.array([[25.0, 4.5]])).outside == pytest.approx(0.5)


@settings(max_examples=15)
@given(st.floats(1, 29) | st.just(12.0), st.floats(-1, 0), st.floats(0, 3.2))
def test_a_wall_anywhere_is_meshed_and_still_water_leaves_it_at_rest(x, lean, toe):
    top = 10 if x <= 12 else np.interp(x, [12, 20], [6, 4])
    ground = mesh_section(SECTION, 1.5, lines=[np.array([[x, top], [x + lean, toe]])])
    assert ground.areas.sum() == pytest.approx(SECTION.areas.sum())
    assert corner_sines(ground.mesh.corners).min() > 0
    cut, _, (contact,) = with_walls(ground, ground.lines)
    assert contact.covered == pytest.approx(1)
    assert len(cut.surface) == len(ground.surface)
    # Soil that is as heavy as the water round it feels nothing, and nor does the wall.
    loads = Loads(cut)
    forces = np.ones(len(cut.soil)) @ loads.weight + (15 - loads.points[:, 1]) @ loads.water
    assert abs(forces).max() < 1e-9


def test_the_force_of_flowing_soil_tends_to_that_of_clay():
    gap, spacing, c, vertical = 1.6, 2.4, 20, 50
    bracket = 3 * np.log(spacing / gap) + (spacing - gap) / gap * np.tan(np.pi / 8)
    clay = c * (spacing * bracket - 2 * (spacing - gap)) + vertical * (spacing - gap)
    found = flow_force(c, np.array([0, 0.01, 20]), vertical, spacing - gap, spacing)
    assert found[:2] == pytest.approx(clay, rel=1e-3)
    assert found[2] > 1.5 * clay
