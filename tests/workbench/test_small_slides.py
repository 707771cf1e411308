"""A section is as weak as its weakest face, however small, and level ground cannot fail."""

import math

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import betafield
from answers.known_slopes import soil
from betafield.fem.meshes.faces import faces_of


def solved(surface, base, *soils, **more):
    model = {"type": "slope", "surface": surface, "base": base, "soil": list(soils)} | more
    return betafield.run({"model": model, "method": {"name": "deterministic"}}, jobs=1)


def factor(*section, **more):
    return solved(*section, **more).outputs["factor_of_safety"]["value"]


def test_a_step_of_1_m_beside_a_slope_of_40_m_governs():
    surface = [[0, 40], [40, 40], [160, 0], [180, 0], [180, -1], [220, -1]]
    result = solved(surface, -13, soil(2, 30))
    # Chen (1975): a vertical cut stands to γH/c = 3.83 tan(45° + φ/2), here with both reduced.
    f = result.outputs["factor_of_safety"]["value"]
    reduced = math.atan(math.tan(math.radians(30)) / f)
    assert 20 * f / 2 == pytest.approx(3.83 * math.tan(math.pi / 4 + reduced / 2), rel=0.07)
    assert f < 0.82
    assert result.outputs["sliding_volume"]["value"] < 1


def test_a_cut_of_3_m_in_a_hillside_of_100_m_governs():
    surface = [[0, 100], [50, 100], [250, 50], [253, 47], [259, 47], [450, 0], [500, 0]]
    assert factor(surface, -20, soil(1, 30)) == pytest.approx(0.90, rel=0.03)


def test_a_ditch_in_soft_ground_beside_a_high_fill_governs():
    fill = [[0, 25], [30, 25], [105, 0]]
    ditch = [[130, 0], [130.4, -0.8], [132.4, -0.8], [132.8, 0]]
    soft = soil(2.5, 0, 15) | {"top": [[0, -8], [115, -8], [120, 0], [160, 0]]}
    alone = factor([[126, 0], *ditch, [137, 0]], -3, soil(2.5, 0, 15))
    assert alone < 1.2
    whole = factor([*fill, *ditch, [160, 0]], -8, soil(60, 35), soft)
    assert whole == pytest.approx(alone, rel=0.03)


def test_a_narrow_load_on_a_high_slope_punches_at_prandtls_pressure():
    load = [{"x": [10, 10.5], "pressure": 4000}]
    whole = factor([[0, 30], [40, 30], [130, 0], [160, 0]], -10, soil(400, 0), surcharge=load)
    assert whole == pytest.approx((2 + math.pi) * 400 / 4000, rel=0.03)


@st.composite
def stepped_ground(draw):
    """A gentle slope 40 m high, with steps from 0.4 m. Also each step's own stretch of ground."""
    points, windows = [np.array([0.0, 40]), np.array([30.0, 40])], []
    count = draw(st.integers(1, 3))
    for _ in range(count):
        points.append(points[-1] + np.array([draw(st.floats(2.5, 4)), -1]) * 40 / count)
        height = 0.4 * 15 ** draw(st.floats(0, 1))
        run = height * draw(st.sampled_from([0, 0.2, 0.6, 1.2]))
        moves = [[3 * height, 0], [run, height * draw(st.sampled_from([-1, 1]))], [3 * height, 0]]
        points += list(points[-1] + np.cumsum(moves, axis=0))
        windows.append((np.array(points[-4:]).round(6), height))
    points.append(points[-1] + [30, 0])
    least = min(height for _, height in windows)
    strength = soil(least * draw(st.floats(1, 4)), draw(st.floats(25, 38)))
    return np.array(points).round(6), windows, strength


def excess_over_its_steps(case):
    surface, windows, strength = case
    alone = [factor(line.tolist(), line[:, 1].min() - h, strength) for line, h in windows]
    return factor(surface.tolist(), surface[:, 1].min() - 12, strength) / min(alone) - 1


@settings(max_examples=4)
@given(stepped_ground())
def test_no_section_is_safer_than_one_of_its_steps_alone(case):
    assert excess_over_its_steps(case) < 0.03


def test_a_step_that_a_mesh_file_cannot_resolve_is_named(tmp_path):
    surface = [[0, 10], [10, 10], [30, 0], [36, 0], [36.3, -0.5], [50, -0.5]]
    x, path = np.array([0, 5, 10, 15, 20, 25, 30, 36, 36.3, 43, 50]), tmp_path / "section.vtu"
    y = np.linspace(-5, np.interp(x, *np.transpose(surface)), 4)
    points = np.c_[np.tile(x, 4), y.ravel(), 0 * y.ravel()]
    first = np.arange(y.size).reshape(y.shape)[:-1, :-1].reshape(-1, 1)
    meshio.write_points_cells(path, points, [("quad", first + np.array([0, 1, 12, 11]))])
    model = {"type": "slope", "mesh": str(path), "find_supports": True, "soil": [soil(5, 25)]}
    result = betafield.run({"model": model, "method": {"name": "deterministic"}})
    assert any("face of 0.5 m at x = 36 has too few" in text for text in result.warnings)
    assert not any("too few" in text for text in solved(surface, -5, soil(5, 25)).warnings)


def test_the_ripples_of_a_survey_are_no_faces():
    x = np.linspace(0, 100, 201)
    y = np.interp(x, [0, 30, 70, 100], [20, 20, 0, 0])
    rough = y + np.random.default_rng(0).uniform(-0.03, 0.03, len(x))
    assert min(face.height for face in faces_of(np.c_[x, rough])) > 15


@pytest.mark.parametrize(
    ("surface", "soils", "more"),
    [
        ([[0, 0], [40, 0]], [soil(10, 25)], {}),
        ([[0, 0], [40, 0]], [soil(0, 30)], {"water_table": [[0, -1], [40, -1]]}),
        ([[0, 0], [40, 0]], [soil(30, 0)], {}),
        ([[0, 2], [10, 2], [30, 0], [40, 0]], [soil(50_000, 40)], {}),
    ],
)
def test_a_section_that_cannot_fail_says_so_without_the_fallback(surface, soils, more, monkeypatch):
    monkeypatch.setattr("betafield.fem.limit.problem.Twin", None)
    result = solved(surface, -10, *soils, element_size=2, **more)
    assert any("cannot fail" in warning for warning in result.warnings)
    assert result.status == "converged"
    assert result.outputs["sliding_volume"]["value"] == 0


def test_a_limit_state_of_large_slides_is_warned_of():
    g = {"limit_state.g": "max(factor_of_safety - 1, 100 - sliding_volume)"}
    assert "hides a large one" in " ".join(betafield.check("slope-clay", changes=g).warnings)
    assert not betafield.check("slope-clay").warnings


@pytest.mark.parametrize(("start", "warned"), [(0, True), (100, False)])
def test_a_water_table_in_other_coordinates_is_warned_of(start, warned):
    model = {
        "type": "slope",
        "surface": [[100, 10], [110, 10], [130, 0], [140, 0]],
        "base": -5,
        "water_table": [[start, 6], [start + 40, 0]],
        "soil": [soil(5, 25)],
    }
    found = betafield.check({"model": model, "method": {"name": "deterministic"}}).warnings
    assert any("water_table lies wholly outside" in text for text in found) == warned
