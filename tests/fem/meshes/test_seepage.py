import numpy as np
import pytest

from betafield.fem.meshes import CrossSection, Seepage, mesh_section

DIKE = CrossSection(
    [[0, 0], [8, 0], [20, 5], [24, 5], [34, 0], [42, 0]],
    -4,
    [[[8, 0], [34, 0]], [[0, -2], [42, -2]]],
)


def corners(ground):
    return np.unique(ground.mesh.elements[:, :4])


def test_a_rectangular_dam_converges_on_charnys_discharge_and_the_known_seepage_face():
    errors = []
    for size in (0.05, 0.025):
        ground = mesh_section(CrossSection([[0, 1.2], [0.5, 1.2]], 0), size)
        flow = Seepage(ground).solve(3.0, 1.0, 0.5)
        errors.append(flow.discharge / (3 * (1 - 0.25) / (2 * 0.5)) - 1)
    assert abs(errors[1]) < min(0.03, 0.65 * abs(errors[0]))
    x, y = ground.mesh.nodes[corners(ground)].T
    wet = flow.head[corners(ground)] >= -1e-12
    # Polubarinova-Kochina's solution leaves the downstream face at 0.662.
    assert y[wet & (x == 0.5)].max() == pytest.approx(0.662, abs=0.04)


def test_still_water_is_hydrostatic():
    ground = mesh_section(DIKE, 1.0)
    flow = Seepage(ground).solve(np.array([1, 0.01, 30])[ground.soil], 6.0, 6.0)
    nodes = corners(ground)
    assert flow.head[nodes] == pytest.approx(6 - ground.mesh.nodes[nodes, 1])


def test_anisotropy_is_a_stretch_of_the_section():
    def discharge(stretch, ratio):
        surface = np.array([[0, 0], [8, 0], [20, 5], [24, 5], [34, 0], [42, 0]]) * [stretch, 1]
        ground = mesh_section(CrossSection(surface, -4), 0.5)
        return Seepage(ground, anisotropy=ratio).solve(1, 4, 0).discharge

    assert discharge(1, 4) == pytest.approx(discharge(0.5, 1) / 2, rel=0.02)


@pytest.mark.parametrize("contrast", [(1, 1, 1), (1e-4, 1, 1), (1, 1e-4, 1), (1e-2, 1e-4, 1)])
def test_the_head_stays_between_the_two_levels_in_rough_fields(contrast):
    ground, rng = mesh_section(DIKE, 0.8), np.random.default_rng(1)
    seepage, nodes = Seepage(ground), corners(ground)
    for _ in range(5):
        k = np.array(contrast)[ground.soil] * rng.lognormal(0, 1, len(ground.soil))
        head = seepage.solve(k, 4, -0.5).head[nodes]
        level = (head + ground.mesh.nodes[nodes, 1])[head > 0]
        assert level.min() > -0.7 and level.max() < 4.2


def test_the_pullback_matches_differences():
    ground, rng = mesh_section(DIKE, 1.0), np.random.default_rng(2)
    seepage, k = Seepage(ground), rng.lognormal(-14, 0.5, len(ground.soil))
    weights, dk = rng.random(len(ground.mesh.nodes)), k * rng.standard_normal(len(k))
    flow = seepage.solve(k, 3.7, 0.3)
    by_k, by_level = flow.pullback(weights)
    moved = seepage.solve(k + 1e-6 * dk, 3.7 + 1e-6, 0.3 - 2e-6)
    change = weights @ (moved.head - flow.head) / 1e-6
    assert change == pytest.approx(by_k @ dk + by_level @ [1, -2], rel=1e-4)


def test_a_permeability_without_a_value_gives_no_flow():
    assert Seepage(mesh_section(DIKE, 2.0)).solve(np.nan, 4, 0) is None
