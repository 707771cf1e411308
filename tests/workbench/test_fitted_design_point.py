"""DARS and ADIS report a design point, at no further evaluation."""

import numpy as np
import pytest

import betafield
from betafield.engine.execute import execute
from betafield.problem.analysis import check


@pytest.mark.parametrize("method", ["dars", "adis"])
def test_it_is_that_of_the_closed_form(method):
    (point,) = betafield.run("r-minus-s", changes={"method.name": method}, jobs=1).design_points
    assert point["fitted"] and point["beta"] == pytest.approx(3, abs=0.05)
    assert point["values"] == pytest.approx({"R": 3.08, "S": 3.08}, abs=0.06)
    assert point["importance"] == pytest.approx({"R": 0.64, "S": 0.36}, abs=0.03)


def test_it_is_that_of_form_on_a_curved_surface():
    fitted, exact = (
        betafield.run("truss", changes={"method.name": name}, jobs=1).design_points[0]
        for name in ("dars", "form")
    )
    assert fitted["beta"] == pytest.approx(exact["beta"], abs=0.1)
    assert fitted["importance"] == pytest.approx(exact["importance"], abs=0.05)


@pytest.mark.parametrize("case", ["hat", "four-branch"])
def test_it_is_left_out_rather_than_put_where_nothing_fails(case):
    fitted, exact = (
        betafield.run(case, changes={"method.name": name}, jobs=1).design_points
        for name in ("dars", "form")
    )
    assert not fitted or fitted[0]["beta"] == pytest.approx(exact[0]["beta"], abs=0.15)


@pytest.mark.parametrize("method", ["directional", "dars", "adis"])
def test_the_failures_that_a_report_draws_are_likely_ones(method):
    """β is 3, and a ray that fails at 3.7 has a tenth of the probability of the nearest."""
    drawn = execute(check("r-minus-s", changes={"method.name": method}), 1).failures
    radii = np.linalg.norm(drawn, axis=1)
    assert len(radii) > 1 and 3 <= radii.min() <= radii.max() < 4
