import pytest
from scipy import stats

from answers.unseen_answers import CORNERS
from betafield.reliability import Extrapolation, Line


@pytest.mark.parametrize("problem", CORNERS, ids=str)
@pytest.mark.parametrize("method", [Line(), Extrapolation()], ids=lambda method: method.name)
def test_the_interval_holds_at_a_corner(method, problem):
    runs = [method.run(problem.g, seed) for seed in range(15)]
    misses = sum(e.converged and not e.interval[0] <= problem.pf <= e.interval[1] for e in runs)
    assert stats.binom.sf(misses - 1, len(runs), 0.05) > 1e-4
    assert all(abs(e.pf / problem.pf - 1) < 5 * e.cov for e in runs if e.converged)


def test_extrapolation_without_the_budget_to_count_has_not_converged():
    runs = [Extrapolation(max_evaluations=4000).run(CORNERS[1].g, seed) for seed in range(5)]
    assert all(not e.converged and e.warnings for e in runs if "spheres" in e.details)
