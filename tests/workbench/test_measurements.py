"""Cases whose fields are conditioned on measurements."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import betafield
from betafield.problem.analysis import check

SLOPE = {
    "model": {
        "type": "slope",
        "surface": [[0, 4], [6, 4], [14, 0], [20, 0]],
        "base": -4,
        "element_size": 2.0,
        "soil": [{"unit_weight": 18, "cohesion": "su", "friction_angle": 0}],
    },
    "variables": {
        "su": {"distribution": "lognormal", "mean": 20, "cov": 0.3, "field": {"scale": [30, 4]}}
    },
    "limit_state": {"g": "factor_of_safety - 1"},
}


def measured(**keys):
    return {**SLOPE, "measurements": [{"of": "su", **keys}]}


@pytest.fixture(autouse=True)
def soundings(tmp_path, monkeypatch):
    """One whose strength is 30 kPa throughout, with Nkt = 10 and a unit weight of 20."""
    monkeypatch.chdir(tmp_path)
    rows = [f"{depth:.1f},{(300 + 20 * depth) / 1000:.4f}" for depth in np.arange(1, 60) / 10]
    Path("cpt.csv").write_text("\n".join(["depth (m),qc (MPa)", *rows]))
    Path("soft.csv").write_text("\n".join(["depth (m),qc (MPa)", *rows[:40], "4.1,0.01"]))
    Path("lab.csv").write_text("x,y,value\n3,1,18\n5,0,22\n3,1,25\n")


@pytest.mark.parametrize("method", ["form", "subset"])
def test_methods_find_the_probability_given_a_noisy_measurement(method):
    Path("first.py").write_text("def first(r):\n    return {'strength': r[:, 0]}\n")
    model = {"type": "python", "file": "first.py", "function": "first", "vectorised": True}
    model |= {"inputs": {"r": "r"}, "outputs": ["strength"], "grid": {"cells": [4], "lengths": [4]}}
    field = {"length": 1, "average": False}
    result = betafield.run(
        {
            "model": model,
            "variables": {"r": {"distribution": "normal", "mean": 10, "std": 2, "field": field}},
            "measurements": [{"of": "r", "points": [[1.5, 12]], "noise_std": 1}],
            "limit_state": {"g": "strength - 7"},
            "method": {"name": method},
        },
        jobs=1,
    )
    exact = norm.cdf(7, 10 + 2 * 0.8 / np.e, 2 * np.sqrt(1 - 0.8 / np.e**2))
    assert result.pf == pytest.approx(exact, rel=1e-3 + 4 * (result.cov or 0))


def test_a_sounding_stands_on_the_ground_and_gives_its_strength():
    case = measured(soundings=[{"file": "cpt.csv", "x": 10}], nkt=10, unit_weight=20)
    problem = check(case).problem
    (part,) = problem.measured.parts
    assert part.readings.points[[0, -1]] == pytest.approx(np.array([[10, 1.9], [10, -3.9]]))
    assert part.readings.values == pytest.approx(30)
    mean, std = problem.variables.moments("su")
    distance = np.abs(problem.variables.cells.centres[:, 0] - 10)
    assert mean[distance < 1] == pytest.approx(30, rel=0.05)
    assert mean[distance > 8].max() < 28
    assert std[distance < 1].max() < std[distance > 8].min()


def test_the_gradient_reaches_the_normals_of_a_conditioned_case():
    variables = check(measured(table="lab.csv", noise_cov=0.2)).problem.variables
    u, step = np.random.default_rng(1).standard_normal((2, 1, variables.dimension))
    slope = (variables(u + 1e-6 * step)["su"] - variables(u - 1e-6 * step)["su"]).sum() / 2e-6
    values = variables(u)
    gradient = variables.adjoint(u, values, {"su": np.ones_like(values["su"])})
    assert gradient[0] @ step[0] == pytest.approx(slope, rel=1e-5)


def test_conditioned_means_move_to_another_mesh_as_averages():
    variables = check(measured(points=[[3, 1, 35]])).problem.variables
    means, (x, y) = variables.means, variables.cells.centres.T
    same = variables.at(means, {"x": x[None], "y": y[None]})["su"]
    whole = variables.at(means, {"x": x[None, :1], "y": y[None, :1]})["su"]
    assert same == pytest.approx(means["su"])
    assert whole[0] == pytest.approx(np.average(means["su"][0], weights=variables.cells.weights))


def test_a_trend_is_taken_out_of_the_readings():
    case = measured(of="su * (1 - y / 10)", points=[[3, -2, 36]])
    (part,) = check(case).problem.measured.parts
    assert part.values == pytest.approx(np.log(1.5 * 1.09**0.5) / np.log(1.09) ** 0.5)


def test_measurements_that_are_not_in_use_change_nothing():
    off, none = (check(case).problem for case in (measured(table="lab.csv", use=False), SLOPE))
    u = np.ones((1, none.variables.dimension))
    assert (off.variables(u)["su"] == none.variables(u)["su"]).all()


def test_noisy_measurements_that_conflict_are_used_with_a_warning():
    assert "far more than" in " ".join(check(measured(table="lab.csv", noise_cov=0.01)).warnings)
    assert not check(measured(table="lab.csv", noise_cov=0.2)).warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": "lab.csv"}, "lab.csv, line 4: the value 25 conflicts with 18.*lab.csv, line 2"),
        ({"soundings": [{"file": "cpt.csv", "x": 25}]}, "cpt.csv, line 2.*outside the section"),
        ({"soundings": [{"file": "cpt.csv", "x": 3, "surface": 40}]}, "Correct its surface"),
        ({"soundings": [{"file": "soft.csv", "x": 3}]}, "soft.csv, line 42.*lognormal field su"),
        ({"soundings": "cpt.csv"}, "has no position"),
        ({"soundings": [{"file": "cpt.csv", "x": 3, "name": "A"}]}, 'no sounding "A"'),
        ({"soundings": [{"file": "cpt.csv", "x": 3}], "depths": [8, 9]}, "within depths"),
        ({"soundings": "none.gef"}, "none.gef"),
        ({"points": [[3, 1, -5]]}, r"points\[0\]: -5 cannot be of the lognormal"),
        ({"points": [[18, 3, 20]]}, r"points\[0\]: the point \(18, 3\) is outside"),
        ({"points": [[3, 20]]}, r"must be \[x, y, value\]"),
        ({"points": [[3, 1, 20]], "nkt": 15}, "nkt: this is for soundings"),
        ({"points": [[3, 1, 20]], "noise_cov": 0.1, "noise_std": 1}, "not both"),
        ({"points": [[3, 1, 20]], "of": "(su - 20) ** 2"}, "rise or fall steadily"),
        ({"points": [[3, 1, 20]], "of": "cu"}, r"measurements\[0\].of: "),
        ({"point": [[3, 1, 20]]}, 'Did you mean "points"'),
        ({}, "nothing is measured"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(betafield.InputError, match=message):
        check(measured(**keys))
