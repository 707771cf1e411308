"""Cases that hold Python's own values, and outcomes that draw, tabulate, save and load."""

import json
import math
import pickle
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr

import betafield
from betafield import InputError
from betafield.reliability import MonteCarlo, Subset

CASES = Path(betafield.__file__).parents[1] / "cases"
VARIABLES = {"R": stats.norm(5, 0.8), "S": stats.norm(loc=2, scale=0.6)}
PF = ndtr(-3)
FORMULA = {"variables": VARIABLES, "limit_state": {"g": "R - S"}}
SLOPE = {"model.element_size": 5, "variables.cu.cov": 0.6, "method": MonteCarlo(samples=60)}


def margin(R, S):
    return R - S


@pytest.fixture(autouse=True)
def elsewhere(cli):
    pass


@pytest.mark.parametrize(
    "law",
    [
        stats.lognorm(0.2, scale=5),
        stats.gamma(9, scale=0.5),
        stats.beta(2, 3, 1, 6),
        stats.uniform(2, 4),
        stats.triang(0.3, loc=2, scale=5),
        stats.weibull_min(c=4, scale=5),
        stats.norm(),
        stats.truncnorm(-2, np.inf, 10, 1),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_frozen_law_is_that_law(law):
    case = {"variables": {"R": law}, "limit_state": {"g": f"R - {law.ppf(0.01)}"}}
    result = betafield.run(case, changes={"method.name": "form"})
    assert result.pf == pytest.approx(0.01, rel=1e-3)
    assert betafield.run(json.loads(json.dumps(result.to_dict()))["case"]).pf == result.pf


def test_numpy_numbers_arrays_and_a_method_object_are_as_plain_ones():
    plain = betafield.run(FORMULA | {"method": {"name": "subset", "samples": 500}}, seed=3)
    method = Subset(samples=np.int64(500))
    given = betafield.run(FORMULA | {"method": method}, seed=np.int64(3), jobs=np.int32(1))
    assert given.to_dict() == plain.to_dict()
    sweep = {"sweep.variables.S.parameters.loc": np.arange(1, 3), "method.name": "form"}
    table = betafield.run(FORMULA, changes=sweep, jobs=1).to_pandas()
    assert table.beta.tolist() == pytest.approx([4, 3], abs=1e-3)


def test_a_method_of_ones_own_runs():
    class Twice:
        def run(self, g, rng):
            return MonteCarlo(samples=2 * 50_000).run(g, rng)

    result = betafield.run(FORMULA | {"method": Twice()}, out="own")
    assert result.evaluations == 100_000 and betafield.load("own").pf == result.pf


@pytest.mark.parametrize(
    "own",
    [
        {"limit_state": {"g": margin}},
        {"limit_state": {"g": lambda R, S: min(R - S, 100) if math.isfinite(R) else None}},
        {"limit_state": {"g": lambda R, S: R - np.max(S)}},
        {"limit_state": {"g": margin, "vectorised": True}},
        {"limit_state": {"g": partial(lambda R, S, k: k * R - S, k=1)}},
        {"model": margin, "limit_state": {"g": "m"}},
        {"model": lambda R, S: {"a": R, "b": S}, "limit_state": {"g": lambda b, a: a - b}},
        {
            "model": {"function": margin, "outputs": ["m"], "vectorised": True},
            "limit_state": {"g": "m"},
        },
    ],
)
def test_a_function_gives_what_its_formula_gives(own):
    case = FORMULA | {"method": Subset(samples=300)}
    assert betafield.run(case | own, jobs=1).pf == betafield.run(case).pf


def test_functions_make_a_system_and_serve_a_models_gradient():
    system = {"limit_state": {"g": {"a": margin, "b": "7.4 - R"}}, "method": {"name": "form"}}
    assert betafield.run(FORMULA | system).pf == pytest.approx(2 * PF, rel=0.01)
    form = SLOPE | {"method": {"name": "form"}}
    function = {"limit_state.g": lambda factor_of_safety: factor_of_safety - 1}
    pf = [betafield.run("slope-clay", changes=form | more).pf for more in ({}, function)]
    assert pf[0] == pytest.approx(pf[1], rel=1e-4)


def test_a_function_runs_on_two_cores_even_if_it_cannot_be_sent():
    lock, case = threading.Lock(), FORMULA | {"method": MonteCarlo(samples=2000)}

    def locked(R, S):
        with lock:
            return R - S

    results = [
        betafield.run(case | {"model": model, "limit_state": {"g": "m"}}, jobs=jobs)
        for model, jobs in ((margin, 1), (margin, 2), (locked, 2))
    ]
    assert results[0].outputs == results[1].outputs == results[2].outputs


def test_what_a_partial_has_bound_stays_bound():
    form = FORMULA | {"method": {"name": "form"}}
    for own in ({"model": partial(margin, S=1)}, {"limit_state": {"g": partial(margin, S=1)}}):
        result = betafield.run(form | {"limit_state": {"g": "m"}} | own, jobs=1)
        assert result.beta == pytest.approx(5, abs=1e-3)
    frame = {"V": [1.0, 2.0, 3.0], "M": [1.0, 2.0, 3.0], "K": [2.0] * 3, "ok": [True] * 3}
    models = {"own": partial(lambda M, K: K * M, K=1.0), "other": "K * M"}
    found = betafield.calibrate(frame, test="V", model=models, where="ok")
    assert found.to_pandas()["mean"].tolist() == [1, 0.5]


def test_a_cached_function_of_a_script_is_neither_sent_nor_taken_for_unchanged():
    script = """
import functools, betafield
@functools.cache
def load(): return 2
case = {"model": lambda R: R - load(), "limit_state": {"g": "m"}, "method": {"name": "form"}}
case["variables"] = {"R": {"distribution": "normal", "mean": 5, "std": 1}}
print(round(betafield.run(case, jobs=2, out="kept").beta))
betafield.run(case, out="kept")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "3\n" and "another case" in done.stderr


def test_a_folder_is_continued_for_the_same_function_and_refused_for_a_changed_one():
    def case(load):
        names = {"load": load, "__name__": "__main__"}
        exec("\n" * len(list(Path().iterdir())) + "def g(R): return R - load", names)
        return FORMULA | {"limit_state": {"g": names["g"]}, "method": {"name": "form"}}

    first = betafield.run(case(2), out="kept")
    assert betafield.run(case(2), out="kept").pf == first.pf
    with pytest.raises(InputError, match=r"another case.*with overwrite"):
        betafield.run(case(3), out="kept")


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"limit_state": {"g": lambda R, Q: R - Q}}, '"Q", which is no variable'),
        ({"limit_state": {"g": lambda R, S: R < S}}, "Let it return one number"),
        ({"limit_state": {"g": lambda R: R.missing}}, "raised AttributeError"),
        ({"model": lambda R, S: (R, S), "limit_state": {"g": "b - a"}}, "in a dict"),
        ({"variables": {"R": stats.poisson(3)}}, "variables.R: give one of SciPy's"),
        ({"method": Subset}, r"Subset\(\)"),
    ],
)
def test_a_python_value_that_cannot_be_meant_is_named(own, message):
    with pytest.raises(InputError, match=message):
        betafield.run(FORMULA | own, jobs=1)


SAMPLERS = "auto monte_carlo subset sis cross_entropy importance directional line arbis dars adis"


@pytest.mark.parametrize("method", [*SAMPLERS.split(), "ak_mcs", "extrapolation"])
def test_the_failures_weights_sum_to_pf_and_give_their_mean(method):
    result = betafield.run(FORMULA, changes={"method.name": method})
    rows = result.to_pandas()
    assert rows.g.to_numpy() == pytest.approx((rows.R - rows.S).to_numpy(), abs=1e-9)
    failed = rows[rows.g <= 0]
    assert failed.weight.sum() == pytest.approx(result.pf, rel=1e-9)
    # R given failure has a standard deviation of 0.51, and chains repeat rows about five times.
    error = 0.51 * math.sqrt(5 * (failed.weight**2).sum()) / failed.weight.sum()
    exact = 5 - 0.64 * stats.norm.pdf(3) / PF
    assert np.average(failed.R, weights=failed.weight) == pytest.approx(exact, abs=4 * error)


def test_a_variable_named_weight_does_not_take_the_weights_place():
    case = {"variables": {"weight": stats.norm(3, 1)}, "limit_state": {"g": "weight - 1"}}
    samples = betafield.run(case).samples
    assert samples["weight"].sum() == pytest.approx(1)
    assert samples["weight (own)"] == pytest.approx(samples["g"] + 1)


def files_of(folder):
    return [path for path in Path(folder).rglob("*") if path.is_file()]


def assert_portable(outcome, folder, tmp_path):
    assert not [p for p in files_of(folder) if tmp_path.name.encode() in p.read_bytes()]
    shutil.move(folder, "moved")
    loaded = betafield.load("moved")
    assert loaded.to_dict() == outcome.to_dict()
    assert loaded.to_dict() == json.loads(Path("moved/result.json").read_text(encoding="utf-8"))
    assert pickle.loads(pickle.dumps(outcome)).to_dict() == outcome.to_dict()
    assert outcome.plot().axes and loaded.plot().axes
    return loaded


def test_a_run_is_saved_moved_and_drawn_again_without_its_mesh_file(cli, tmp_path):
    import meshio

    from betafield.fem import Slope

    mesh = Slope(height=10, run=20, crest=20, toe=20, depth=10).mesh(5)
    meshio.Mesh(np.pad(mesh.nodes, ((0, 0), (0, 1))), [("quad8", mesh.elements)]).write("m.vtu")
    model = {"type": "slope", "mesh": tmp_path / "m.vtu", "find_supports": True}
    model["soil"] = [{"unit_weight": 20, "cohesion": "cu"}]
    changes = {"model": model} | {k: x for k, x in SLOPE.items() if not k.startswith("model")}
    result = betafield.run("slope-clay", changes=changes)
    assert not list(Path().glob("*results*")) and betafield.run(result.case).pf == result.pf
    loaded = assert_portable(result, result.save("saved"), tmp_path)
    assert pd.read_csv("moved/samples.csv").to_numpy() == pytest.approx(
        result.to_pandas().to_numpy()
    )
    assert loaded.to_pandas().equals(result.to_pandas())
    page = Path("moved/report.html").read_text(encoding="utf-8")
    Path("m.vtu").unlink()
    Path("moved/report.html").unlink()
    assert cli("report", "moved").status == 0
    assert Path("moved/report.html").read_text(encoding="utf-8") == page


def test_out_writes_what_the_command_writes(cli):
    betafield.run("r-minus-s", out="function")
    assert cli("run", "r-minus-s", "--out", "command").status == 0
    names = ["result.json", "samples.csv", "report.html"]
    assert all(Path("function", n).read_bytes() == Path("command", n).read_bytes() for n in names)


def test_a_saved_study_goes_on(tmp_path):
    case = FORMULA | {"method": {"name": "form"}, "sweep": {"variables.S.parameters.loc": [1, 2]}}
    study = betafield.run(case, jobs=1)
    assert_portable(study, study.save("saved"), tmp_path)
    more = {"sweep.variables.S.parameters.loc": [1, 2, 3]}
    assert betafield.run(case, out="moved", changes=more, jobs=1).to_pandas().shape[0] == 3


def test_a_study_keeps_its_points_through_an_upgrade_of_numpy(monkeypatch):
    case = FORMULA | {"method": {"name": "form"}, "sweep": {"variables.S.parameters.loc": [1]}}
    known = betafield.run(case, out="study", jobs=1).versions
    for count, number in ((2, "98.0"), (3, "99.0")):
        monkeypatch.setattr(
            "betafield.base.documents._installed", lambda n=number: known | {"numpy": n}
        )
        more = {"sweep.variables.S.parameters.loc": range(1, count + 1)}
        study = betafield.run(case, out="study", changes=more, jobs=1)
    ran = [point.get("versions", study.versions)["numpy"] for point in study.points]
    assert ran == [known["numpy"], "98.0", "99.0"]
    assert "point 2" in study.warnings[1] and "numpy 98.0" in study.warnings[1]


def test_a_data_frame_is_calibrated_as_its_file_is(tmp_path):
    frame = pd.read_csv(CASES / "calibration-synthetic.csv", skiprows=[0, 2])
    frame.loc[3, "V_test"] = None
    frame.to_csv(path := tmp_path / "tests.csv", index=False)
    options = {"test": "V_test", "model": "ec2_shear(rho = rho / 100)", "by": "aggregate"}
    of_file = betafield.calibrate(path, beta=np.float32(4), out="saved", **options)
    of_frame = betafield.calibrate(frame.set_index("aggregate"), beta=4, **options)
    assert of_frame.groups == of_file.groups and of_frame.groups[0]["n"] == 39
    assert of_frame.to_pandas().group.tolist() == ["all", "gravel", "crushed"]
    assert_portable(of_file, "saved", tmp_path)


def test_site_is_the_command(cli, tmp_path):
    path = shutil.copy(CASES / "dike-soundings-synthetic.csv", tmp_path / "cones.csv")
    site = betafield.site(path, depths=(1, np.int64(5)), out="saved")
    printed = json.loads(cli("site", path, "--depths", 1, 5, "--json").out)
    assert site.to_dict() == printed and len(site.to_pandas()) == len(printed["soundings"])
    assert_portable(site, "saved", tmp_path)
    with pytest.raises(InputError, match=r"^nkt: must be from 1"):
        betafield.site([path], nkt=0)
    with pytest.raises(InputError, match='Did you mean "depths"'):
        betafield.site([path], depth=(1, 2))


def test_field_is_the_command(cli, tmp_path):
    drawn = betafield.field(grid=(6, 4), scale=[4, 2], count=3, format="npz")
    assert (
        cli("field", "--grid", "6x4", "--scale", "4,2", "--count", 3, "--format", "npz").status == 0
    )
    written = np.load("field-results/realisations.npz")["value"]
    assert (drawn.values["value"] == written.reshape(3, -1)).all()
    assert list(drawn.to_pandas()) == ["x", "y", "value_1", "value_2", "value_3"]
    assert_portable(drawn, drawn.save("saved"), tmp_path)


def test_check_describes_and_draws():
    checked = betafield.check("slope-clay", changes={"model.element_size": np.float64(5)})
    assert "40 eight-node elements" in checked.summary() and checked.plot().axes


def test_users_text_stays_text_in_a_notebook():
    result = betafield.run(FORMULA | {"title": "<script>x</script>", "method": {"name": "form"}})
    assert "<script>" not in result._repr_html_() and "&lt;script&gt;" in result._repr_html_()
    assert result.samples is None


@pytest.mark.parametrize("text", ["[]", "{", '{"format": 1, "pf": 3}', '{"format": 99}'])
def test_a_folder_that_is_not_ours_is_refused(text):
    Path("result.json").write_text(text)
    with pytest.raises(InputError, match=r"damaged|Upgrade"):
        betafield.load(".")


def test_the_libraries_and_the_old_paths_are_reached_from_the_package():
    script = (
        "import betafield; betafield.fields.Grid, betafield.fem.Slope, betafield.reliability.Form;"
        "import betafield.site.soundings as s; assert s.read_soundings and callable(betafield.site)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
