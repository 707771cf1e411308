import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import betafield
from answers.files.mesh_files import WRITERS, slope_grid
from answers.known_slopes import ACADS_LAYERS, KNOWN_SLOPES, acads, simple, soil
from betafield.base.cores import Workers
from betafield.base.errors import InputError
from betafield.models.slope.modes import Modes
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator

FIXED = {"method": {"name": "deterministic"}}
SURFACE = [[0, 10], [12, 10], [32, 0], [42, 0]]


def section(*soils, **more):
    soils = list(soils) or [soil(10, 25)]
    return {
        "type": "slope",
        "surface": SURFACE,
        "base": -4,
        "element_size": 2,
        "soil": soils,
    } | more


def at_means(model):
    problem = check({"model": model, **FIXED}).problem
    problem.model.prepare()
    return problem.at_means()


def factor(model):
    return at_means(model)["factor_of_safety"]


# The plain slopes have tests of their own, and the classical solver takes too long.
GENERAL = [k for k in KNOWN_SLOPES[5:] if "solver" not in k.model]


@pytest.mark.parametrize("known", GENERAL, ids=str)
def test_reference_slopes(known):
    assert factor(known.model) == pytest.approx(known.factor, rel=known.tolerance)


def test_a_slope_and_its_mirror_image_shake_alike():
    def mirrored(line):
        return [[-x, y] for x, y in line]

    model = acads(*ACADS_LAYERS, seismic=0.15)
    soils = [s | ({"top": mirrored(s["top"])} if "top" in s else {}) for s in model["soil"]]
    other = model | {"surface": mirrored(model["surface"]), "soil": soils}
    assert at_means(other) == pytest.approx(at_means(model), rel=0.1)
    assert factor(other) == pytest.approx(factor(model), rel=0.005)
    assert factor(model | {"seismic_towards": "right"}) > 1.36


@pytest.mark.parametrize("ru", [0, 0.2])
def test_a_cohesionless_slope_tends_to_the_infinite_one(ru):
    exact = (1 - ru * 1.25) * math.tan(math.radians(35)) / 0.5
    model = simple(10, 20, 5, 0, 0, soil(0, 35, **({"ru": ru} if ru else {})))
    assert exact * 0.995 < factor(model) < exact * 1.03


def test_a_cut_in_clay_that_gains_strength_with_depth_slides_as_a_wedge():
    # A wedge at 45° gives F = 4 c̄ / γH for the mean c̄. It is exact as c at the top tends to 0.
    model = {"type": "slope", "surface": [[0, 10], [20, 10], [20, 0]], "base": 0}
    found = factor(model | {"soil": [soil("2 + 10 * (10 - y)")]})
    assert found == pytest.approx(4 * 52 / 200, rel=0.02)


def test_a_surcharge_on_level_clay_collapses_at_prandtls_load():
    model = section(soil(20), surface=[[0, 0], [12, 0]], surcharge=[{"x": [5, 7], "pressure": 100}])
    del model["element_size"]
    assert factor(model) == pytest.approx((2 + math.pi) * 20 / 100, rel=0.02)


def test_still_water_is_the_same_from_seepage_and_from_a_table():
    drawn = factor(section(water_table=[[0, 4], [42, 4]], element_size=1))
    found = factor(section(seepage={"left": 4, "right": 4}, element_size=1))
    assert found == pytest.approx(drawn, rel=0.005)
    assert factor(section(seepage={"left": 9, "right": 4}, element_size=1)) < 0.95 * drawn


def test_davis_is_below_the_classical_solver_and_that_below_associated_flow():
    model = simple(
        10, 10, 10, 10, 5, soil(10, 30, dilation_angle=0), element_size=2.5, tolerance=0.01
    )
    runs = [model, model | {"solver": "viscoplastic"}, model | {"soil": [soil(10, 30)]}]
    davis, classical, associated = map(factor, runs)
    assert davis < classical < associated
    rules = [dict(check({"model": m, **FIXED}).problem.model.describe())["Flow rule"] for m in runs]
    assert "Davis" in rules[0] and "viscoplastic" in rules[1] and rules[2].startswith("associated")


def test_a_slope_that_cannot_stand_gives_its_factor():
    result = betafield.run({"model": section(soil(1, 10)), **FIXED}, jobs=1)
    assert result.status == "converged"
    assert 0.35 < result.outputs["factor_of_safety"]["value"] < 0.6


