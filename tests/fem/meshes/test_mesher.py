import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betafield.fem.meshes import CrossSection, mesh_section
from betafield.fem.meshes.cells import corner_sines

SLOPE = [[0, 10], [10, 10], [30, 0], [40, 0]]


def assert_fills(ground, section, rel):
    """Convex cells that fill each soil, and whose outer sides are no longer than its outline."""
    assert corner_sines(ground.mesh.corners).min() > 0
    assert np.bincount(ground.soil, ground.areas) == pytest.approx(section.areas, rel=rel)
    x, y, base = section.x, section.levels[0], section.levels[-1, 0]
    outline = np.hypot(np.diff(x), np.diff(y)).sum() + np.ptp(x) + y[0] + y[-1] - 2 * base
    ends = ground.mesh.nodes[ground.boundary[1][:, :2]]
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() <= outline * (1 + 1e-9)


@pytest.mark.parametrize(
    ("surface", "base", "tops", "areas"),
    [
        (SLOPE, -5, [], [400]),
        (SLOPE[::-1], -5, [], [400]),
        (SLOPE, 0, [], [200]),
        ([[0, 10], [10, 10], [10, 0], [20, 0]], -2, [[[0, 4], [20, 4]]], [60, 80]),
        ([[0, 10], [10, 10], [10, 0]], 0, [], [100]),
        (SLOPE, -5, [[[0, 5], [20, 5]]], [75, 325]),
        (SLOPE, -5, [[[0, -1], [40, -1]], [[0, -1.02], [40, -1.02]]], [240, 0.8, 159.2]),
        (SLOPE, -5, [[[5, -2], [15, -1], [25, -2]], [[5, -2], [25, -2]]], [270, 10, 120]),
        (SLOPE, -5, [[[0, -1], [20, -2]], [[0, -3], [40, -1]]], [260, 20, 120]),
        (SLOPE, -5, [[[0, -1], [40, -9]]], [360, 40]),
        (SLOPE, -5, [[[0, -1], [20, -1], [20, -3], [40, -3]]], [280, 120]),
    ],
    ids=[
        *("plain", "reversed", "on the base", "vertical cut", "free cliff", "outcrop"),
        *("seam", "lens", "pinch-out", "into the base", "fault"),
    ],
)
def test_soils_have_the_areas_worked_out_by_hand(surface, base, tops, areas):
    section = CrossSection(surface, base, tops)
    ground = mesh_section(section)
    assert section.areas == pytest.approx(areas)
    assert_fills(ground, section, 1e-9)
    assert len(ground.soil) <= 2000


def test_a_thin_seam_gets_rectangles():
    section = CrossSection(SLOPE, -5, [[[0, -1], [40, -2]], [[0, -1.05], [40, -2.05]]])
    assert corner_sines(mesh_section(section).mesh.corners).min() > 0.3


def test_a_free_cliff_has_no_rollers():
    mesh = mesh_section(CrossSection([[0, 10], [10, 10], [10, 0]], 0)).mesh
    x, y = mesh.nodes.T
    assert (mesh.fixed == np.column_stack([(x == 0) | (y == 0), y == 0])).all()


def test_elements_shrink_towards_the_toe_and_the_edges_of_a_load():
    ground = mesh_section(CrossSection(SLOPE, -5), 1.0, load_edges=[3, 7])
    for point in ([30, 0], [3, 10], [7, 10]):
        nearest = np.linalg.norm(ground.mesh.centres - point, axis=1).argmin()
        assert ground.areas[nearest] < 0.25
    assert np.quantile(ground.areas, 0.75) == pytest.approx(1, rel=0.2)


def test_a_noisy_survey_in_national_coordinates_stays_affordable():
    x = np.linspace(0, 80, 800)
    y = 6 * np.tanh((x - 40) / 8) + 0.02 * np.random.default_rng(0).standard_normal(len(x))
    section = CrossSection(np.column_stack([x + 512_345.6, y + 830]), 816)
    ground = mesh_section(section)
    assert_fills(ground, section, 5e-3)
    assert len(ground.soil) <= 2000


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_any_layered_section_is_meshed(seed):
    rng = np.random.default_rng(seed)
    x = np.sort(np.r_[0, rng.integers(1, 40, rng.integers(1, 6)), 40])
    x = np.concatenate([x[x == place][:2] for place in np.unique(x)])
    surface = np.column_stack([x, rng.uniform(5, 15, len(x)).round(1)])
    along, level, tops = np.linspace(0, 40, 4), rng.uniform(4, 12, 4), []
    level[0] = 4.5
    for _ in range(rng.integers(0, 4)):
        tops.append(np.column_stack([along, level]))
        level = level - np.r_[0.5, rng.choice([0, 0.1, 1], 3)]
    section = CrossSection(surface, 0, tops)
    assert_fills(mesh_section(section, 1.5), section, 0.03)


@pytest.mark.parametrize(
    ("surface", "base", "tops", "message"),
    [
        ([[0, 10], [12, 10], [10, 0], [20, 0]], -5, [], r"surface doubles back .* \(10, 0\)"),
        ([[0, 5], [9, 5], [9, 8], [9, 0], [20, 0]], -5, [], r"surface doubles back .* \(9, 0\)"),
        ([[0, 10], [0, 0]], -5, [], "surface has no width"),
        ([[0, 10], [5, np.nan]], -5, [], "surface must be a list"),
        (SLOPE, 2, [], "base is at y = 2"),
        (SLOPE, -5, [[[0, -1], [40, -3]], [[0, -3], [40, -1]]], r"soil\[2\].top crosses .* x = 40"),
        (SLOPE, -5, [[[0, -8], [40, -8]]], r"soil\[1\] lies nowhere"),
        (SLOPE, -5, [[[0, 20], [40, 20]]], r"soil\[0\] lies nowhere"),
    ],
)
def test_bad_sections_are_refused_with_the_place(surface, base, tops, message):
    with pytest.raises(ValueError, match=message):
        CrossSection(surface, base, tops)
