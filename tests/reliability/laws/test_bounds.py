import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from betafield.reliability import conditional, marginal

Z = np.linspace(-4, 4, 9)
FAR = {"mean": 60, "std": 1, "lower": 5, "upper": 7}
SIGMA = mpmath.sqrt(mpmath.log(1 + mpmath.mpf(60) ** -2))
MASSES = {
    "normal": lambda x: mpmath.ncdf(x - 60),
    "lognormal": lambda x: mpmath.ncdf(mpmath.log(x / 60) / SIGMA + SIGMA / 2),
    "gamma": lambda x: mpmath.gammainc(3600, 0, 60 * x),
}


@pytest.mark.parametrize("name", MASSES)
def test_a_law_is_truncated_far_in_its_lower_tail(name):
    x, mass = marginal(name, **FAR).from_normal(Z), MASSES[name]
    exact = [float((mass(value) - mass(5)) / (mass(7) - mass(5))) for value in x]
    assert ndtri(exact) == pytest.approx(Z, abs=1e-5)


def test_the_far_truncation_has_its_known_answer():
    assert ndtr(marginal("normal", **FAR).to_normal(6.9)) == pytest.approx(0.00496, rel=1e-3)
    assert conditional("normal", Z, **FAR) == pytest.approx(
        marginal("normal", **FAR).from_normal(Z)
    )


def test_a_far_upper_tail_of_the_exponential_law_forgets_its_start():
    law = marginal("expon", parameters={"scale": 2}, lower=5000)
    assert law.from_normal(Z) - 5000 == pytest.approx(-2 * np.log(ndtr(-Z)), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "shapes", "lower", "upper", "exact"),
    [
        ("triang", {"c": 0.5}, 2, 8, stats.triang(0.5, 2, 6)),
        ("triang", {"c": 0.2}, 0, 5, stats.triang(0.2, 0, 5)),
        ("trapezoid", {"c": 0.2, "d": 0.7}, -3, 0.5, stats.trapezoid(0.2, 0.7, -3, 3.5)),
        ("semicircular", None, 10, 14, stats.semicircular(12, 2)),
    ],
)
def test_lower_and_upper_are_the_ends_of_a_bounded_law(name, shapes, lower, upper, exact):
    given = {"parameters": shapes, "lower": lower, "upper": upper}
    assert marginal(name, **given).from_normal(Z) == pytest.approx(exact.ppf(ndtr(Z)))
    assert conditional(name, Z, **given) == pytest.approx(exact.ppf(ndtr(Z)))


def test_bounds_within_a_bounded_law_truncate_it():
    given = {"parameters": {"c": 0.5}, "lower": 0.2, "upper": 0.8}
    cut = marginal("triang", **given)
    assert conditional("triang", Z, **given) == pytest.approx(cut.from_normal(Z))
    with pytest.raises(ValueError, match="Give both lower and upper"):
        marginal("triang", parameters={"c": 0.5}, lower=2)
    assert ndtr(cut.to_normal(0.3)) == pytest.approx(0.1 / 0.84)