def test_mesh_formats_agree_and_are_found_beside_the_case(tmp_path):
    soils = "".join(
        f'[[model.soil]]\nname = "{name}"\nunit_weight = 20\ncohesion = 10\nfriction_angle = 20\n'
        for name in ("upper", "lower")
    )
    factors = []
    for name, write in WRITERS.items():
        write(tmp_path / name, *slope_grid(n=4))
        text = f'[method]\nname = "deterministic"\n[model]\ntype = "slope"\nmesh = "{name}"\n'
        (tmp_path / "case.toml").write_text(text + soils)
        problem = check(tmp_path / "case.toml").problem
        problem.model.prepare()
        factors.append(problem.at_means()["factor_of_safety"])
    assert factors == pytest.approx([factors[0]] * 4, rel=1e-6)
    assert factors[0] == pytest.approx(1.38, rel=0.03)


def test_a_coarse_mesh_file_is_said_to_be_unsafe(tmp_path):
    WRITERS["2.msh"](tmp_path / "m.msh", *slope_grid(n=1))
    model = {"type": "slope", "mesh": str(tmp_path / "m.msh"), "soil": [soil(10, 20)]}
    warnings = betafield.run({"model": model, **FIXED}, jobs=1).warnings
    assert any("four times as many" in text and "unsafe side" in text for text in warnings)


def random_case(water, **method):
    """Every kind of input is random."""
    field = {"distribution": "lognormal", "cov": 0.2, "field": {"scale": [30, 8]}}
    number = {"distribution": "normal", "cov": 0.1}
    seeping = {"permeability": "k"} if water == "seepage" else {}
    upper = soil("c", "phi", "gamma", **seeping) | ({"ru": "k / 5"} if water == "ru" else {})
    lower = soil("1.5 * c", "phi - 4", 19, top=[[0, 3], [42, -2]])
    model = section(upper, lower | ({"permeability": "k ** 2"} if seeping else {}), seismic="kh")
    model["surcharge"] = [{"x": [4, 11], "pressure": "q"}]
    if seeping:
        model["seepage"] = {"left": "h", "right": "h / 5"}
    else:
        model["water_table"] = [[0, "h"], [25, "h / 2"], [42, 1]]
    variables = {name: field | {"mean": m} for name, m in {"c": 10, "phi": 26, "k": 1}.items()}
    variables |= {n: number | {"mean": m} for n, m in dict(gamma=19, kh=0.05, q=30, h=7).items()}
    limit = {"g": "factor_of_safety - 1"}
    return {"model": model, "variables": variables, "limit_state": limit, "method": method}


def limit_state(case):
    problem = check(case).problem
    problem.model.prepare()
    return problem, Evaluator(problem, Workers())


@pytest.mark.parametrize("water", ["ru", "seepage"])
def test_the_gradient_matches_differences_for_every_variable(water):
    case = random_case(water)
    case["model"]["tolerance"] = 1e-4
    problem, evaluator = limit_state(case)
    u = 0.5 * np.random.default_rng(0).standard_normal((1, problem.variables.dimension))
    gradient = evaluator._with_gradient(u)[1][0]
    steps = np.zeros((7, u.size))
    for step, columns in zip(steps, problem.variables.columns.values(), strict=True):
        step[columns] = 0.2 * gradient[columns] / np.linalg.norm(gradient[columns])
    up, down = np.split(evaluator.evaluate(u + np.vstack([steps, -steps])).g, 2)
    assert (up - down) / 2 == pytest.approx(steps @ gradient, rel=0.08, abs=1e-4)


def bound_minus_g(case):
    """At new points, after solving as many."""
    problem, evaluator = limit_state(case)
    known, new = np.random.default_rng(0).standard_normal((2, 32, problem.variables.dimension))
    return evaluator._with_bound(known, None)[1](new) - evaluator.evaluate(new).g


def test_the_bound_is_close_with_friction():
    case = random_case("ru")
    case["variables"]["gamma"]["cov"] = 0.04
    assert abs(bound_minus_g(case)).mean() < 0.02


def test_the_bound_is_strict_without_friction():
    case = random_case("ru")
    case["model"]["soil"] = [soil("4 * c", 0, "gamma"), soil("40 * k", top=[[0, 3], [42, -2]])]
    case["model"] |= {"seismic": 0.05, "water_table": [[0, 7], [42, 1]]}
    gaps = bound_minus_g(case)
    assert gaps.min() > -0.006
    assert gaps.mean() < 0.05


def test_the_manuals_examples_run(capsys):
    text = (Path(__file__).parents[2] / "docs" / "slopes.md").read_text(encoding="utf-8")
    case = tomllib.loads(re.search(r"```toml\n(.*?)```", text, re.S)[1])
    result = betafield.run(case | FIXED, jobs=1)
    assert 1 < result.outputs["factor_of_safety"]["value"] < 2
    exec(re.search(r"```python\n(.*?)```", text, re.S)[1], {})
    assert 1 < float(capsys.readouterr().out.strip("[]\n")) < 2


