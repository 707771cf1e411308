"""The setting `batch`. The directional methods' own tests also run with it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import sem

from answers.known_answers import PROBLEMS
from betafield.reliability import Adis, Dars, Form, LimitState, Line, Onion, Sorm
from betafield.reliability.batch import in_batches
from betafield.reliability.directions.abreast import close, searches_from
from betafield.reliability.directions.roots import Rays


def steps_of(method, name, seed=0):
    """The estimate, and the turns that 64 workers take."""
    problem, turns = PROBLEMS[name], []

    def counted(u):
        turns.append(math.ceil(len(u) / 64))
        return problem.function(u)

    return method.run(LimitState(counted, problem.dimension), seed), sum(turns)


@pytest.mark.parametrize(
    ("kind", "name", "gain"),
    [(Dars, "capacity", 5), (Dars, "parabola", 5), (Adis, "truss-0.10", 4), (Line, "convex", 1.8)],
)
def test_the_workers_are_filled_and_the_answer_holds(kind, name, gain):
    runs, turns = zip(*(steps_of(kind(batch=64), name, seed) for seed in range(12)), strict=True)
    assert gain * np.median(turns) <= steps_of(kind(), name)[1]
    assert sum(run.evaluations for run in runs) > 64 * sum(turns) / 2
    pf = PROBLEMS[name].pf
    ratios = np.array([run.pf for run in runs]) / pf
    assert abs(ratios.mean() - 1) < 4 * sem(ratios) + 0.01
    assert sum(run.interval[0] <= pf <= run.interval[1] for run in runs) >= 8


@pytest.mark.parametrize(
    ("kind", "options"), [(Form, {}), (Form, {"optimiser": "slsqp"}), (Sorm, {}), (Onion, {})]
)
def test_a_design_point_is_the_same_in_fewer_steps_and_with_a_larger_check(kind, options):
    plain, many = steps_of(kind(**options), "capacity")
    batched, few = steps_of(kind(batch=64, **options), "capacity")
    assert batched.converged and batched.pf == pytest.approx(plain.pf, rel=1e-9)
    assert few <= 0.7 * many and batched.details["check"]["evaluations"] == 64


@settings(max_examples=20)
@given(st.integers(1, 80), st.integers(1, 40))
def test_form_keeps_its_budget(limit, batch):
    estimate = steps_of(Form(batch=batch, max_evaluations=limit), "capacity")[0]
    assert estimate.evaluations <= limit and (estimate.converged or estimate.warnings)


@pytest.mark.parametrize("kind", [Dars, Line, Form])
def test_a_batch_of_one_is_none(kind):
    assert steps_of(kind(batch=1), "convex")[0].to_dict() == steps_of(kind(), "convex")[0].to_dict()


@pytest.mark.parametrize("kind", [Dars, Form])
@pytest.mark.parametrize("batch", [0, 2.5, True, "64", 10**6])
def test_a_bad_batch_is_named(kind, batch):
    with pytest.raises(ValueError, match=r"^batch must be"):
        kind(batch=batch)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), min_size=1, max_size=6),
    st.sampled_from([np.positive, np.sinh, np.cbrt, np.ceil, lambda g: np.where(g > 0, np.inf, 0)]),
    st.integers(2, 40),
)
def test_rays_that_share_a_batch_bracket_their_roots_from_any_guess(pairs, shape, batch):
    (roots, guesses), sizes = np.transpose(pairs), []

    def function(u):
        sizes.append(len(u))
        return shape(u[:, 0] - u[:, 1])

    g = in_batches(LimitState(function, 2), batch)
    rays = Rays(g, np.column_stack([roots, 0 * roots]), np.array([0.0, 1.0]))
    found, failed = close(g, rays, searches_from(guesses, -1.0, -8.0, 8.0, 0.02))
    assert found.rows.tolist() == np.flatnonzero((roots > -8) & (roots <= 8)).tolist()
    assert failed.tolist() == (roots <= -8).tolist()
    assert np.all((found.near < roots[found.rows]) & (roots[found.rows] <= found.far))
    assert np.all(found.far - found.near <= 0.02)
    assert len(sizes) <= 25 and max(sizes) <= batch * math.ceil(len(roots) / batch)
