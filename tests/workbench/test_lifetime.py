import numpy as np
import pytest
from scipy.special import ndtr

import betafield

TIMES = np.array([0, 20, 40, 60])
CASE = {
    "variables": {
        "t": {"distribution": "constant", "mean": 60},
        "R": {"distribution": "normal", "mean": 4, "std": 0.8},
        "S": {"distribution": "normal", "mean": 0, "std": 0.6},
    },
    "limit_state": {"g": "R - S - t / 100"},
    "lifetime": {"variable": "t", "times": [40, 0, 20]},
}


def test_the_intervals_hold_the_closed_form():
    exact = ndtr(TIMES / 100 - 4)
    hazards, held = np.diff(exact) / (1 - exact[:-1]) / 20, []
    for seed in range(20):
        own = betafield.run(CASE | {"method": {"name": "subset"}}, seed=seed).lifetime["modes"][
            "any"
        ]
        low, high = np.transpose(own["pf_interval"] + own["hazard_interval"][1:])
        held.append((low <= np.r_[exact, hazards]) & (np.r_[exact, hazards] <= high))
        assert (high < 10 * np.r_[exact, hazards]).all()
    assert np.mean(held) > 0.9


def test_it_is_saved_and_drawn(tmp_path):
    result = betafield.run(CASE, out=tmp_path)
    assert result.lifetime["modes"]["any"]["pf"][-1] == pytest.approx(result.pf)
    assert betafield.load(tmp_path).lifetime == result.lifetime
    assert "Over its life" in (tmp_path / "report.html").read_text("utf-8")


def test_a_structure_that_heals_is_warned_of():
    result = betafield.run(CASE, changes={"limit_state.g": "R - S - abs(t - 30) / 50"})
    assert any("stand again" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [("variable", "R", "is random"), ("variable", "T", "no variable"), ("times", [80], "before")],
)
def test_bad_input_names_its_key(key, value, said):
    with pytest.raises(betafield.InputError, match=rf"lifetime\.{key}: .*{said}"):
        betafield.check(CASE, changes={f"lifetime.{key}": value})