def test_coarser_meshes_follow_the_fine_one():
    case = random_case("seepage")
    case["model"]["element_size"] = 0.9
    problem, evaluator = limit_state(case)
    u = np.random.default_rng(0).standard_normal((6, problem.variables.dimension))
    coarse, restrict = problem.model.coarser()[-1]
    coarse.prepare()
    rough = evaluator._on_coarser(coarse.solve, restrict, u).g
    assert coarse.cells.size < problem.model.cells.size / 2
    assert rough == pytest.approx(evaluator.evaluate(u).g, abs=0.05)


@pytest.mark.parametrize("water", ["ru", "seepage"])
def test_results_and_modes_do_not_depend_on_the_jobs(water):
    case = random_case(water, name="monte_carlo", samples=50)
    case["limit_state"]["g"] = "factor_of_safety - 1.1"
    case["model"]["element_size"] = 3
    one, three = (betafield.run(case, jobs=jobs) for jobs in (1, 3))
    assert one.to_dict() == three.to_dict()
    labels = [[figure.get_label() for figure in result.figures()] for result in (one, three)]
    assert labels[0] == labels[1] and "median slide" in " ".join(labels[0])
    assert len(one.plot("how it fails").axes) == 6


def test_modes_show_a_shift_to_small_slides_as_failure_gets_rarer():
    factors = np.linspace(0.8, 1.6, 801)
    # Most of the failed rows are large slides, but they carry almost none of the weight.
    small = (factors <= 1) & (np.arange(801) % 3 == 0)
    weights = np.where((factors <= 1) & ~small, 1e-9, 1 / 801)
    modes = Modes.of(factors, np.where(small, 30, 400), np.where(small, 2, 12), weights)
    assert sum(rows.sum() for _, rows in modes.bands()) == 801
    assert "median slide has 30 m³" in modes.caption and "median slide has 400 m³" in modes.caption
    for axes in modes.figure().axes:
        shares = np.array([[bar.get_width() for bar in bars] for bars in axes.containers])
        assert [shares[0, 0], shares[-1, -1]] == pytest.approx([100, 100], abs=0.01)


LAYER = soil(10, 25, top=[[0, 0], [42, -3]])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (section(surface=[[0, 10], [12, 10], [9, 0], [20, 0]]), r"model.surface: doubles back"),
        (section(soil(5, 30), LAYER, soil(9, top=[[0, -3], [42, -1]])), r"soil\[2\].top: crosses"),
        (section(soil(5, 30), soil(9)), r"soil\[1\].top: this key is missing"),
        (section(LAYER), r"soil\[0\].top: "),
        (section(height=10), "model.height: this does not go with model.surface"),
        (section(base=None), "model.base: this key is missing"),
        (section(element_size=1e-4), "model.element_size: the mesh would have"),
        (section(element_size=-1), "model.element_size: must be"),
        (section(soil(0, 0)), r"soil\[0\].cohesion: must be greater than 0"),
        (section(soil(5, 95)), r"soil\[0\].friction_angle: must be 0 or more and under 80"),
        (section(soil(5, 20, dilation_angle=25)), r"soil\[0\].dilation_angle: must be"),
        (section(soil(5, 20, ru=30)), r"soil\[0\].ru: must be"),
        (section(soil(5, 20, permeability=1)), r"soil\[0\].permeability: only model.seepage"),
        (section(soil(5, 30), LAYER, seepage={"left": 5, "right": 0}), "seepage needs it"),
        (section(water_table=[[0, 5], [20, 3], [10, 0], [42, 0]]), r"water_table\[2\]: .* back"),
        (section(water_table=[[0, "y"], [42, 0]]), r"water_table\[0\]\[1\]: this is one number"),
        (section(surcharge=[{"x": [50, 60], "pressure": 9}]), r"surcharge\[0\].x: there is no"),
        (section(surface=[[0, 0], [9, 4], [20, 0]], seismic=0.1), "model.seismic_towards"),
        ({"type": "slope", "mesh": "none.msh", "soil": [soil(9)]}, "model.mesh: none.msh: there"),
    ],
)
def test_bad_input_names_its_key(model, message):
    with pytest.raises(InputError, match=message):
        check({"model": model, **FIXED})


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (section(soil(10, 25, 20000)), "unit_weight is 20000"),
        (section(soil(10, 0.52)), "degrees, not radians"),
        (section(soil(10000, 25)), "cohesion is 10000"),
        (section(seismic=1.5), "seismic is 1.5"),
        (section(surcharge=[{"x": [2, 8], "pressure": 2e4}]), "given in kPa"),
        (section(water_table=[[0, -9], [42, -9]]), "whole section dry"),
        (section(soil(10, 25, 9), water_table=[[0, 5], [42, 0]]), "total unit weight"),
    ],
)
def test_likely_mistakes_get_a_warning(model, message):
    (warning,) = check({"model": model, **FIXED}).warnings
    assert message in warning
