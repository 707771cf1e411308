from random import Random

import numpy as np
import pytest

from betafield.base.expressions import Expression
from betafield.inputs.tables import read_table
from betafield.tasks.calibration.models.formulas import evaluate


@pytest.mark.parametrize("count", [1000, 1024, 1025, 4000])
def test_a_long_sum_has_its_value_and_its_gradient(count):
    weights, x = np.random.default_rng(0).standard_normal((2, count))
    names = [f"load_{i}" for i in range(count)]
    text = " ".join(f"{w:+.17e} * {name}" for w, name in zip(weights, names, strict=True))
    formula = Expression(f"2 * ({text}) - 1", dict.fromkeys(names, 1))
    values = dict(zip(names, x.reshape(-1, 1, 1), strict=True))
    assert formula(values) == pytest.approx(2 * weights @ x - 1)
    slopes = formula.pullback(values, np.ones((1, 1)))
    assert [slopes[name].item() for name in names] == pytest.approx(2 * weights)


@pytest.mark.parametrize("seed", range(20))
def test_regrouping_keeps_pythons_meaning(seed):
    rng = Random(seed)
    terms = [
        "a",
        "-a",
        "1e-1",
        "2.5E+0",
        ".5",
        "a**-2",
        "-a**2",
        "(a - 2)",
        "max(a, -1)",
        "(a < 2)",
    ]

    def chain(signs, count, terms):
        return rng.choice(terms) + "".join(
            rng.choice(signs) + rng.choice(terms) for _ in range(count)
        )

    product = chain(["*", " / "], 130, terms[:-1])
    mixed = chain(["+", " - ", " - ", "*"], 220, terms)
    for text in (product, mixed, f"max({mixed}, {product} - a)", f"{mixed} < a - {product}"):
        right = float(eval(text, {"a": 1.25}))
        assert Expression(text, {"a": 1})({"a": np.full((1, 1), 1.25)}) == pytest.approx(
            right, abs=0, rel=1e-9
        )


def test_long_products_and_extremes():
    values = {"a": np.full((1, 1), 1.001)}
    assert Expression("*".join("a" * 3000), {"a": 1})(values) == pytest.approx(1.001**3000)
    least = Expression(f"min({', '.join(f'{i} * a' for i in range(2000, 2, -1))})", {"a": 1})
    assert least.pullback(values, np.ones((1, 1)))["a"] == 3


def test_a_calibration_takes_a_long_sum_too(tmp_path):
    (tmp_path / "a.csv").write_text("d,V\n1,2\n3,4\n")
    text = " + ".join(["{d}", "V"] * 500)
    found = evaluate(read_table(tmp_path / "a.csv"), text, np.ones(2, bool), "--model")
    assert found.values.tolist() == [1500, 3500]
