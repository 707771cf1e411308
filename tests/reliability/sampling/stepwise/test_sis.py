import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import sem

from answers.known_answers import PROBLEMS
from betafield.reliability import LimitState, Sis
from betafield.reliability.sampling.levels import Level
from betafield.reliability.sampling.stepwise.sis import Smoothing


@pytest.mark.parametrize(
    ("name", "moves"), [("capacity", "mixture"), ("hat", "conditional"), ("linear-100", "auto")]
)
def test_unbiased_with_an_interval_that_holds(name, moves):
    problem = PROBLEMS[name]
    runs = [Sis(samples=1000, moves=moves).run(problem.g, seed) for seed in range(30)]
    pf = np.array([run.pf for run in runs])
    assert abs(pf.mean() - problem.pf) < 4 * sem(pf)
    assert np.mean([run.interval[0] <= problem.pf <= run.interval[1] for run in runs]) > 0.78


def test_it_beats_the_published_error_on_the_four_branch_system():
    problem = PROBLEMS["four-branch-7"]
    ratio = np.array([Sis(samples=500).run(problem.g, seed).pf for seed in range(20)]) / problem.pf
    assert np.sqrt(np.mean((ratio - 1) ** 2)) < 0.21


@pytest.mark.parametrize("cov", [0.7, 1.5])
def test_sigma_gives_the_weights_their_cov(cov):
    values = 3 + np.random.default_rng(0).standard_normal(2000)
    weights = np.exp(Smoothing().sharper(values, cov).log(values))
    assert weights.std() / weights.mean() == pytest.approx(cov, rel=0.02) and weights.max() == 1


def test_a_cliff_beyond_a_gentle_slope():
    g = LimitState(lambda u: np.where(u[:, 0] < 3.5, 1 - 0.01 * u[:, 0], -1.0), 2)
    estimate = Sis(moves="conditional").run(g, 0)
    assert estimate.converged and estimate.pf == pytest.approx(ndtr(-3.5), rel=0.45)


def test_weighted_sums_match_the_tally_at_each_threshold():
    rng = np.random.default_rng(0)
    values, family, ratios = rng.normal(size=200), rng.integers(0, 12, 200), rng.random(200)
    level, thresholds = Level(2.0, 0.01, values, family, 200, None, ratios), np.array([-9, -1, 0.5])
    expected = np.transpose([level.tally(t).sums for t in thresholds])
    assert np.allclose(level.sums(thresholds), expected, rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("key", "value"), [("moves", "gibbs"), ("weight_cov", 9), ("max_levels", 0)]
)
def test_bad_settings_are_named(key, value):
    with pytest.raises(ValueError, match=f"^{key}"):
        Sis(**{key: value})
