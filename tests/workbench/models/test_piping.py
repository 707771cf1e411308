"""Piping against the test case of HKV's probabilistic_piping, as 2e8 plain samples give it."""

import pytest

import betafield
from betafield.inputs.case.source import read

AT_MEANS = {"method.name": "deterministic"}


def beside():
    tables = read("piping").tables
    del tables["model"]["type"], tables["expected"]
    return {"piping": tables.pop("model"), **tables}


def critical_head(**changes):
    changes = AT_MEANS | {f"model.{key}": value for key, value in changes.items()}
    return betafield.run("piping", changes=changes).outputs["piping_critical_head"]["value"]


def test_the_critical_head_is_sellmeijers_and_has_no_gap_where_the_aquifer_is_as_deep_as_long():
    assert critical_head() == pytest.approx(9.747, abs=1e-3)
    square, near = (critical_head(aquifer_thickness=x) for x in (115.8, 115.81))
    assert square == pytest.approx(near, rel=1e-4)


@pytest.mark.parametrize(
    ("g", "level", "pf"),
    [
        ("piping_uplift", 1, 0.0794),
        ("piping_heave", 1, 0.533),
        ("piping", 5, 5.7e-6),
        ("piping", 6, 6.07e-4),
        ("piping", 7, 1.404e-2),
        ("piping", 8, 0.1045),
    ],
)
def test_the_model_gives_the_known_probabilities(g, level, pf):
    changes = {"limit_state.g": g, "variables.h.mean": level, "method.target_cov": 0.05}
    result = betafield.run("piping", changes=changes, jobs=1)
    assert result.status == "converged"
    assert result.pf == pytest.approx(pf, rel=4 * result.cov)


@pytest.mark.parametrize(("survived", "pf"), [(None, 2.04e-4), (7, 1.16e-4), (8, 4.27e-5)])
def test_a_survived_flood_lowers_the_yearly_probability_as_known(survived, pf):
    river = {"distribution": "gumbel", "mean": 4 + 0.5 * 0.5772157, "std": 0.5 * 1.2825498}
    seen = [{"survived": "piping", "given": {"h": survived}}] if survived else []
    result = betafield.run("piping", changes={"variables.h": river, "observations": seen}, jobs=1)
    assert result.pf == pytest.approx(pf, rel=4 * result.cov) and result.cov < 0.12


def test_the_table_gives_the_published_index_without_a_model():
    result = betafield.run(beside(), changes={"method.name": "form"})
    assert result.pf == pytest.approx(5.92e-4, rel=0.03)


@pytest.mark.parametrize("table", ["model", "piping"])
@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("d70", 0.2, "wrong unit"),
        ("permeability", 10, "wrong unit"),
        ("cover_unit_weight", 7, "lighter than water"),
        ("seepage_length", "LL", 'unknown name "LL"'),
    ],
)
def test_slips_are_refused_at_their_key(table, key, value, said):
    with pytest.raises(betafield.InputError, match=f"{table}.{key}: .*{said}"):
        betafield.check(
            beside() if table == "piping" else "piping", changes={f"{table}.{key}": value}
        )


def test_an_untested_sand_and_an_unused_table_are_warned_of():
    changes = {"piping.d70": 1e-3, "limit_state.g": "L - h"}
    said = " ".join(betafield.check(beside(), changes=changes).warnings)
    assert "extrapolation" in said and "[piping] is not used" in said
