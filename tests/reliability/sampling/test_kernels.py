import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest, sem

from answers.known_answers import PROBLEMS
from betafield.reliability import Subset
from betafield.reliability.sampling.kernels import KERNELS, named_kernel

every_kernel = pytest.mark.parametrize("name", KERNELS)


@every_kernel
@pytest.mark.parametrize("dimension", [1, 3, 12])
def test_the_normal_law_is_left_invariant(name, dimension):
    rng, kernel = np.random.default_rng(0), named_kernel(name)
    start = u = rng.standard_normal((3000, dimension))
    for _ in range(15):
        u = kernel.propose(u, rng)
    assert kstest(u[:, -1], "norm").pvalue > 1e-4
    assert kstest((u * u).sum(axis=1), "chi2", [dimension]).pvalue > 1e-4
    assert np.corrcoef(start[:, 0], u[:, 0])[0, 1] < 0.7


@every_kernel
@pytest.mark.parametrize("problem", ["four-branch-7", "linear-10"])
def test_subset_is_unbiased_with_each_kernel(name, problem):
    problem, method = PROBLEMS[problem], Subset(samples=1000, kernel=name)
    pf = np.array([method.run(problem.g, seed).pf for seed in range(30)])
    assert abs(pf.mean() - problem.pf) < 4 * sem(pf)


@given(st.integers(1, 40), st.floats(0.05, 1))
def test_gibbs_redraws_one_block(dimension, spread):
    u = np.zeros((5, dimension))
    changed = np.count_nonzero(
        named_kernel("gibbs", spread).propose(u, np.random.default_rng(0)), 1
    )
    assert np.all(changed >= 1) and np.all(abs(changed - spread**2 * dimension) < 1)


def test_a_proposal_that_the_normal_law_rejects_costs_no_evaluation():
    estimate = Subset(samples=1000, kernel="metropolis").run(PROBLEMS["linear-10"].g, 0)
    assert estimate.evaluations < 1000 + 0.6 * 900 * (len(estimate.details["levels"]) - 1)


def test_a_fixed_spread_is_kept():
    estimate = Subset(samples=1000, kernel="conditional", spread=0.02).run(PROBLEMS["r-s"].g, 0)
    assert estimate.details["levels"][1]["acceptance"] > 0.9


@pytest.mark.parametrize("spread", [0, 1.5, "wide"])
def test_a_bad_spread_is_named(spread):
    with pytest.raises(ValueError, match=r"^spread"):
        Subset(spread=spread)
