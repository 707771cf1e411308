import math

import numpy as np
import pytest

from betafield import InputError, calibrate
from betafield.tasks.calibration.models.eurocode import ec2_punching, ec2_shear

TEST = "V, test"


@pytest.mark.parametrize(
    "model",
    [
        "V_calc",
        "v calc",
        "{V_calc}^2 / `V_calc`",
        "mine = 2 * 'V_calc' / 2",
        "V_calc * (1 + 0 * {V, test (kN)})",
        'where(mode == "shear" or d > 300, V_calc, c2)',
        lambda V_calc, factor=1: factor * V_calc,
        lambda row: row["V_calc"] if row["mode"] else None,
    ],
)
def test_each_way_to_give_a_model(table, model):
    result = calibrate(table, test=TEST, model=model)
    assert result.groups[0]["mean"] == pytest.approx(1.1)
    assert result.groups[0]["cov"] == pytest.approx(math.sqrt(0.025) / 1.1)
    assert result.skipped == [{"row": 7, "reason": 'no value in "V, test (kN)"'}]


@pytest.mark.parametrize(
    ("where", "left_out"),
    [
        ('mode == "shear"', [5, 6, 7]),
        ('lab in ("X", "Y") and not d == 250', [3, 6, 7]),
        ('lab not in ["Z"]', [6, 7]),
        ("200 < d <= 350", [2, 6, 7]),
        ("c2 > 0 or d < 220", [3, 5, 7]),
    ],
)
def test_where_lists_the_rows_that_it_leaves_out(table, where, left_out):
    result = calibrate(table, test=TEST, model="V_calc", where=where)
    assert [entry["row"] for entry in result.skipped] == left_out


def test_models_are_compared_on_the_same_tests(table):
    result = calibrate(table, test=TEST, model=["V_calc", "B = 2 * V_calc + 0 * sqrt(d - 210)"])
    first, second = (model["groups"][0] for model in result.models)
    assert (first["n"], second["n"], first["mean"]) == (4, 4, pytest.approx(2 * second["mean"]))
    assert result.between_models["between"] == pytest.approx(math.log(2) / math.sqrt(2))
    assert any('"B" has no value' in warning for warning in result.warnings)


def test_a_text_that_no_cell_holds_is_warned_of(table):
    result = calibrate(table, test=TEST, model='where(mode == "sheer", d, V_calc)')
    assert any('Did you mean "shear"' in warning for warning in result.warnings)


def test_a_header_with_its_unit_needs_no_braces(tmp_path):
    (tmp_path / "t.csv").write_text("V (kN),b(mm),d [mm]\n4,1,2\n12,2,3\n24,3,4")
    result = calibrate(tmp_path / "t.csv", test="V (kN) / 2", model="b(mm) * d [mm]")
    assert result.groups[0]["mean"] == 1


def test_a_function_in_a_file_may_print(table, cli):
    source = "print('hello')\ndef shear(V_calc):\n    print(V_calc)\n    return V_calc\n"
    (table.parent / "mine.py").write_text(source)
    status, out, _ = cli("calibrate", table, "--test", TEST, "--model", "mine.py:shear", "--json")
    assert status == 0 and out.startswith("{")


def test_the_eurocode_by_hand():
    d, fc = np.array([200.0, 800, 800]), np.array([32.0, 50, 36])
    rho = np.array([0.02, 0.04, 0.0001])
    stress = np.array([0.18 * 2 * 4, 0.18 * 1.5 * 100 ** (1 / 3), 0.035 * 1.5**1.5 * 6])
    assert ec2_shear(300, d, fc, rho) == pytest.approx(stress * 0.3 * d)
    assert ec2_shear(300, d, fc, rho, 99)[0] == pytest.approx((1.44 + 0.15 * 6.4) * 60)
    assert not ec2_shear(300, d, fc, rho, -20).any() and not ec2_punching(d, fc, rho, 1, -20).any()
    assert ec2_shear(300, d, fc, rho, -2)[0] == pytest.approx((1.44 - 0.3) * 60)
    assert ec2_punching(d, fc, rho, 1200)[0] == pytest.approx(1.44 * (1200 + 800 * math.pi) * 0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "V_clac"}, 'Did you mean "V_calc"'),
        ({"test": "V, tset (kN)"}, r'Did you mean "V, test \(kN\)"'),
        ({"model": "V_calc - 200"}, 'row 2: "V_calc - 200" gives -100'),
        ({"model": "V_calc / (d - 200)"}, "row 2: .* gives inf"),
        ({"model": "mode"}, 'cell B2: "shear" is not a number'),
        ({"model": "c2"}, "only 2 test"),
        ({"model": "V_calc *"}, "cannot read the formula"),
        ({"model": "open('x')"}, 'unknown function "open"'),
        ({"model": "V_calc.real"}, "not allowed"),
        ({"model": "ec2_shear"}, 'no column "b"'),
        ({"model": "ec2_shear(b=200, fc=30, rho=0.8)"}, "Divide a percentage"),
        ({"model": lambda d: 1 / (d - 250)}, "failed on row 3"),
        ({"model": "none.py:f"}, "no file"),
        ({"where": 'mode == "sheer"'}, 'Did you mean "shear"'),
        ({"where": "mode == shear"}, "text in quotes"),
        ({"where": "d > 1 & d < 900"}, 'write "and"'),
        ({"series": "lab", "where": "d < 400", "alpha": 3.2}, "alpha: must be 1 or less"),
        ({"series": "d > 0"}, "of one series"),
        ({"prior": "jcss"}, "prior: must be model_code"),
        ({"modle": "d"}, 'Did you mean "model"'),
    ],
)
def test_bad_input_names_the_cause(table, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(table, **{"test": TEST, "model": "V_calc", **options})
