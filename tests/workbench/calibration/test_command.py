import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import betafield
from betafield.inputs.case.source import packaged
from betafield.inputs.tables import read_table

ROOT = Path(__file__).parents[3]
DATA = ROOT.parent / "shared" / "data" / "tests"
PLAIN = ("--test", "V, test", "--model", "V_calc")
CASES = [name for name in packaged() if name.startswith("calibration-")]


def test_json_and_files(table, cli):
    options = ("--by", "mode", "--series", "lab", "--prior", "model_code", "--load-ratio", 0.5)
    status, out, _ = cli("calibrate", table, *PLAIN, *options, "--json", "--out", "o")
    result = json.loads(out)
    assert status == 0 and result == json.loads(Path("o/result.json").read_text())
    assert [(g["name"], g["n"]) for g in result["groups"]] == [
        ("all", 5),
        ("shear", 3),
        ("bending", 2),
    ]
    assert list(result["groups"][0]["gamma_rd"]) == ["lognormal", "student", "prior", "series"]
    assert result["groups"][2]["gamma_rd"]["student"] is None
    assert result["models"][0]["reliability_based"]["betas"] == [pytest.approx(3.8, abs=1e-3)]
    assert "unconfirmed" in result["notes"][0]
    written = read_table("o/theta.csv")
    assert written.values("theta") == [1.1, 0.9, 1.2, 1.0, 1.3, None]
    assert written.texts("remark")[-1].startswith("left out")
    assert f"{result['groups'][0]['gamma_rd']['student']:.6g}" in Path("o/report.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    "option", [("--by", "mode"), ("--series", "mode"), ("--where", "mode != 'shear'")]
)
def test_a_label_that_is_spelt_in_two_ways_gets_a_warning(table, cli, option):
    table.write_text(table.read_text().replace("b,shear", "b,Shear"))
    warnings = json.loads(cli("calibrate", table, *PLAIN, *option, "--json").out)["warnings"]
    assert sum('"Shear"' in text and "spell them alike" in text for text in warnings) == 1


def test_summary_statistics_alone(cli):
    status, out, _ = cli("calibrate", "--n", 33, "--mean", 0.979, "--cov", 0.081)
    assert status == 0 and "1.127" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "TABLE: name a table"),
        (("tests.csv", "--test", "d"), "--model: name a column"),
        (("tests.csv", *PLAIN, "--beta", "nan"), "--beta: must be a finite"),
        (("tests.csv", *PLAIN, "--load-ratio", 50), "--load-ratio: must be 1 or less"),
        (("tests.csv", *PLAIN, "--sheet", "a"), "has no sheets"),
        (("absent.csv", *PLAIN), "cannot be read"),
        (("--n", 5, "--mean", 1), "Give all three"),
        (("--n", 2, "--mean", 1, "--cov", 0.1), "--n: must be 3 or more"),
        (("four-branch",), "no [calibration]"),
    ],
)
def test_bad_input_ends_with_status_2_and_no_folder(table, cli, arguments, message):
    status, out, errors = cli("calibrate", *arguments)
    assert (status, out) == (2, "") and message in errors
    assert list(table.parent.iterdir()) == [table]


def test_a_resistance_of_zero_names_its_cell(table, cli):
    table.write_text(table.read_text().replace("180", "0"))
    assert "cell D3: it holds 0" in cli("calibrate", table, *PLAIN)[2]
    assert cli("calibrate", table, *PLAIN, "--where", "{V, test} > 0")[0] == 0


@pytest.mark.parametrize("model", ["V_calc * 1000", "V_calc / 1000", "{V, test} / 1000"])
def test_wrong_units_are_warned_of(table, cli, model):
    status, out, _ = cli("calibrate", table, "--test", "V, test", "--model", model)
    assert status == 0 and "Check the units" in out


def test_outliers_and_duplicates_are_flagged_and_kept(tmp_path):
    rows = [f"{100 + i % 7},{100 + i / 10}" for i in range(30)] + ["300,100", "100,100"]
    (tmp_path / "t.csv").write_text("\n".join(["a,b", *rows]))
    result = betafield.calibrate(tmp_path / "t.csv", test="a", model="b")
    found = result.models[0]["diagnostics"]
    assert result.groups[0]["n"] == 32
    assert (found["outliers"], found["duplicates"]) == ([{"row": 32, "theta": 3}], [[2, 33]])
    assert (result.ranges[0]["least"], result.ranges[0]["most"]) == (100, 102.9)


