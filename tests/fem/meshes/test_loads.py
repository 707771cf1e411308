import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from betafield.fem import GaussPoints, StrengthReduction
from betafield.fem.meshes import CrossSection, Loads, mesh_section

SURFACE = np.array([[0, 10], [10, 10], [30, 0], [40, 0]])


@pytest.fixture(scope="module")
def loads():
    return Loads(mesh_section(CrossSection(SURFACE, -5, [[[0, 4], [40, -3]]]), 1.5))


def work(loads, forces, field):
    """Of nodal forces, on a displacement field that the supports allow."""
    mesh = loads.ground.mesh
    return np.ravel(forces) @ np.column_stack(field(*mesh.nodes.T))[~mesh.fixed]


def test_a_submerged_slope_bears_its_buoyant_weight(loads):
    water = (25 - loads.points[:, 1]) @ loads.water
    assert water == pytest.approx(-np.ones(len(loads.ground.soil)) @ loads.weight, abs=1e-10)


def test_a_surcharge_does_its_work_between_any_two_places(loads):
    forces = loads.surcharge(7.3, 14.1).sum(axis=0)
    # ∫ (y + 5) dx along the crest, and on down the face.
    exact = 15 * 2.7 + (15 - 4.1 / 4) * 4.1
    assert work(loads, forces, lambda x, y: (0 * x, -(y + 5))) == pytest.approx(exact)


def test_a_sideways_force_does_its_work():
    loads = Loads(mesh_section(CrossSection([[0, 4], [6, 4], [6, 0]], 0), 1.0))
    forces = loads.sideways.sum(axis=0)
    assert work(loads, forces, lambda x, y: (x * y, 0 * y)) == pytest.approx(18 * 8, rel=1e-3)


def test_the_overburden_is_the_weight_of_the_layers_above(loads):
    x, y = loads.points[: loads.overburden.shape[0]].T
    ground = np.interp(x, *SURFACE.T)
    top = np.clip(4 - 7 * x / 40, y, ground)
    found = loads.overburden @ np.array([17.0, 21.0])[loads.ground.soil]
    assert found == pytest.approx(17 * (ground - top) + 21 * (top - y))


def test_patch_of_distorted_elements_in_uniform_compression():
    ground = mesh_section(CrossSection([[0, 8], [13, 8]], 0, [[[0, 1], [6, 6], [13, 3]]]), 1.3)
    points = GaussPoints.of(ground.mesh)
    ex, ey, shear = points.strain_matrices()
    w = sparse.diags(points.weights.ravel())
    stiffness = ex.T @ w @ ex + ey.T @ w @ ey + shear.T @ w @ shear / 2
    u = spsolve(stiffness.tocsc(), np.ravel(Loads(ground).surcharge(0, 13).sum(axis=0)))
    assert ey @ u == pytest.approx(-1)
    assert np.r_[ex @ u, shear @ u] == pytest.approx(0, abs=1e-9)


def test_the_sliding_mass_of_a_rigid_block(loads):
    ground = loads.ground
    moved = np.zeros((1, *ground.mesh.nodes.shape))
    moved[0, ground.mesh.elements[ground.soil == 0], 0] = 1
    sliding, volume, depth = ground.slides(ground.motion(moved))
    assert sliding[0, ground.soil == 0].all()
    # The upper soil has 180 m², and the elements that it drags along are under 1.5 m thick.
    assert 180 <= volume[0] < 180 + 1.5 * 41
    assert 7.5 < depth[0] < 7.75 + 2


def test_the_factor_of_a_vertical_cut_converges_at_first_order():
    section, errors = CrossSection([[0, 1], [1.5, 1], [1.5, 0], [2, 0]], -0.5), []
    for size in (0.2, 0.1, 0.05):
        ground = mesh_section(section, size)
        solver = StrengthReduction(ground.mesh, tolerance=1e-3)
        weight = np.ones(len(ground.soil)) @ Loads(ground).weight
        errors.append(solver.solve(1, 0, weight).factor_of_safety[0] / 3.776 - 1)
    assert errors[0] > errors[1] > errors[2] > 0
    assert np.log2(errors[0] / errors[2]) / 2 > 0.7
    assert errors[2] < 0.01
