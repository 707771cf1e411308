"""Weighted samples against the closed forms of normal variables beyond planes."""

import tracemalloc
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import norm, sem

from answers.system_answers import BETAS, A, B, C, W, Z, beam, members
from betafield import reliability as r
from betafield.reliability.rounds import Rounds, Sampler
from betafield.reliability.tally import Tally

WHOLE = {
    "monte_carlo": r.MonteCarlo(),
    "subset": r.Subset(),
    "sis": r.Sis(),
    "sis-chains": r.Sis(moves="conditional", target_cov=0.2),
    "importance": r.Importance(),
    "cross_entropy": r.CrossEntropy(),
    "auto": r.Auto(),
    "bound": r.Bound(),
    "multilevel": r.Multilevel(),
}
FAILED_ONLY = {
    "arbis": r.Arbis(),
    "extrapolation": r.Extrapolation(),
    "directional": r.Directional(),
    "line": r.Line(),
    "dars": r.Dars(),
    "adis": r.Adis(),
    "ak_mcs": r.AkMcs(samples=1000),
}
METHODS = WHOLE | FAILED_ONLY
KEEP, SEEDS = 200, range(12)


def limit_state(function, name="", keep=KEEP, **options):
    def model(u):
        return r.Evaluation(function(u), {"x": u.sum(axis=1)})

    if name == "bound":
        options["bound"] = lambda u, _: (model(u), lambda v: function(v) + 0.02)
    coarser = [
        lambda u: function(u) + 0.2 + 0.1 * u[:, 1] + 0.2 * u[:, 2],
        lambda u: function(u) + 0.05 * u[:, 2],
    ]
    return r.LimitState(model, 3, coarser=coarser, keep=keep, **options)


def plane(u):
    return 3 - u[:, 0]


def two_planes(u):
    return np.minimum(3 - u[:, 0], 3.3 - u[:, 1])


def checked(estimate):
    """The samples, which must keep what every method promises."""
    samples = estimate.samples
    failed = samples.g <= 0
    assert np.all(samples.weight > 0) and max(failed.sum(), (~failed).sum()) <= KEEP
    assert samples.weight[failed].sum() == pytest.approx(estimate.pf, rel=1e-9, abs=0)
    assert failed.all() or samples.weight.sum() == pytest.approx(1)
    assert np.isfinite(samples.u).all() and np.all(samples.g[failed & ~samples.solved] == 0)
    assert all(np.isnan(x[~samples.solved]).all() for x in samples.outputs.values())
    return samples


def given_failure(samples, *columns):
    return [np.average(x, weights=samples.weight * (samples.g <= 0)) for x in columns]


def assert_near(runs, exact, bias=0.01):
    np.testing.assert_array_less(abs(np.mean(runs, axis=0) - exact), 5.5 * sem(runs) + bias)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("function", "second"), [(plane, np.inf), (two_planes, 3.3)])
def test_the_law_given_failure(name, function, second):
    if name == "line" and function is two_planes:
        pytest.skip("Line sampling is for one mode.")
    pf, moments, bands = 1 - ndtr(3) * ndtr(second), [], []
    for seed in SEEDS:
        samples = checked(METHODS[name].run(limit_state(function, name), seed))
        u, solved = samples.u, samples.solved
        assert np.array_equal(samples.g[solved], function(u[solved]))
        assert samples.outputs["x"][solved] == pytest.approx(u[solved].sum(axis=1))
        assert (samples.g > 0).any() == (name in WHOLE)
        columns = u[:, 0], u[:, 1] > second, u[:, 2], u[:, 2] ** 2, function(u) <= 0
        moments.append(given_failure(samples, *columns))
        bands.append([samples.weight @ (function(u) <= t) for t in (0.5, 1.5, 3)])
    exact = norm.pdf(3) * ndtr(second) / pf, ndtr(-second) / pf, 0, 1, 1
    assert_near(moments, exact, bias=0.06 if name == "extrapolation" else 0.01)
    if name in WHOLE:
        t = np.array([0.5, 1.5, 3])
        assert_near(bands / (1 - ndtr(3 - t) * ndtr(second - t)), 1)


@pytest.mark.parametrize("name", METHODS)
def test_keeping_changes_no_other_number(name):
    plain, kept = (METHODS[name].run(limit_state(plane, name, keep), 3) for keep in (0, 2000))
    assert plain.samples is None and plain.to_dict() == kept.to_dict()
    assert np.array_equal(plain.failures, kept.failures)
    assert "samples" not in kept.to_dict() and "samples=" not in repr(kept)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("limit", [1, 2000])
def test_short_budgets_and_awkward_limit_states(name, limit):
    method = replace(METHODS[name], max_evaluations=min(limit, 40 if name == "ak_mcs" else limit))
    for function in [
        lambda u: 2 - u[:, 0],
        lambda u: np.ones(len(u)),
        lambda u: np.where(u[:, 0] < 2, np.inf, -np.inf),
        lambda u: np.where(u[:, 1] > 1, np.nan, 2 - u[:, 0]),
    ]:
        estimate = method.run(limit_state(function, name), 0)
        if estimate.samples is None:
            assert not estimate.converged
        else:
            checked(estimate)


