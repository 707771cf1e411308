import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from betafield.base.expressions import Expression

WIDTHS = {"a": 1, "b": 1, "X": 3, "Y": 2, "c": "field", "µ": 1}
VALUES = {
    "a": np.array([[2.0]]),
    "b": np.array([[3.0]]),
    "X": np.array([[1.0, 5.0, 4.0]]),
    "µ": np.array([[7.0]]),
}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a + b^2 * 2", 20),
        ("-a^2", -4),
        ("a ** b ^ 2", 512),
        ("1 / a", 0.5),
        ("min(a, b, 1) + max(X)", 6),
        ("sum(X[1:]) + X[-1] + mean(X * a)", 13 + 20 / 3),
        ("where(1 < a <= 2, cos(pi), 9)", -1),
        ("sqrt(abs(-4)) + log(exp(b))", 5),
        ("a\n  × b − µ – 0", -1),
        ("9^9^9", np.inf),
    ],
)
def test_values(text, value):
    assert Expression(text, WIDTHS)(VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["where(a < 1, -1, 1)", "min(a, 1)", "(a > 0) - 0.5", "max(X * a)"]
)
def test_a_missing_value_stays_missing(text):
    assert np.isnan(Expression(text, WIDTHS)({**VALUES, "a": np.array([[np.nan]])})).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + 1", 'Did you mean "X"'),
        ("sqr(a)", 'Did you mean "sqrt"'),
        ("__import__('os')", "unknown function"),
        ("a.real", "not allowed"),
        ("[a for a in X]", "not allowed"),
        ("'text'", "not allowed"),
        ("2a", "cannot read"),
        ("1,5 * a", "decimals with a point"),
        ("a # - b", "not allowed"),
        ("X[3]", "out of range"),
        ("X[a]", "whole number"),
        ("X + Y", "2 values and 3 values"),
        ("mean(c)", "not a field"),
        ("where(a, b)", "takes 3"),
        ("(" * 5000 + "a" + ")" * 5000, "cannot read"),
        ("a" + "^a" * 500, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_found_before_any_evaluation(text, message):
    with pytest.raises(ValueError, match=message):
        Expression(text, WIDTHS)


@given(st.text("abX01.+-*/^()[],<e: min", max_size=14))
def test_any_text_is_a_formula_or_a_clear_error(text):
    try:
        formula = Expression(text, WIDTHS)
    except ValueError as error:
        assert len(str(error)) > 15
    else:
        assert formula(VALUES).shape == (1, formula.width)


@pytest.mark.parametrize(
    "text",
    [
        "a * b^a / sqrt(b) - tan(a) * sin(b) + exp(cos(a))",
        "sum(X^2 * a) + mean(log(X)) - X[1] * max(X) + min(X[:2])",
        "where(a > b, sqrt(a - b), abs(a - 2 * b)) + min(a, b) * max(a, b)",
    ],
)
def test_pullback_agrees_with_differences(text):
    formula, rng = Expression(text, WIDTHS), np.random.default_rng(0)
    values = {name: rng.uniform(0.5, 1.4, (20, WIDTHS[name])) for name in formula.names}
    for name, slope in formula.pullback(values, np.ones((20, 1))).items():
        step = 1e-6 * rng.standard_normal(values[name].shape)
        low, high = (formula({**values, name: values[name] + h}) for h in (-step, step))
        assert (slope * step).sum(axis=1) == pytest.approx((high - low)[:, 0] / 2, rel=1e-5)
