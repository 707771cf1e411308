"""A partial factor divides tan φ."""

from math import atan, degrees, radians, tan

import pytest

import betafield
from betafield.problem.analysis import check

DESIGN = degrees(atan(tan(radians(30)) / 1.25))


def case(characteristic, resistance, **keys):
    strength = {"material": "other", "gamma_m": 1.25, "characteristic": characteristic, **keys}
    return {
        "variables": {"v": {"distribution": "normal", "mean": 1.1 * characteristic, "cov": 0.05}},
        "safety_formats": {"resistance": resistance, "strengths": {"v": strength}},
        "method": {"name": "deterministic"},
    }


@pytest.mark.parametrize(
    ("soil", "characteristic", "wanted"),
    [
        ({"friction_angle": "v"}, 30, DESIGN),
        ({"friction_angle": "where(y > 2, v, 20)"}, 30, DESIGN),
        ({"friction_angle": "v * 180 / pi"}, radians(30), radians(DESIGN)),
        ({"friction_angle": 20, "cohesion": "v"}, 30, 24),
    ],
)
def test_it_is_known_by_how_the_model_uses_it(soil, characteristic, wanted):
    soil = {"unit_weight": 18, "cohesion": 5} | soil
    model = {"type": "slope", "height": 5, "run": 10, "crest": 10, "toe": 10, "depth": 5}
    model |= {"element_size": 2.5, "soil": [soil]}
    formats = check(case(characteristic, "factor_of_safety") | {"model": model}).formats
    assert (formats._strengths["v"].design, formats._doubts) == (pytest.approx(wanted), [])


def test_a_formula_case_says_so_or_is_warned():
    def run(**keys):
        result = betafield.run(case(30, "100 * tan(v * pi / 180)", **keys))
        return result.safety_formats["partial_factors"]["value"], len(result.warnings)

    assert run(angle="degrees") == (pytest.approx(100 * tan(radians(30)) / 1.25), 0)
    assert run() == (pytest.approx(100 * tan(radians(24))), 1)
    assert run(angle="none") == (run()[0], 0)
    with pytest.raises(betafield.InputError, match=r"strengths\.v\.angle: .* Check the unit"):
        run(angle="radians")
