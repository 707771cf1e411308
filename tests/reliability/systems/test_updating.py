import json

import numpy as np
import pytest
from scipy.special import ndtr

from answers.system_answers import (
    BY_NAME,
    SURVIVAL,
    TIMES,
    A,
    B,
    C,
    W,
    after_measuring,
    beam,
    members,
)
from betafield.reliability import (
    Directional,
    Form,
    Likelihood,
    LimitStates,
    Measured,
    MonteCarlo,
    Subset,
    Survived,
    System,
    lifetime,
    update,
)

BEAM = LimitStates(beam, 2)
SUBSET = Subset(target_cov=0.2)


def near(estimate, pf):
    json.dumps(estimate.to_dict(), allow_nan=False)
    lower, upper = estimate.interval
    return estimate.converged and abs(estimate.pf - pf) <= upper - lower < 1.5 * pf


@pytest.mark.parametrize("name", ["proof-load", "measured"])
def test_the_interval_holds(name):
    exact = BY_NAME[name].pf
    runs = [BY_NAME[name].run(SUBSET, seed) for seed in range(15)]
    assert all(e.converged and e.cov <= 0.2 and not e.warnings for e in runs)
    assert sum(e.interval[0] <= exact <= e.interval[1] for e in runs) >= 11
    assert np.mean([e.pf for e in runs]) == pytest.approx(exact, rel=4 * 0.2 / np.sqrt(15))


@pytest.mark.parametrize("method", [MonteCarlo(target_cov=0.2), Directional(target_cov=0.2)])
@pytest.mark.parametrize("name", ["proof-load", "measured"])
def test_other_methods(method, name):
    estimate = BY_NAME[name].run(method, 0)
    assert near(estimate, BY_NAME[name].pf) and estimate.failures.shape[1] == 2


def test_form_on_a_proof_load():
    estimate = BY_NAME["proof-load"].run(Form(), 0)
    assert estimate.pf == pytest.approx(BY_NAME["proof-load"].pf, rel=2e-3)
    assert estimate.details["evidence"]["probability"] == pytest.approx(ndtr(2), rel=1e-4)


def test_two_measurements_are_one_of_their_mean():
    evidence = [Measured("R", value=value, std=0.5) for value in (3.6, 4.0)]
    assert near(update(BEAM, "g", evidence, SUBSET, 0), after_measuring(3.8, 0.5 / np.sqrt(2)))


def test_a_likelihood_of_the_users_own():
    states = LimitStates(lambda u: beam(u) | {"L": 3 - ((beam(u)["R"] - 4) / 0.3) ** 2 / 2}, 2)
    assert near(update(states, "g", Likelihood("L", peak=3), SUBSET, 0), after_measuring(4, 0.3))
    with pytest.raises(ValueError, match=r"^peak"):
        update(states, "g", Likelihood("L"), SUBSET, 0)


def test_a_system_given_that_one_member_survived():
    exact = W @ ((A + B - A * B) * (1 - C)) / (W @ (1 - C))
    system, states = System.series("a", "b"), LimitStates(members, 4)
    assert near(update(states, system, Survived("c"), SUBSET, 0), exact)
    assert update(states, system, Survived("c"), Form()).pf == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("method", [Form(), MonteCarlo(samples=10_000)])
def test_what_survived_has_not_failed(method):
    assert update(BEAM, "proof", Survived("proof"), method, 0).pf == 0


def test_impossible_evidence_gives_no_answer():
    states = LimitStates(lambda u: beam(u) | {"proof": 0 * u[:, 0]}, 2)
    estimate = update(states, "g", Survived("proof"), MonteCarlo(samples=1000), 0)
    assert not estimate.converged and estimate.interval == (0, 1)
    assert "No sample agreed" in estimate.warnings[-1]


@pytest.mark.parametrize(
    ("method", "tolerance"), [(Form(), 5e-3), (Subset(), 0.45), (MonteCarlo(), 0.45)]
)
def test_the_hazard_rate(method, tolerance):
    estimate = BY_NAME["lifetime"].run(method, 0)
    json.dumps(estimate.to_dict(), allow_nan=False)
    periods = estimate.details["periods"]
    exact = -np.diff(np.log(np.r_[1, SURVIVAL])) / np.diff([0, *TIMES.values()])
    assert [row["hazard"] for row in periods] == pytest.approx(exact, rel=tolerance)
    assert [row["pf"] for row in periods] == pytest.approx(1 - SURVIVAL, rel=tolerance)
    assert estimate.converged and estimate.pf == periods[-1]["pf"]


def test_an_exponential_life_has_a_constant_hazard():
    times = {f"t{time}": time for time in (0, 5, 10, 30)}

    def function(u):
        return {name: -10 * np.log(ndtr(u[:, 0])) - time for name, time in times.items()}

    estimate = lifetime(LimitStates(function, 1), times, MonteCarlo(samples=40_000), 0)
    start, *periods = estimate.details["periods"]
    assert start["hazard"] is None and not start["converged"] and estimate.converged
    for row in periods:
        assert abs(row["hazard"] - 0.1) < np.ptp(row["hazard_interval"]) < 0.03
    assert near(estimate, 1 - np.exp(-3))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Measured("R", value=4, std=0), "^std"),
        (lambda: Measured("R", value=np.nan, std=1), "^value"),
        (lambda: update(BEAM, "g", [], SUBSET), "^evidence"),
        (lambda: update(BEAM, "g", "proof", SUBSET), "^evidence"),
        (lambda: update(BEAM, ["g"], Survived("proof"), SUBSET), "^failure"),
        (lambda: update(BEAM, "g", Survived("prof"), SUBSET), 'Did you mean "proof"'),
        (lambda: update(BEAM, "g", Measured("R", value=4, std=1), Form()), "sampling method"),
        (lambda: lifetime(BEAM, {"g": 1, "proof": 1}, SUBSET), "^times"),
        (lambda: lifetime(BEAM, {"g": -1}, SUBSET), "^times"),
        (lambda: lifetime(BEAM, [1, 2], SUBSET), "^times"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
