import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import sem

from answers.meshed_problems import DIFFUSION, distorted
from betafield.reliability import Evaluation, LimitState, Multilevel


@pytest.mark.parametrize("errors", [(0.3, 0.1), (-0.3,)])
def test_it_is_unbiased_for_the_finest_mesh(errors):
    problem = distorted("linear-10", *errors)
    runs = [Multilevel(samples=2000).run(problem.g, seed) for seed in range(50)]
    pf = np.array([run.pf for run in runs])
    assert abs(pf.mean() - problem.pf) < 4 * sem(pf)
    assert np.mean([run.interval[0] <= problem.pf <= run.interval[1] for run in runs]) > 0.8
    for way in ["added", "removed"]:
        assert np.mean([run.details["meshes"][1][way] for run in runs]) > 0.05 * problem.pf


def test_diffusion_needs_few_runs_of_the_finest_mesh():
    estimate = Multilevel(samples=2000).run(DIFFUSION.g, 0)
    counts = [mesh["evaluations"] for mesh in estimate.details["meshes"]]
    assert sum(counts) == estimate.evaluations and counts[-1] < counts[0] / 30
    assert abs(np.log(estimate.pf / DIFFUSION.pf)) < 4 * estimate.cov
    assert np.all(DIFFUSION.function(estimate.failures) <= 0)


def test_a_coarse_mesh_that_never_fails_still_guides():
    def coarse(u):
        return Evaluation(50 - 2 * u[:, 0], {"x": u[:, 0]})

    estimate = Multilevel().run(LimitState(lambda u: 3 - u[:, 0], 2, coarser=[coarse]), 0)
    assert estimate.converged and estimate.pf == pytest.approx(ndtr(-3), rel=0.4)
    assert not estimate.outputs


def test_failures_of_the_coarse_mesh_alone_do_not_count():
    g = LimitState(lambda u: np.ones(len(u)), 2, coarser=[lambda u: 2 - u[:, 0]])
    estimate = Multilevel(samples=1000).run(g, 0)
    assert estimate.pf == 0 and not estimate.converged


def test_a_useless_coarse_mesh_is_reported():
    g = LimitState(lambda u: 2 - u[:, 0], 2, coarser=[lambda u: 2 - u[:, 1]])
    estimate = Multilevel().run(g, 0)
    assert "says so little" in estimate.warnings[-1]
    assert estimate.pf == pytest.approx(ndtr(-2), rel=0.4)


def test_coarser_versions_are_needed_and_checked():
    with pytest.raises(ValueError, match="coarser="):
        Multilevel().run(LimitState(lambda u: u[:, 0], 1), 0)
    with pytest.raises(ValueError, match=r"^coarser"):
        LimitState(lambda u: u[:, 0], 1, coarser=[1])
