import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import betafield
from betafield.engine import stretch
from betafield.engine.delegate import Site
from betafield.engine.execute import execute
from betafield.engine.journal import Journal
from betafield.engine.pools import Pool
from betafield.models.base import Fault, Solution
from betafield.models.slope import SlopeModel
from betafield.problem.analysis import check

SMALL = {"model.element_size": 5, "variables.cu.mean": 40}


def record(i):
    journal = Journal()
    solution = Solution(
        {"a": np.array([i, np.nan])},
        {"e": np.array([True, False])},
        {"a": {"x": np.full((2, 3), i / 3)}, "b": {}},
        {1: Fault("no\nvalue")},
    )
    journal.write("batch", slice(2 * i, 2 * i + 2), solution)
    return bytes(journal.added)


@given(st.integers(0, 2), st.integers(1, len(record(1)) - 1), st.booleans())
def test_damage_anywhere_costs_its_own_record_alone(which, place, cut):
    records = [record(i) for i in range(3)]
    hurt = records[which]
    records[which] = hurt[:place] + (b"" if cut else bytes([hurt[place] ^ 4]) + hurt[place + 1 :])
    journal = Journal(data=b"".join(records))
    found = journal.read("batch")
    assert (journal.damaged, journal.read("other")) == (1, [])
    for i, (rows, solution) in zip(sorted({0, 1, 2} - {which}), found, strict=True):
        assert (rows.start, solution.outputs["a"][0]) == (2 * i, i)
        assert solution.gradients["a"]["x"].tolist() == [[i / 3] * 3] * 2
        assert solution.faults[1].message == "no\nvalue"


@pytest.mark.parametrize(
    "method",
    [{"name": "subset", "samples": 100}, {"name": "form"}, {"name": "multilevel", "samples": 100}],
)
def test_a_replay_gives_the_same_result_and_solves_only_what_was_lost(monkeypatch, method):
    mesh = {"model.element_size": 2} if method["name"] == "multilevel" else {}

    def run(journal, **more):
        analysis = check("slope-clay", changes=SMALL | mesh | {"method": method} | more)
        return execute(analysis, 1, site=Site(Pool(), journal)).answer.document()

    whole = run(journal := Journal())
    half, rows, solve = (
        Journal(data=bytes(journal.added[: len(journal.added) // 2])),
        [],
        SlopeModel.solve,
    )

    def counted(model, inputs, **options):
        rows.append(max(map(len, inputs.values())))
        return solve(model, inputs, **options)

    monkeypatch.setattr(SlopeModel, "solve", counted)
    assert run(Journal(data=bytes(journal.added))) == whole
    # These check the mesh, and are not saved.
    checks = sum(rows)
    assert run(half) == whole
    assert 0 < sum(rows) - 2 * checks == whole["evaluations"] - half.rows
    rows.clear()
    other = run(Journal(data=bytes(journal.added)), **{"model.tolerance": 0.01})
    assert other["evaluations"] < sum(rows) <= other["evaluations"] + 2 * checks


def test_an_analysis_in_stretches_is_the_analysis_in_one(monkeypatch):
    monkeypatch.setattr(stretch, "begin_sharing", lambda: None)
    monkeypatch.setattr(stretch, "_REPLAYS", 0)
    changes = SMALL | {"method": {"name": "monte_carlo", "samples": 200}}
    recipe, records, result, stretches = check("slope-clay", changes=changes).recipe, b"", None, 0
    while result is None:
        result, more = stretch.advance(recipe, records, -1)
        records, stretches = records + more, stretches + 1
    assert stretches > 1
    assert result.document() == betafield.run("slope-clay", changes=changes).to_dict()
