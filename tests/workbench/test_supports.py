"""Cracks, bars, walls and piles, on coarse meshes. benchmarks/supports.py has the default ones."""

import re

import numpy as np
import pytest

import betafield
from answers.files.mesh_files import WRITERS, slope_grid
from answers.known_slopes import simple, soil
from answers.known_supports import (
    ANCHOR,
    KNOWN_SUPPORTS,
    NAILS,
    SUPPORTED,
    cutting,
    das,
    in_random_soil,
    section,
    vertical_cut,
)
from betafield.base.cores import Workers
from betafield.base.errors import InputError
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator

FIXED = {"method": {"name": "deterministic"}}
KNOWN = {known.name: known for known in KNOWN_SUPPORTS}
ANCHORED = SUPPORTED["anchored"] | {"element_size": 2.5}


def solved(model):
    problem = check({"model": model, **FIXED}).problem
    problem.model.prepare()
    found = problem.at_means()
    names = [x.names([found[key]])[0] for key, x in problem.categorical.items()]
    return found["factor_of_safety"], *names


def evaluator_of(case):
    problem = check(case).problem
    problem.model.prepare()
    return Evaluator(problem, Workers()), problem.variables.dimension


@pytest.mark.parametrize(
    "name", ["cutting, nailed", "ACADS 1b, full crack", "Cai-Ugai, 4 diameters", "Das' wall"]
)
def test_known_answers(name):
    known = KNOWN[name]
    found = solved(known.model | {"element_size": 0.8})[0]
    assert found == pytest.approx(known.factor, rel=known.tolerance)


FLOODED = [[-12, 6], [0, 6], [0, 3], [1, 3]]


def propped(force, water):
    return section(
        [[-12, 6], [0, 6], [0, 0], [1, 0]],
        0,
        soil(0, 30, 20),
        element_size=0.6,
        wall=[dict(points=[[0, 6], [0, 0]], moment=1000, interface=0)],
        strut=[dict(points=[[0, 6], [5, 6]], strength=2 * force, spacing=2)],
        line_load=[dict(point=[0, 3], horizontal=14)],
        **({"water_table": water} if water else {}),
    )


@pytest.mark.parametrize("water", [None, FLOODED])
def test_a_smooth_wall_that_turns_about_its_foot_takes_rankines_thrust(water):
    """Moments about the foot, with Ka = 1/3, give the strut's force at F = 1."""
    moment = (20 - 9.81 * bool(water)) / 3 * 6**3 / 6 + 9.81 * bool(water) * (6**3 - 3**3) / 6
    assert solved(propped(moment / 6 + 7, water)) == (pytest.approx(1, rel=0.01), "rupture")


def test_an_inclined_load_on_clay_has_greens_capacity():
    c, h = 20, 0.5
    pressure = c * (1 + np.pi / 2 + np.arccos(h) + np.sqrt(1 - h**2))
    level = section([[0, 3], [12, 3]], 0, soil(c), element_size=0.3)
    strip = level | {"surcharge": [dict(x=[4, 6], pressure=pressure, horizontal=h * c)]}
    line = level | {"line_load": [dict(x=5, width=2, force=2 * pressure, horizontal=2 * h * c)]}
    assert solved(strip)[0] == pytest.approx(1, rel=0.03)
    assert solved(line) == pytest.approx(solved(strip), rel=0.003)


@pytest.mark.parametrize("name", ["crack", "nails", "piles", "anchored", "smooth"])
def test_each_law_agrees_with_the_cone_programme(name, monkeypatch):
    evaluator, dimension = evaluator_of(in_random_soil(SUPPORTED[name], element_size=3))
    u = np.random.default_rng(1).standard_normal((2, dimension))
    split = evaluator.evaluate(u).outputs
    assert not evaluator.events["fallback"]
    monkeypatch.setattr("betafield.fem.limit.problem._PATIENCE", 0.001)
    twin = evaluator.evaluate(u).outputs
    assert evaluator.events["fallback"] == 2
    assert split["factor_of_safety"] == pytest.approx(twin["factor_of_safety"], rel=0.005)
    if name == "piles":
        assert list(split["failure_mode"]) == list(twin["failure_mode"])


