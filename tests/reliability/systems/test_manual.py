import re
from pathlib import Path

import pytest

from answers.system_answers import BY_NAME

METHODS = Path(__file__).parents[3] / "docs" / "methods"


def examples_of(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (METHODS / page).read_text("utf-8"), re.S):
        exec(code, names)
    return names


def test_the_examples_of_systems():
    names = examples_of("systems.md")
    for name, problem in [
        ("tested", "proof-load"),
        ("cored", "measured"),
        ("overall", "fragility"),
    ]:
        assert names[name].pf == pytest.approx(BY_NAME[problem].pf, rel=4 * names[name].cov)
    assert names["either"].converged and names["waves"].converged


def test_the_example_of_directions():
    assert examples_of("directions.md")["estimate"].beta == pytest.approx(3.893, abs=0.05)
