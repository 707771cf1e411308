"""A member that would buckle gets no resistance without a warning."""

import re
from math import pi

import pytest

import betafield


def column(width, thickness, height, method="deterministic"):
    model = {
        "type": "rc_panel",
        "length": width,
        "height": height,
        "thickness": thickness,
        "element_size": 0.15,
        "concrete": {"fc": "fc", "Ec": 30_000},
        "support": [{"type": "fixed", "edge": "bottom"}],
        "load": [{"edge": "top"}],
    }
    variables = {"fc": {"distribution": "lognormal", "mean": 30, "cov": 0.1}}
    settings = {"name": method} | ({"samples": 4} if method == "monte_carlo" else {})
    case = {"model": model, "variables": variables, "limit_state": {"g": "resistance - 500"}}
    result = betafield.run(case | {"method": settings}, jobs=1)
    return [text for text in result.warnings if "buckling" in text]


@pytest.mark.parametrize(
    ("width", "thickness", "way"), [(0.15, 0.6, "in its plane"), (0.6, 0.15, "out of its plane")]
)
def test_the_warning_gives_eulers_load(width, thickness, way):
    (warning,) = column(width, thickness, 3)
    load = re.search(rf"beyond its elastic buckling load of (\S+) kN {way}", warning)[1]
    assert float(load) == pytest.approx(pi**2 * 30e6 * 0.6 * 0.15**3 / 12 / 6**2, rel=0.02)


def test_a_sampled_run_counts_them_and_a_stocky_column_has_none():
    assert "In 4 of 4 realisations" in column(0.15, 0.6, 3, "monte_carlo")[0]
    assert "over a quarter" in column(0.15, 0.6, 1.5)[0]
    assert column(0.3, 0.3, 0.9) == []