def wall_with(**changes):
    return ANCHORED | {"wall": [ANCHORED["wall"][0] | changes]}


WET = {"water_table": [[0, "7.2 + v"], [10, "7.2 + v"], [20, 3]]}
VARIED = {
    "tension": cutting("4 * v"),
    "crack": SUPPORTED["crack"] | {"crack": {"depth": 3, "water": "0.7 * v"}},
    "pores in a crack": SUPPORTED["crack"] | WET | {"crack": {"depth": 3, "water": 1}},
    "strength": cutting(reinforcement=[NAILS | {"strength": "10 * v * (1 + y / 10)"}]),
    "bond": cutting(reinforcement=[NAILS | {"bond": "4 * v", "divided": True}]),
    "head": cutting(reinforcement=[NAILS | {"head": "10 * v", "bond": 3, "length": 15}]),
    "moment": wall_with(moment="60 * v"),
    "interface": wall_with(interface="0.5 * v"),
    "soil at a wall": ANCHORED | {"soil": [soil("3 * v", "30 * v", 19)]},
    "soil at piles": SUPPORTED["piles"] | {"soil": [soil("10 * v", "20 * v")]},
    "loads": ANCHORED | {"line_load": [dict(point=[0, -8], horizontal="60 * v")]},
}


@pytest.mark.parametrize("name", VARIED)
def test_the_gradient_matches_differences_and_the_bound_follows_it(name):
    evaluator, _ = evaluator_of(
        {
            "model": VARIED[name] | {"element_size": 2.5, "tolerance": 0.001},
            "variables": {"v": {"distribution": "normal", "mean": 1, "std": 0.1}},
            "limit_state": {"g": "factor_of_safety - 1"},
        }
    )
    u = np.linspace(-1, 1, 15)[:, None]
    found, slopes = evaluator._with_gradient(u)
    change = found.g[-1] - found.g[0]
    assert abs(change) > 0.002
    assert np.trapezoid(slopes[:, 0], u[:, 0]) == pytest.approx(change, rel=0.05, abs=3e-4)
    bound = evaluator._with_bound(u[3::4], None)[1](u)
    assert bound == pytest.approx(found.g, abs=0.15 * abs(change))


