import pytest

import betafield
from betafield.inputs.case.source import packaged, read

TABLES = {name: read(name).tables for name in packaged()}
WITH_PF = [name for name, tables in TABLES.items() if "pf" in tables.get("expected", {})]
QUICK = [name for name in WITH_PF if "model" not in TABLES[name]] + ["slope-cho-undrained"]


@pytest.mark.parametrize("name", TABLES)
def test_every_case_is_listed_and_a_copy_of_it_is_valid(name, cli):
    assert f" {name} " in cli("cases").out
    assert cli("new", "mine", "--from", name).status == 0
    checked = cli("check", "mine.toml")
    assert (checked.status, checked.err) == (0, "")


@pytest.mark.parametrize("name", QUICK)
def test_a_case_gives_its_expected_probability(name):
    result, expected = betafield.run(name), TABLES[name]["expected"]
    allowed = expected.get("tolerance", 0) * expected["pf"] + 4 * result.cov * result.pf
    assert result.status == "converged"
    assert abs(result.pf - expected["pf"]) < allowed
