import numpy as np
import pytest
from scipy import stats

from answers.known_answers import PROBLEMS
from betafield.reliability import CrossEntropy, Importance, LimitState


@pytest.mark.parametrize(
    ("method", "name"),
    [
        (Importance(around="design_point"), "capacity"),
        (Importance(), "four-branch-7"),
        (Importance(), "breitung"),
        (Importance(), "two-sided-300"),
        (Importance(around="failures"), "parabola"),
        (CrossEntropy(), "four-branch-6"),
        (CrossEntropy(components=1), "linear-100"),
        (CrossEntropy(mixture="von_mises", components=1), "truss-0.12"),
    ],
)
def test_it_is_unbiased(method, name):
    problem = PROBLEMS[name]
    runs = [method.run(problem.g, seed) for seed in range(8)]
    assert all(run.converged for run in runs)
    assert np.mean([run.pf for run in runs]) / problem.pf == pytest.approx(1, abs=4 * 0.11 / 8**0.5)


def test_the_design_points_are_reported():
    rows = Importance().run(PROBLEMS["parabola"].g, 0).details["design_points"]
    assert [row["beta"] for row in rows] == pytest.approx([2.91, 3.09], abs=0.01)


def test_failures_follow_the_law_and_not_the_proposal():
    g = LimitState(lambda u: 3 - u[:, 0], 2)
    failures = np.vstack([Importance(samples=4000).run(g, seed).failures for seed in range(8)])
    assert stats.kstest(failures[:, 0], stats.truncnorm(3, np.inf).cdf).pvalue > 1e-4


def test_a_failing_origin_is_sampled_plainly():
    estimate = Importance(samples=2000).run(LimitState(lambda u: u[:, 0] - 1, 3), 0)
    assert estimate.pf == pytest.approx(stats.norm.cdf(1), abs=0.035)


def test_without_a_design_point_it_fits_the_failures_and_says_so():
    def gap_at_the_origin(u):
        return np.where(u.any(axis=1), 3 - u[:, 0], np.inf)

    estimate = Importance().run(LimitState(gap_at_the_origin, 2), 0)
    assert estimate.pf == pytest.approx(stats.norm.sf(3), rel=0.45)
    assert "did not converge" in estimate.warnings[-1]


def test_levels_that_stop_short_have_not_converged():
    estimate = CrossEntropy(max_levels=1).run(PROBLEMS["r-s"].g, 0)
    assert not estimate.converged and "max_levels" in estimate.warnings[-1]


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        (Importance, "around", "design"),
        (CrossEntropy, "mixture", "normal"),
        (CrossEntropy, "components", 0),
        (CrossEntropy, "level_probability", 0.8),
        (CrossEntropy, "max_levels", 0),
    ],
)
def test_bad_settings_are_named(kind, key, value):
    with pytest.raises(ValueError, match=f"^{key}"):
        kind(**{key: value})