def test_cells_stay_text(table, cli):
    text = table.read_text().replace("shear", "<script>x</script>").replace("bending", "=1+1")
    table.write_text(text.replace(",d,c2", ",</svg><img>,c2"))
    assert cli("calibrate", table, *PLAIN, "--by", "mode", "--out", "o")[0] == 0
    page = Path("o/report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "<script" not in page and "<img" not in page
    assert '"\'=1+1"' in Path("o/theta.csv").read_text("utf-8")


def test_the_table_is_never_written_over(table, cli):
    before = table.rename(table.with_name("theta.csv")).read_text()
    assert cli("calibrate", "theta.csv", *PLAIN, "--out", ".")[0] == 2
    assert Path("theta.csv").read_text() == before


def test_check_runs_no_code(table, cli):
    Path("mine.py").write_text("open('ran', 'w').close()\nf = lambda d: d")
    Path("c.toml").write_text('[calibration]\ntable="tests.csv"\ntest="d"\nmodel="a = mine.py:f"')
    assert "would run" in cli("check", "c.toml")[1] and not Path("ran").exists()
    assert cli("run", "c.toml")[0] == 0 and Path("ran").exists()


@pytest.mark.parametrize(
    "values",
    ["1 1 1 1", "1e-40 1 1e40 5", "1 1 1 1000", "1e30 2e30 3e30 4e30", "1 1 1 1.0000000001"],
)
def test_extreme_ratios_give_a_result(cli, values):
    rows = (f"{x},{1 + i * (i > 2)},{'ab'[i % 2]}" for i, x in enumerate(values.split()))
    Path("t.csv").write_text("\n".join(["x,y,s", *rows]))
    options = (
        "--model",
        "1",
        "--model",
        "y",
        "--by",
        "y > 1",
        "--series",
        "s",
        "--load-ratio",
        0.5,
    )
    status, out, _ = cli("calibrate", "t.csv", "--test", "x", *options, "--json")
    assert status in (0, 3) and json.loads(out)["warnings"]


def test_nothing_heavy_is_imported(table):
    arguments = [
        "-m",
        "betafield",
        "calibrate",
        table,
        *PLAIN,
        "--json",
        "--out",
        table.parent / "o",
    ]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, check=True
    )
    imported = set(re.findall(r"\| +([\w.]+)\r?\n", done.stderr.decode()))
    assert "scipy.special" in imported
    assert not imported & {"numba", "skfem", "matplotlib", "scipy.stats", "scipy.optimize"}


@pytest.mark.parametrize("name", CASES)
def test_a_packaged_case_gives_its_figures_from_a_copy_too(name, cli):
    expected = tomllib.loads(packaged()[name].read_text("utf-8"))["expected"]["groups"]
    assert cli("new", "mine", "--from", name)[0] == cli("check", "mine.toml")[0] == 0
    groups = betafield.run(name).to_dict()["groups"]
    for arguments in (("run", "mine.toml"), ("calibrate", name)):
        assert json.loads(cli(*arguments, "--json")[1])["groups"] == groups
    found = {group["name"]: group | group["gamma_rd"] for group in groups}
    for group, figures in expected.items():
        for key, value in figures.items():
            assert round(found[group][key], len(str(value).partition(".")[2])) == value


@pytest.fixture
def documented(cli):
    """Run the manual's command for a real database."""

    def run(file):
        if not (DATA / file).exists():
            pytest.skip("the public databases are not beside the repository")
        manual = (ROOT / "docs" / "calibration.md").read_text("utf-8").replace("\\\n", "")
        line = re.search(rf"(?m)^betafield calibrate {re.escape(file)} (.*)", manual)[1]
        status, out, _ = cli("calibrate", DATA / file, *shlex.split(line), "--json")
        assert status == 0
        return json.loads(out)

    return run


def test_siburgs_punching_tests(documented):
    result = documented("Daten_Siburg.xlsx")
    whole = result["groups"][0]
    found = whole | whole["gamma_rd"] | {"b": whole["d8"]["b"], "Vd": whole["d8"]["cov_error"]}
    expected = {"n": 336, "mean": 1.16649, "cov": 0.17974, "log_mean": 0.13819, "log_std": 0.17821}
    expected |= {"lognormal": 1.06669, "student": 1.08246, "b": 1.01983, "Vd": 0.17963}
    assert {key: round(found[key], 5) for key in expected} == expected
    first = result["models"][0]["diagnostics"]["trends"][0]
    assert (first["column"], round(first["correlation"], 2), first["flagged"]) == ("d", -0.48, True)
    page = Path("Daten_Siburg-results/report.html").read_text("utf-8")
    assert "ln θ against ln d: correlation -0.48" in page


@pytest.mark.parametrize(
    ("file", "rows"),
    [("testdata.xls", 728), ("Final_Subgroups_Bond_Database.xlsx", 500), ("deep_beams.csv", 555)],
)
def test_every_row_of_a_real_database_is_accounted_for(documented, file, rows):
    result = documented(file)
    assert result["groups"][0]["n"] + len(result["skipped"]) == rows
    assert not any("units" in warning for warning in result["warnings"])


def test_the_bond_ratios_are_those_of_the_workbook(documented):
    documented("Final_Subgroups_Bond_Database.xlsx")
    written = read_table("Final_Subgroups_Bond_Database-results/theta.csv")
    assert written.numbers("theta") == pytest.approx(written.numbers("τ_R / MC2010"))


def test_a_calibration_case_refuses_a_seed(cli):
    done = cli("run", "calibration-synthetic", "--seed", 2)
    assert done.status == 2 and "no use for --seed" in done.err
