import json

import numpy as np
import pytest
from scipy.special import ndtr

from answers.system_answers import BY_NAME, under_load
from betafield.reliability import (
    Form,
    LimitState,
    LimitStates,
    MonteCarlo,
    Subset,
    fragility,
    marginal,
)

LOAD = marginal("normal", mean=2, std=0.6)


def test_the_curve_and_its_integral():
    curve = fragility(under_load, [5, 1, 3, 6], Form())
    assert curve.pf == pytest.approx(ndtr((np.array([1, 3, 5, 6]) - 5) / 0.8), rel=1e-3)
    assert [point["load"] for point in curve.to_dict()["points"]] == [1, 3, 5, 6]
    estimate = curve.over(LOAD)
    assert estimate.converged and estimate.pf == pytest.approx(ndtr(-3), rel=1e-3)
    mills = np.exp(-4.5) / np.sqrt(2 * np.pi) / ndtr(-3)
    assert estimate.details["load_at_failure"] == pytest.approx(2 + 0.36 * mills, rel=1e-3)


def test_a_sampled_curve():
    estimate = BY_NAME["fragility"].run(Subset(), 0)
    json.dumps(estimate.to_dict(), allow_nan=False)
    assert estimate.converged and estimate.pf == pytest.approx(ndtr(-3), rel=4 * estimate.cov)
    assert estimate.interval[0] < ndtr(-3) < estimate.interval[1] < 2 * estimate.interval[0]


def test_a_lognormal_capacity_is_interpolated():
    def limit_state(load):
        return LimitState(lambda u: 10 * np.exp(0.2 * u[:, 0]) - load, 1)

    load = marginal("lognormal", parameters={"s": 0.3, "scale": 3})
    estimate = fragility(limit_state, [2, 4, 6, 9, 13, 20], Form()).over(load)
    assert estimate.pf == pytest.approx(ndtr(-np.log(10 / 3) / np.hypot(0.2, 0.3)), rel=0.03)


def test_a_strength_gives_a_falling_curve():
    curve = fragility(lambda r: LimitState(lambda u: r - 2 - 0.6 * u[:, 0], 1), [1, 3, 5], Form())
    estimate = curve.over(marginal("normal", mean=5, std=0.8))
    assert estimate.converged and estimate.pf == pytest.approx(ndtr(-3), rel=1e-3)


def test_loads_that_do_not_cover_the_law_are_no_silent_error():
    estimate = fragility(under_load, [2, 2.5, 3], Subset(target_cov=0.2), 0).over(LOAD)
    assert not estimate.converged and "beyond the loads" in estimate.warnings[0]
    assert estimate.interval[0] < ndtr(-3) < estimate.interval[1]


def test_points_without_failures_and_with_nothing_else():
    loads = np.arange(0, 11, 0.5)
    states = LimitStates(lambda u: {f"{s}": 5 + 0.8 * u[:, 0] - s for s in loads}, 1)
    curve = fragility(lambda s: states[f"{s}"], loads, MonteCarlo(max_evaluations=110_000), 0)
    estimate = curve.over(marginal("normal", mean=4, std=0.6))
    assert (curve.pf[0], curve.pf[-1]) == (0, 1) and estimate.evaluations <= 110_000
    assert estimate.converged and estimate.pf == pytest.approx(ndtr(-1), rel=4 * estimate.cov)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fragility(under_load, [1], Form()), "^loads"),
        (lambda: fragility(under_load, 3, Form()), "^loads"),
        (lambda: fragility(under_load, [1, 2, 1], Form()), "^loads"),
        (lambda: fragility(under_load, [1, np.nan], Form()), "^loads"),
        (lambda: fragility(lambda load: load, [1, 2], Form()), "^limit_state"),
        (lambda: fragility(under_load(1), [1, 2], Form()), "^limit_state"),
        (lambda: fragility(under_load, [1, 2], Form()).over("normal"), "^law"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
