"""The slips that people make in a case get a message that names the slip."""

from pathlib import Path

import pytest

import betafield
from betafield import InputError
from betafield.problem.analysis import check

ROD = """[variables]
R = { distribution = "lognormal", mean = 520, cov = 0.1 }
phi = { distribution = "normal", mean = 30, std = 2 }
[limit_state]
g = "R - 8 * phi"
"""


@pytest.fixture
def rod(tmp_path):
    (tmp_path / "rod.toml").write_text(ROD)
    return tmp_path / "rod.toml"


def test_a_cov_in_per_cent(rod, cli):
    assert not check(rod, changes={"variables.R.cov": 1.5}).warnings
    (warning,) = check(rod, changes={"variables.R.cov": 10}).warnings
    assert "variables.R.cov" in warning and "write 0.1," in warning
    field = cli("field", "--grid", 4, "--scale", 9, "--mean", 40, "--cov", 30, "--json")
    assert "write 0.3," in field.out


@pytest.mark.parametrize(
    ("changes", "warned"),
    [
        ({"limit_state.g": "R * tan(phi) - 100"}, True),
        ({"limit_state.g": "R * cos(-35) - phi"}, True),
        ({"variables.phi.mean": "R * sin(25)"}, True),
        ({"limit_state.g": "R * tan(phi * pi / 180) - 100"}, False),
        ({"limit_state.g": "R * tan(phi / 57.3) - 100"}, False),
        ({"limit_state.g": "R * sin(2 * pi * phi) - 100"}, False),
    ],
)
def test_degrees_in_place_of_radians(rod, changes, warned):
    assert any("as radians" in text for text in check(rod, changes=changes).warnings) == warned


def test_degrees_in_a_model_but_not_a_wave_along_it():
    def warnings(source):
        return check("diffusion", changes={"model.source": source}).warnings

    assert "tan(30) takes 30 as radians" in warnings("tan(30)")[0]
    assert not warnings("sin(40 * x)")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        (r'mesh = "C:\Users\me\a.msh"', "path with /"),
        ("a = { mean = 5, cov = 10% }", "0.1 for 10 %"),
        ("cov = .1", "digit on each side"),
        ("scale = [20., 2]", "digit on each side"),
        ("mean = 1.5 kPa", "no units"),
        ("[correlations]", "[[double brackets]]"),
        ("correlations = 0.5", "a list in [brackets], not 0.5"),
    ],
)
def test_advice_fits_the_line(cli, line, advice):
    Path("c.toml").write_text(f"{line}\n{ROD}")
    done = cli("check", "c.toml")
    assert done.status == 2 and advice in done.err


def test_a_file_without_its_ending(rod, cli):
    assert cli("run", "rod").err.endswith('Did you mean "rod.toml"?\n')


def test_a_change_to_a_misspelt_variable(rod):
    with pytest.raises(InputError, match=r'no such variable.*Did you mean "R"'):
        check(rod, changes={"variables.r.mean": 5})
    added = {"variables.r.mean": 5, "variables.r.distribution": "constant"}
    assert "r" in check(rod, changes=added).problem.widths


def test_form_offers_no_guess_where_it_has_none(rod):
    result = betafield.run(rod, changes={"limit_state.g": "R / 250", "method.name": "form"})
    assert result.pf is None and "pf is unknown" in result.warnings[0]


def test_an_output_that_json_cannot_hold_is_explained():
    changes = {"method": {"name": "deterministic"}, "model.load.0.force": 9000}
    result = betafield.run("rc-beam-field", changes=changes, jobs=1)
    assert result.outputs["deflection"]["value"] is None
    assert any(note.startswith("deflection has no limit") for note in result.notes)
