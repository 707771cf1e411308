import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from answers.system_answers import BETAS, BY_NAME, A, B, C, W, members
from betafield.reliability import (
    Dars,
    Directional,
    Form,
    LimitStates,
    Line,
    MonteCarlo,
    Sorm,
    Subset,
    System,
)

SERIES = System.series("a", "b", "c")
SUBSET = Subset(target_cov=0.2)


def run(system, function, method, dimension=4, **options):
    calls = []
    states = LimitStates(lambda u: calls.append(len(u)) or function(u), dimension, **options)
    estimate = system.run(states, method, 0)
    json.dumps(estimate.to_dict(), allow_nan=False)
    assert estimate.evaluations == sum(calls) and (estimate.converged or estimate.warnings)
    assert not estimate.interval or 0 <= estimate.interval[0] <= estimate.pf <= estimate.interval[1]
    return estimate


def near(estimate, pf):
    return abs(estimate.pf - pf) <= estimate.interval[1] - estimate.interval[0] < 1.5 * pf


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *((m, n) for m in [SUBSET, Directional()] for n in ["series", "parallel", "cut-sets"]),
        *((m, n) for m in [Line(), Dars()] for n in ["series", "four-branch-7", "breitung"]),
        (SUBSET, "breitung"),
        (MonteCarlo(), "cut-sets"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_known_systems(method, name):
    estimate = BY_NAME[name].run(method, 0)
    assert estimate.converged and near(estimate, BY_NAME[name].pf)


@pytest.mark.parametrize("name", ["series", "parallel", "cut-sets"])
def test_form_is_exact_for_planes(name):
    estimate = BY_NAME[name].run(Form(), 0)
    assert estimate.pf == pytest.approx(BY_NAME[name].pf, rel=3e-3) and estimate.interval is None
    assert [point["mode"] for point in estimate.details["design_points"]] == ["c", "a", "b"]


def test_sorm_keeps_its_correction():
    exact = BY_NAME["four-branch-7"]
    assert (
        abs(exact.run(Sorm(), 0).pf / exact.pf - 1) < 0.05 < exact.run(Form(), 0).pf / exact.pf - 1
    )


@pytest.mark.parametrize(
    ("method", "tolerance"), [(Form(), 2e-3), (Line(), 0.1), (MonteCarlo(samples=10**6), 0.15)]
)
def test_shares_and_ditlevsens_bounds(method, tolerance):
    details = run(SERIES, members, method).details
    each = ndtr(-np.array([BETAS[name] for name in "cab"]))
    assert [row["modes"] for row in details["cut_sets"]] == [["c"], ["a"], ["b"]]
    assert [row["share"] for row in details["cut_sets"]] == pytest.approx(
        each / each.sum(), rel=tolerance
    )
    ac, bc, ab = W @ (A * C), W @ (B * C), W @ (A * B)
    exact = [each.sum() - ac - bc - ab, each.sum() - ac - max(bc, ab)]
    assert details["ditlevsen"] == pytest.approx(exact, rel=tolerance)


def test_modes_that_coincide_count_once():
    for method in [Form(), Line()]:
        estimate = run(SERIES, lambda u: dict.fromkeys("abc", 3 - u[:, 0]), method)
        assert estimate.pf == pytest.approx(ndtr(-3), rel=1e-3)


def test_one_run_on_the_whole():
    estimate = run(replace(SERIES, by_mode=False), members, Subset())
    assert near(estimate, BY_NAME["series"].pf) and "cut_sets" not in estimate.details


def test_units_change_nothing():
    system = System([["a", "c"], ["b"]])
    first = run(system, members, SUBSET)
    second = run(system, lambda u: members(u) | {"a": 1e9 * members(u)["a"]}, SUBSET)
    assert first.pf == pytest.approx(second.pf, rel=1e-9)


def test_a_mode_that_never_fails_does_no_harm():
    def function(u):
        return {"a": 2 - u[:, 0], "b": 1 + u[:, 1] ** 2}

    estimate = run(System.series("a", "b"), function, Subset(max_evaluations=40_000))
    assert estimate.converged and not estimate.warnings and near(estimate, ndtr(-2))
    both = run(System.parallel("a", "b"), function, Subset(max_evaluations=40_000))
    assert both.pf == 0 and not both.converged and "upper bound" in both.warnings[0]


@pytest.mark.parametrize("method", [MonteCarlo(samples=50_000), Subset(samples=4000)])
def test_a_missing_value_matters_only_where_it_decides(method):
    def function(u):
        return {"a": 1 - u[:, 0], "b": np.where(u[:, 0] > 1, np.nan, 5 - u[:, 1])}

    series = run(System.series("a", "b", by_mode=False), function, method)
    assert series.converged and series.no_value and near(series, ndtr(-1))
    unknown = run(System.parallel("a", "b"), function, method)
    assert not unknown.converged and unknown.interval[0] == 0 < 0.9 * ndtr(-1) < unknown.interval[1]
    failing = run(System.parallel("a", "b"), function, method, no_value="failure")
    assert near(failing, ndtr(-1)) and "count as failed" in failing.warnings[0]


@pytest.mark.parametrize("method", [Subset(), MonteCarlo(), Directional(), Line(), Form()])
@settings(max_examples=12)
@given(limit=st.integers(8, 3000))
def test_the_budget_is_for_all_runs_together(method, limit):
    system = System([["a", "c"], ["b"], ["c"]])
    assert run(system, members, replace(method, max_evaluations=limit)).evaluations <= limit


def test_progress_counts_all_runs_and_outputs_are_kept():
    reports = []
    estimate = run(SERIES, members, SUBSET, progress=lambda done, _: reports.append(done))
    assert reports == sorted(reports) and reports[-1] == estimate.evaluations
    assert estimate.outputs["b"] == pytest.approx((3.2, 1), abs=0.15)
    assert np.all(np.min(list(members(estimate.failures).values()), axis=0) <= 0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: System(["a", "b"]), "^cut_sets"),
        (lambda: System([["a"], []]), "^cut_sets"),
        (lambda: System([["a", "b"], ["b", "a"]]), "twice"),
        (lambda: run(System.series("a", "bb"), members, SUBSET), 'Did you mean "b"'),
        (lambda: run(SERIES, lambda u: u[:, 0], SUBSET), "by name"),
        (lambda: run(SERIES, lambda u: dict.fromkeys("abc", u), SUBSET), "shape"),
        (lambda: run(SERIES, lambda u: dict.fromkeys("abc", u[:, 0] > 0), SUBSET), "True or"),
        (lambda: run(SERIES, members, Subset), "^method"),
        (lambda: run(SERIES, members, Subset(max_evaluations=3)), "^max_evaluations"),
        (lambda: SERIES.run(members, SUBSET), "^states"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
