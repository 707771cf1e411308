"""Eurocode 7's approaches against the same slope with its design values written out."""

import numpy as np
import pytest
from scipy.stats import norm

import betafield

MODEL = {
    "type": "slope",
    "height": 6,
    "run": 9,
    "crest": 9,
    "toe": 9,
    "depth": 3,
    "element_size": 3,
}
AT_MEANS = {"name": "deterministic"}
CREST, TOE = [3, 9], [18, 24]


def case(cohesion, friction, loads, **tables):
    soil = {"unit_weight": 19, "cohesion": cohesion, "friction_angle": friction}
    surcharge = [{"x": x, "pressure": q} for x, q in zip((CREST, TOE), loads, strict=True)]
    return {"model": MODEL | {"soil": [soil], "surcharge": surcharge}, "method": AT_MEANS, **tables}


def factor(*values):
    return betafield.run(case(*values), jobs=1).outputs["factor_of_safety"]["value"]


def test_undrained_strength_takes_its_fractile_and_a_helping_load_is_left_off(tmp_path):
    variables = {"cu": {"distribution": "normal", "mean": 40, "std": 5}}
    tables = case("cu", 0, (20, 20), variables=variables, eurocode7={})
    result, cu = betafield.run(tables, jobs=1, out=tmp_path / "out"), norm(40, 5).ppf(0.05)
    each = result.eurocode7["approaches"]
    assert result.eurocode7["characteristic"] == {"cu": pytest.approx(cu)}
    assert each["DA3"]["loads"] == ["surcharge[0]"]
    assert each["DA3"]["factor_of_safety"] == pytest.approx(factor(cu / 1.4, 0, (26, 1e-9)), 5e-3)
    plain = factor(cu, 0, (20 * 1.5 / 1.35, 1e-9))
    assert each["DA2"]["utilisation"] == pytest.approx(1.485 / plain, 5e-3)
    assert each["DA2"]["met"] == (plain > 1.485) and "unconfirmed" in " ".join(result.notes)
    assert "Eurocode 7, DA1-2" in betafield.load(tmp_path / "out").summary()
    assert "F with design values" in (tmp_path / "out/report.html").read_text("utf-8")


def test_drained_strengths_permanent_loads_and_own_factors():
    table = {"approaches": ["DA1-2"], "permanent": ["surcharge[1]"]}
    table["factors"] = {"DA1-2": {"cohesion": 1.6}}
    variables = {"q": {"distribution": "gumbel", "mean": 20, "std": 4}}
    result = betafield.run(case(8, 30, ("q", 10), variables=variables, eurocode7=table), jobs=1)
    friction = np.degrees(np.arctan(np.tan(np.radians(30)) / 1.25))
    found = result.eurocode7["approaches"]["DA1-2"]["factor_of_safety"]
    assert found == pytest.approx(factor(5, friction, (26, 10)), 5e-3)
    assert any("takes q at the mean" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"approaches": ["DA4"]}, "must be"),
        ({"characteristic": {"c": 1}}, "no variable"),
        ({"permanent": ["surcharge[2]"]}, "no load"),
        ({"approaches": ["DA3"], "factors": {"DA2": {}}}, "not among"),
        ({"factors": {"DA2": {"variable": 0.5}}}, "1 or more"),
    ],
)
def test_faults_are_named(table, said):
    with pytest.raises(betafield.InputError, match=f"eurocode7.*{said}"):
        betafield.check(case(8, 30, (1, 1), eurocode7=table))
