import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import log_ndtr, ndtr

from betafield.reliability import Directional, MonteCarlo, Rosenblatt, conditional, marginal

Z = np.array([-25, -9, -3, -0.2, 0, 1, 4, 9, 25.0])[:, None]
MOMENTS = {"mean": [2.0, 50.0, 7.0], "cov": [0.05, 0.4, 1.5]}
LAWS = [
    *((name, MOMENTS) for name in ["normal", "lognormal", "gumbel", "weibull", "gamma", "uniform"]),
    *(
        (name, {**MOMENTS, "lower": [1.9, 0, 30], "upper": [2.5, 40, np.inf]})
        for name in ["normal", "lognormal", "gumbel", "weibull", "gamma", "exponential"]
    ),
    ("exponential", {"mean": [1, 2, 3]}),
    ("constant", {"mean": [1, 2, 3]}),
    ("weibull", {"mean": [1, 2, 3], "cov": [1e-7, 1e-3, 30]}),
    ("gamma", {"mean": [1, 2, 3], "std": [1e-6, 1e-4, 1]}),
    ("uniform", {"lower": [0, -1, 2], "upper": [1, 0, 9]}),
    ("beta", {"mean": [0.2, 3, -1], "std": [0.1, 1, 0.2], "lower": [0, 0, -2], "upper": [1, 9, 0]}),
    (
        "beta",
        {"parameters": {"a": [1, 2, 0.5], "b": [3, 2, 4]}, "lower": [0] * 3, "upper": [2] * 3},
    ),
    ("weibull", {"parameters": {"c": [0.7, 2, 9], "scale": [1, 30, 2]}}),
    ("t", {"parameters": {"df": [3, 5, 30]}, "mean": [0, 1, 2], "std": [1, 2, 3]}),
    ("invgauss", {"parameters": {"mu": [0.1, 1, 2]}}),
    ("logistic", {"parameters": {"loc": [0, 1, 2]}, "lower": [0, 0, 0]}),
]


def column(arguments, i):
    return {k: column(v, i) if isinstance(v, dict) else v[i] for k, v in arguments.items()}


@pytest.mark.parametrize(("name", "arguments"), LAWS)
def test_each_sample_has_the_law_of_its_own_parameters(name, arguments):
    x = conditional(name, Z, **arguments)
    for i in range(3):
        law = marginal(name, **column(arguments, i))
        assert x[:, i] == pytest.approx(law.from_normal(Z[:, 0]), rel=1e-8, abs=1e-300)


@given(st.floats(-30, 30), st.floats(0.8, 20), st.floats(0.1, 100))
def test_tails_against_scipy(z, shape, scale):
    exact = stats.weibull_min(shape, scale=scale)
    x = conditional("weibull", z, mean=exact.mean(), std=exact.std())
    assert (exact.logcdf(x) if z < 0 else exact.logsf(x)) == pytest.approx(log_ndtr(-abs(z)))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("normal", {"mean": 1, "std": [1, 0, -1, np.nan, np.inf]}),
        ("normal", {"mean": [1, 0, np.nan, np.inf], "cov": 0.1}),
        *((name, {"mean": [1, 0, -1], "std": 1}) for name in ["lognormal", "weibull", "gamma"]),
        ("exponential", {"mean": [1, 0, -1]}),
        ("constant", {"mean": [1, np.inf]}),
        ("normal", {"mean": 0, "std": 1, "lower": [0, 100, 200, np.nan], "upper": 100}),
        ("normal", {"mean": 0, "std": 1, "upper": [0, np.nan, -np.inf]}),
        ("lognormal", {"mean": 1, "std": 1, "upper": [1, 0, -1]}),
        ("uniform", {"lower": [0, 1, 2, -np.inf], "upper": 1}),
        ("beta", {"mean": [0.5, 0, 2, 0.01], "std": 0.2, "lower": 0, "upper": 1}),
        ("gamma", {"parameters": {"a": [1, 0, -1, np.inf]}}),
        ("norm", {"parameters": {"scale": [1, 0, -1]}}),
        ("t", {"parameters": {"df": [5, 2, 1]}, "mean": 0, "std": 1}),
    ],
)
def test_impossible_samples_give_nan(name, arguments):
    x = conditional(name, Z, **arguments)
    assert np.isfinite(x[:, 0]).all() and np.isnan(x[:, 1:]).all()


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("normall", {"mean": 1, "std": 1}, "Did you mean"),
        ("normal", {"mean": 1}, "cov or std is missing"),
        ("normal", {"cov": 1}, "mean is missing"),
        ("normal", {"mean": 1, "cov": 1, "std": 1}, "only one"),
        ("constant", {"mean": 1, "std": 1}, "^std would be ignored"),
        ("uniform", {"lower": 1}, "needs either"),
        ("uniform", {"lower": 1, "upper": 2, "mean": 1}, "^mean would be ignored"),
        ("beta", {"mean": 1, "std": 1}, "both lower and upper"),
        ("gamma", {"parameters": {"k": 1}}, r"^parameters\.k"),
        ("t", {"mean": 1, "std": 1}, "add df"),
    ],
)
def test_arguments_that_state_no_law_are_refused(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        conditional(name, Z, **arguments)


def test_a_normal_with_a_gamma_precision_is_students_law():
    law = Rosenblatt(
        [
            marginal("gamma", parameters={"a": 4, "scale": 1 / 4}),
            lambda z, precision: conditional("normal", z, mean=0, std=precision**-0.5),
        ]
    )
    estimate = Directional(target_cov=0.02).run(law.limit_state(lambda _, x: 9 - x), 0)
    assert estimate.pf == pytest.approx(stats.t.sf(9, 8), rel=0.08)


def test_an_impossible_sample_has_no_value_even_if_g_hides_it():
    law = Rosenblatt(
        [marginal("normal", mean=2, std=1), lambda z, s: conditional("normal", z, mean=0, std=s)]
    )
    g = law.limit_state(lambda _, x: np.where(x > 100, -1.0, 1.0))
    estimate = MonteCarlo(samples=20_000).run(g, 0)
    assert estimate.no_value / 20_000 == pytest.approx(ndtr(-2), rel=0.2)


def test_a_bad_joint_law_is_refused():
    with pytest.raises(ValueError, match=r"^variables"):
        Rosenblatt(["normal"])
    with pytest.raises(ValueError, match=r"^variables\[0\]"):
        Rosenblatt([lambda z: 1.0]).from_normal(np.zeros((3, 1)))
    with pytest.raises(ValueError, match=r"^u must"):
        Rosenblatt([lambda z: z]).from_normal(np.zeros((3, 2)))
