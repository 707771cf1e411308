"""What a result says of its mesh."""

import pytest
from scipy.stats import norm

import betafield
from answers.known_slopes import soil

COARSE = {"type": "slope", "height": 10, "run": 10, "crest": 10, "toe": 10, "depth": 5}
FIXED = {"method": {"name": "deterministic"}}


def test_the_factor_on_chos_slope_is_the_ratio_of_the_two_meshes_probabilities():
    result = betafield.run(
        "slope-cho-c-phi", changes={"model.element_size": 1.5, "method.target_cov": 0.2}
    )
    assert result.mesh_effect["factor"] == pytest.approx(1.49 / 0.56, rel=0.3)
    assert any("exceeds the sampling error" in warning for warning in result.warnings)
    assert "times as high" in result._repr_html_()


@pytest.mark.parametrize("method", ["monte_carlo", "form", "auto"])
def test_in_uniform_clay_the_factor_follows_from_the_two_factors_of_safety(method):
    model = COARSE | {"soil": [soil("c", 0)]}
    case = {
        "variables": {"c": {"distribution": "normal", "mean": 55, "std": 8}},
        "limit_state": {"g": "factor_of_safety - 1"},
    }
    coarse, fine = (
        betafield.run(case | FIXED | {"model": model | size}).outputs["factor_of_safety"]["value"]
        for size in ({"element_size": 3}, {})
    )
    ratio = norm.cdf(55 / fine, 55, 8) / norm.cdf(55 / coarse, 55, 8)
    assert ratio > 1.15
    found = betafield.run(case | {"model": model | {"element_size": 3}, "method": {"name": method}})
    assert found.mesh_effect["factor"] == pytest.approx(ratio, rel=0.08)


@pytest.mark.parametrize(
    ("cohesion", "warns"),
    [
        ("where(abs(y - 3.1) < 0.1, 5, 50)", True),
        ("50 - 45 * exp(-((x - 17.3) / 0.15) ** 2)", True),
        ("where(abs(y - 3) < 2, 25, 50)", False),
        ("where(y < 3.1, 25, 50)", False),
        ("30 + 2 * (15 - y) + 0.02 * (x - 12) ** 2", False),
    ],
)
def test_a_feature_thinner_than_the_elements_is_named(cohesion, warns):
    model = COARSE | {"element_size": 1, "soil": [soil(cohesion, 0)]}
    warnings = betafield.run({"model": model} | FIXED).warnings
    assert any("cohesion has a feature" in warning for warning in warnings) == warns