@pytest.mark.parametrize("name", ["directional", "line"])
def test_rays_that_start_in_failure_leave_it_and_fail_again(name):
    def function(u):
        return np.minimum(abs(u[:, 0]) - 0.5, 2 - u[:, 0])

    runs, method = [], replace(METHODS[name], samples=400)
    for seed in SEEDS:
        samples = checked(method.run(limit_state(function), seed))
        runs.append(given_failure(samples, samples.u[:, 0], function(samples.u) <= 0))
    assert_near(runs, [norm.pdf(2) / (2 * ndtr(0.5) - 1 + ndtr(-2)), 1], bias=0.03)


@pytest.mark.parametrize("name", ["monte_carlo", "subset", "sis", "cross_entropy"])
@pytest.mark.parametrize(("rule", "value"), [("unknown", np.nan), ("failure", -np.inf)])
def test_rows_without_a_value(name, rule, value):
    g = limit_state(lambda u: np.where(u[:, 1] > 1, np.nan, 2 - u[:, 0]), no_value=rule)
    samples = checked(METHODS[name].run(g, 0))
    u, missing = samples.u, samples.u[:, 1] > 1
    np.testing.assert_array_equal(samples.g, np.where(missing, value, 2 - u[:, 0]))
    assert missing.any()


def test_monte_carlo_keeps_the_rare_rows_in_bounded_memory_whatever_the_batch():
    method = r.MonteCarlo(samples=10**6)
    tracemalloc.start()
    samples = checked(method.run(limit_state(plane, batch=5000), 0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # all of u is 24 MB
    assert np.count_nonzero((samples.g > 0) & (samples.g < 0.5)) > KEEP / 10
    assert np.array_equal(samples.u, method.run(limit_state(plane), 0).samples.u)


@pytest.mark.parametrize(
    ("name", "by_mode"),
    [("monte_carlo", True), ("subset", True), ("subset", False), ("directional", True)],
)
def test_a_system_counts_its_overlaps_once(name, by_mode):
    system, runs = r.System.series(*BETAS, by_mode=by_mode), []
    for seed in SEEDS:
        samples = checked(system.run(r.LimitStates(members, 4, keep=KEEP), METHODS[name], seed))
        values, solved = members(samples.u), samples.solved
        g = np.min(list(values.values()), axis=0)
        assert samples.g[solved] == pytest.approx(g[solved])
        assert all(samples.outputs[k][solved] == pytest.approx(values[k][solved]) for k in BETAS)
        fails = [values[k] <= 0 for k in BETAS]
        shared = given_failure(samples, samples.u[:, 0], *fails, fails[0] & fails[2])
        runs.append([*shared, samples.weight @ (samples.u[:, 0] > 1)])
    either = 1 - (1 - A) * (1 - B) * (1 - C)
    exact = np.array([Z * either, A, B, C, A * C]) @ W / (either @ W)
    assert_near(runs, [*exact, ndtr(-1) if name in WHOLE else either @ W])


@pytest.mark.parametrize("name", ["monte_carlo", "subset", "auto", "directional"])
def test_an_update_follows_the_law_given_the_evidence(name):
    # R is N(5, 0.8) before it is measured, and fails under a load of N(2, 0.6).
    variance = 1 / (1 / 0.8**2 + 1 / 0.5**2)
    mean, spread = variance * (5 / 0.8**2 + 3.2 / 0.5**2), np.sqrt(variance + 0.6**2)
    beta = (mean - 2) / spread
    at_failure = mean - variance / spread * norm.pdf(beta) / ndtr(-beta)
    states, seen = r.LimitStates(beam, 2, keep=KEEP), r.Measured("R", value=3.2, std=0.5)
    method, runs = replace(METHODS[name], target_cov=0.2), []
    for seed in SEEDS:
        samples = checked(r.update(states, "g", seen, method, seed))
        values, solved = beam(samples.u), samples.solved
        assert samples.u.shape[1] == 2 and samples.g[solved] == pytest.approx(values["g"][solved])
        overall = np.average(values["R"], weights=samples.weight)
        runs.append([*given_failure(samples, values["R"]), overall])
    assert_near(runs, [at_failure, mean if name in WHOLE else at_failure])


@dataclass(frozen=True, kw_only=True)
class Own(Sampler):
    name = "own"

    def sample(self, g, rng):
        tally = Tally.of(1.0 * (g(rng.standard_normal((9000, g.dimension))) <= 0))
        return Rounds(self, g, first=9000).estimate(tally)


@pytest.mark.parametrize("method", [r.Form(), Own()])
def test_methods_without_samples(method):
    states = r.LimitStates(beam, 2, keep=KEEP)
    assert method.run(states["g"], 0).samples is None
    assert r.System.series("g", "proof").run(states, method, 0).samples is None
    assert r.update(states, "g", r.Survived("proof"), method, 0).samples is None


def test_keep_is_checked_and_fits_in_memory():
    kept = [r.LimitState(plane, d, keep=2000).keep for d in (2, 4096, 10**5)]
    assert kept == [2000, 1024, 200]
    with pytest.raises(ValueError, match="keep"):
        r.LimitStates(beam, 2, keep=-1)


@pytest.mark.parametrize("method", [r.Subset(target_cov=0.3), r.Directional(target_cov=0.3)])
def test_keeping_changes_no_number_of_an_updated_system(method):
    system, seen = r.System.series("a", "b"), r.Survived("c")
    plain, kept = (
        r.update(r.LimitStates(members, 4, keep=keep), system, seen, method, 0)
        for keep in (0, KEEP)
    )
    assert plain.samples is None and plain.to_dict() == kept.to_dict()
    samples = checked(kept)
    assert np.average(members(samples.u)["c"] > 0, weights=samples.weight) > 0.9
