"""A check of a case's gradient, through its formulas and fields."""

import numpy as np

from betafield.base.cores import Workers
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator


def assert_gradient_matches_differences(case):
    problem = check(case).problem
    problem.model.prepare()
    problem.variables.make_fields()
    evaluator = Evaluator(problem, Workers())
    u, direction = np.random.default_rng(0).standard_normal((2, 3, problem.variables.dimension))
    ahead, behind = (evaluator.evaluate(u + step * direction).g for step in (1e-4, -1e-4))
    slopes = (evaluator._with_gradient(u)[1] * direction).sum(axis=1)
    assert abs(slopes).min() > 0
    np.testing.assert_allclose(slopes, (ahead - behind) / 2e-4, rtol=1e-4)