@pytest.mark.parametrize(
    ("model", "failure"),
    [
        (VARIED["strength"], "rupture"),
        (VARIED["bond"], "pull-out"),
        (VARIED["head"], "head"),
        (VARIED["moment"], "hinge"),
        (SUPPORTED["piles"], "flow between piles"),
        (das(), "soil"),
        (propped(10, FLOODED), "rupture"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_what_failed(model, failure):
    constant = {"v": {"distribution": "constant", "mean": 1}}
    problem = check({"model": model | {"element_size": 2}, "variables": constant, **FIXED}).problem
    problem.model.prepare()
    assert problem.categorical["failure_mode"].names([problem.at_means()["failure_mode"]]) == [
        failure
    ]


def test_a_wall_that_has_rusted_away_fails_without_the_cone_programme():
    result = betafield.run({"model": das(moment=1) | {"element_size": 1}, **FIXED})
    assert result.outputs["factor_of_safety"]["value"] < 0.4
    assert result.outputs["failure_mode"]["name"] == "hinge"
    assert "found only roughly" in " ".join(result.warnings)


def test_a_vertical_cut_with_no_tension_nears_druckers_height_and_says_so():
    result = betafield.run({"model": vertical_cut(0) | {"element_size": 0.5}, **FIXED})
    assert 1 < result.outputs["factor_of_safety"]["value"] < 1.1
    assert "A thin slab topples" in " ".join(result.warnings)


def test_a_row_is_its_bars_whichever_way_the_slope_faces():
    row = dict(strength=60, bond=12)
    levels = row | dict(levels=[5, 7, 9], length=8)
    stepped = row | dict(points=[[17, 5], [9, 5]], count=3, step=[-1, 2])
    first, second = (cutting(reinforcement=[x], element_size=1) for x in (levels, stepped))
    surface = [[-26, 3], [-18, 3], [-14, 11], [0, 11]]
    mirrored = section(surface, 0, *first["soil"], reinforcement=[levels], element_size=1)
    assert solved(second)[0] == pytest.approx(solved(first)[0], rel=1e-6)
    assert solved(mirrored)[0] == pytest.approx(solved(first)[0], rel=0.01)


@pytest.mark.parametrize("model", [cutting(None), simple(10, 14, 20, 12, 5, soil(40))])
def test_a_result_says_what_it_owes_to_tension(model):
    model = model | {"element_size": 1}
    cut = model | {"soil": [model["soil"][0] | {"tensile_strength": 0}]}
    whole, without = (betafield.run({"model": x, **FIXED}) for x in (model, cut))
    said = float(re.search(r"would fall by about (\d+) %", " ".join(whole.notes))[1])
    a, b = (x.outputs["factor_of_safety"]["value"] for x in (whole, without))
    assert said == pytest.approx(100 * (1 - b / a), abs=1.5)
    assert "tension" not in " ".join(without.notes)


def test_the_report_and_check_draw_the_supports(tmp_path):
    case = {"model": wall_with(moment=60) | {"crack": {"depth": 1}}, **FIXED}
    summary = " ".join(betafield.check(case).summary().split())
    assert "free length 8 m" in summary and "1 head on a wall" in summary
    model = check(case).problem.model
    model.prepare()
    (view,) = model.inspect(model.means).views
    assert "What fails: hinge" in view.caption and "up to 60 kNm" in view.caption
    lines = view.figure().axes[0].lines
    assert sum(len(line.get_xdata()) for line in lines if line.get_marker() == "o") >= 1
    assert len(model.sketch(model.means).figure().axes[0].lines) == 2


def test_a_wall_in_a_mesh_file_must_lie_on_its_elements_sides(tmp_path):
    WRITERS["2.msh"](tmp_path / "m.msh", *slope_grid(n=2))
    model = {"type": "slope", "mesh": str(tmp_path / "m.msh"), "soil": [soil(10, 20)]}
    on, across = ([dict(points=[[12, 10], [x, 0]], moment=300)] for x in (32, 12))
    # Nothing holds it to the face, so it changes nothing.
    assert solved(model | {"wall": on})[0] == pytest.approx(solved(model)[0], rel=0.005)
    with pytest.raises(InputError, match=r"wall\[0\]\.points: only 0% of it lies on the sides"):
        solved(model | {"wall": across})


def test_seepage_goes_round_a_buried_wall():
    dike = [[0, 0], [8, 0], [16, 4], [20, 4], [28, 0], [36, 0]]
    model = section(dike, -4, soil(3, 30), seepage={"left": 3.5, "right": 0}, element_size=1)
    # With no moment, it can help only by keeping the water back.
    wall = [dict(points=[[18, 4], [18, -4]], moment=0)]
    dry = solved(model | {"seepage": {"left": 0, "right": 0}})[0]
    assert solved(model)[0] < 0.92 * dry
    assert solved(model | {"wall": wall})[0] == pytest.approx(dry, rel=0.02)


def test_a_run_shares_pf_among_the_ways_to_fail():
    row = NAILS | {"strength": "steel", "bond": "bond"}
    law = {"distribution": "lognormal", "cov": 0.5}
    case = {
        "model": cutting(reinforcement=[row], element_size=2.5),
        "variables": {"steel": law | {"mean": 20}, "bond": law | {"mean": 4}},
        "limit_state": {"g": "factor_of_safety - 1.2"},
        "method": {"name": "monte_carlo", "samples": 200},
    }
    result = betafield.run(case, jobs=1)
    shares, failed = result.outputs["failure_mode"]["shares"], result.samples["g"] <= 0
    assert set(shares) == {"rupture", "pull-out"} and min(shares.values()) > 0.1
    ratio = (result.samples["steel"] / result.samples["bond"])[failed]
    ruptured = result.samples["failure_mode"][failed] == 2
    assert np.median(ratio[ruptured]) < 0.6 * np.median(ratio[~ruptured])


def test_eurocode_7_takes_a_cautious_bond_and_says_what_it_does_not_factor():
    bond = {"distribution": "normal", "mean": 12, "std": 2}
    case = {"model": nails(bond="bond"), "variables": {"bond": bond}, "eurocode7": {}, **FIXED}
    result = betafield.run(case)
    found = result.to_dict()["eurocode7"]["characteristic"]
    assert found == {"bond": pytest.approx(12 - 1.645 * 2, rel=1e-3)}
    assert "does not reach the supports" in " ".join(result.warnings)


def nails(**changes):
    return cutting(reinforcement=[NAILS | changes], element_size=2)


def bar(points, **more):
    return cutting(reinforcement=[dict(points=points, strength=50, **more)], element_size=2)


PILE = dict(points=[[5, 11], [5, 1]], diameter=1, spacing=3, moment=500)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (bar([[20, 8], [10, 6]]), r"reinforcement\[0\]\.points: it lies outside the soil at \(20"),
        (bar([[10, 6], [10, 6]]), r"reinforcement\[0\]\.points: it has next to no length"),
        (bar([[10, 6], [5, 6]], count=3), r"both count and step"),
        (bar([[10, 6], [5, 6]], dip=3), r"reinforcement\[0\]\.dip: this does not go with points"),
        (nails(length=8000), r"reinforcement\[0\]\.length: it lies outside the soil"),
        (nails(levels=[2]), r"reinforcement\[0\]\.levels: no face is at y = 2"),
        (nails(free_length=3), r"reinforcement\[0\]: the anchor's head .* meets no wall"),
        (ANCHORED | {"reinforcement": [ANCHOR | {"free_length": 30}]}, r"free_length: it leaves"),
        (wall_with(points=[[0, 0], [0, 0]]), r"wall\[0\]\.points: it has next to no length"),
        (wall_with(points=[[0, 2], [0, -9]]), r"wall\[0\]\.points: it lies outside the soil"),
        (wall_with(points=[[0, 0], [0, -9], [0, -4]]), r"wall\[0\]\.points: it doubles back"),
        (wall_with(points=[[-0.13, 0], [-0.13, -9]]) | {"element_size": 0.8}, r"runs just beside"),
        (wall_with(interface=30), r"wall\[0\]\.interface: must be 0 or more and at most 1"),
        (ANCHORED | {"wall": ANCHORED["wall"] * 2}, r"wall\[1\]\.points: this wall meets"),
        (nails() | {"strut": [dict(points=[[17, 5], [22, 5]], strength=9)]}, r"strut\[0\]\.points"),
        (nails() | {"pile": [PILE | {"spacing": 1}]}, r"pile\[0\]\.spacing: it is from centre"),
        (nails() | {"line_load": [dict(x=-3, force=9)]}, r"line_load\[0\]\.x: .* overhangs"),
        (nails() | {"line_load": [dict(point=[3, 11], force=9)]}, r"line_load\[0\]\.point"),
        (nails() | {"crack": {"depth": 200}}, r"crack\.depth: the soil is only"),
        (nails() | {"water_table": [[0, 5], [9, 5], [9, 3]]}, r"step only at a wall"),
        (nails() | {"solver": "viscoplastic"}, r"solver: this one knows no supports"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_bad_input_is_refused_with_its_key(model, message):
    with pytest.raises(InputError, match=message):
        check({"model": model, **FIXED})


@pytest.mark.parametrize(
    ("model", "key"),
    [
        (nails(strength=60_000), r"strength is 60000, which is unusual"),
        (nails(strength=0.06), r"strength is 0.06, which is unusual"),
        (nails(strength=500, bond=1), r"strength is \d+ times what its bond can hold"),
        (wall_with(moment=2e5), r"moment is 200000, which is unusual"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_wrong_unit_is_warned_of(model, key):
    assert re.search(key, " ".join(check({"model": model, **FIXED}).warnings))
