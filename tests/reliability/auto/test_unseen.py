import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from answers.known_answers import PROBLEMS
from answers.mechanisms import MECHANISMS
from answers.unseen_answers import REMOTE, SMALL_REGIONS
from betafield.reliability import Auto, LimitState, LimitStates, System

ISLAND = SMALL_REGIONS[0]


def holds(problem, estimates):
    """No more intervals miss than 95 % intervals would, but for one time in 10⁴."""
    misses = sum(not e.interval[0] <= problem.pf <= e.interval[1] for e in estimates)
    return stats.binom.sf(misses - 1, len(estimates), 0.05) > 1e-4


@pytest.mark.parametrize("problem", SMALL_REGIONS[:-1], ids=str)
def test_free_evaluations_find_a_small_region(problem):
    estimates = [Auto().run(problem.cheap, seed) for seed in range(5)]
    assert holds(problem, estimates)
    assert all(abs(np.log(e.pf / problem.pf)) < 4.5 * e.cov for e in estimates)
    assert all(len(e.failures) <= 50 and e.evaluations < problem.cheap.free for e in estimates)


def test_a_region_that_no_mixture_fits_is_kept_in_the_answer():
    problem = SMALL_REGIONS[-1]
    estimates = [Auto(max_evaluations=600_000).run(problem.cheap, seed) for seed in range(5)]
    assert 1 / 2 < np.median([e.pf for e in estimates]) / problem.pf < 2
    assert all(e.converged or e.warnings for e in estimates)


@pytest.mark.parametrize("problem", REMOTE, ids=str)
def test_it_reaches_a_remote_failure(problem):
    estimates = [Auto().run(problem.g, seed) for seed in range(10)]
    assert all(e.converged for e in estimates) and holds(problem, estimates)


@pytest.mark.parametrize("free", [0, 50_000])
def test_what_could_be_unseen_follows_from_the_plain_samples(free):
    estimate = Auto().run(LimitState(lambda u: 5 - u[:, 0], 2, free=free), 0)
    size, plain = estimate.details["unseen"], estimate.details["plain_samples"]
    assert max(free / 2, 200) <= plain <= max(free, 200)
    assert (1 - size) ** plain == pytest.approx(0.05)
    assert f"{size:.2g}" in estimate.notes[0] and not estimate.warnings


def test_a_budget_that_cuts_the_free_look_short_is_a_warning():
    estimate = Auto(max_evaluations=20_000).run(PROBLEMS["capacity"].cheap, 0)
    assert estimate.converged and "too few plain samples" in estimate.warnings[-1]


def test_a_bound_spends_no_free_evaluations():
    dear, cheap = MECHANISMS[1].g, MECHANISMS[1].g
    cheap.free = 10**6
    assert Auto().run(dear, 1).evaluations == Auto().run(cheap, 1).evaluations


def test_a_system_shares_the_free_evaluations_and_has_one_note():
    def function(u):
        return {"island": ISLAND.function(u), "far": 5 - u[:, 1]}

    states = LimitStates(function, 2, free=1_500_000)
    estimate = System.series("island", "far").run(states, Auto(), 0)
    assert abs(np.log(estimate.pf / ISLAND.pf)) < 4.5 * estimate.cov
    assert estimate.evaluations < states.free and estimate.details["unseen"] < 1e-4
    assert sum("unseen" in note for note in estimate.notes) == 1


def test_the_samples_give_a_small_region_its_share():
    problem = SMALL_REGIONS[3]
    g = LimitState(problem.function, 2, free=1_500_000, keep=2000)
    estimate = Auto(target_cov=0.04).run(g, 0)
    rows = estimate.samples
    assert rows.weight[rows.failed].sum() == pytest.approx(estimate.pf)
    assert rows.weight.sum() == pytest.approx(1)
    inside = rows.weight[rows.failed & (rows.u[:, 0] < 4)].sum()
    assert abs(inside - (problem.pf - stats.norm.sf(4))) < 4.5 * estimate.cov * problem.pf
    assert np.interp(4, estimate.curve.threshold, estimate.curve.probability) == pytest.approx(
        0.5, abs=0.05
    )


@given(
    st.integers(1, 40_000),
    st.sampled_from([1, 7, 40]),
    st.sampled_from([None, 20, 400]),
    st.sampled_from([np.positive, np.sign, np.ceil]),
    st.sampled_from([1.0, 3.0, 4.5]),
)
def test_free_evaluations_keep_to_any_budget(limit, dimension, samples, shape, beta):
    g = LimitState(lambda u: shape(beta - u[:, 0]), dimension, free=20_000, keep=50)
    estimate = Auto(samples=samples, max_evaluations=limit).run(g, limit)
    assert 0 < estimate.evaluations == g.evaluations <= limit
    assert estimate.interval[0] <= estimate.pf <= estimate.interval[1]
    assert estimate.converged or estimate.warnings
