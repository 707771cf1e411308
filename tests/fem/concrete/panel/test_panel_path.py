import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from panels import CONCRETE, half_beam, prism
from pytest import approx

from betafield.fem.concrete.materials import Concrete, Steel
from betafield.fem.concrete.panel import FailureMode, Opening, Web, path
from betafield.fem.concrete.panel.cholesky import Skyline, factorise, substitute
from betafield.fem.kernels.lanes import lane_array

COARSE = half_beam(size=0.1)


def solve(solver, fc=40, area=1880, ratio=0.003):
    return solver.solve(Concrete.of(fc), Steel.of(500), areas=[area], ratios=[ratio], forces=[1])


@pytest.mark.parametrize("fc, mode", [(30, FailureMode.CRUSHING), (88, FailureMode.YIELDING)])
def test_halving_a_deep_beams_elements_moves_its_resistance_by_under_five_percent(fc, mode):
    own, finer = (solve(half_beam(refinement=k), fc, ratio=0.0067) for k in (1, 2))
    assert own.mode == finer.mode == mode
    assert own.resistance == approx(finer.resistance, rel=0.05)


@settings(max_examples=15)
@given(st.floats(15, 100), st.floats(200, 4000), st.floats(0, 0.01))
def test_a_resistance_is_a_peak_with_a_fall_after_it(fc, area, ratio):
    found = solve(COARSE, fc, area, ratio)
    assert found.fault is None
    assert found.resistance == found.load.max() > found.load[-1] / 0.95
    # The moment is at most the bar's at fu, and that of all the concrete at fct, about the top.
    assert found.resistance * 0.8 < area * 0.54 * 0.625 + 300 * fc ** (2 / 3) * 0.125 * 0.7**2 / 2


@pytest.mark.parametrize("fc, ratio", [(25, 0.0), (55, 0.0), (40, 0.004)])
def test_a_peak_does_not_come_from_the_steps_or_the_tolerance(monkeypatch, fc, ratio):
    usual = solve(COARSE, fc, ratio=ratio).resistance
    for name in ("_STEP", "_FINEST_STEP", "_TOLERANCE"):
        monkeypatch.setattr(path, name, getattr(path, name) / 3)
    assert usual == approx(solve(COARSE, fc, ratio=ratio).resistance, rel=0.05)


def test_an_opening_in_the_strut_costs_more_than_one_beside_it():
    whole = solve(COARSE).resistance
    inside, beside = (
        solve(half_beam(size=0.1, openings=(Opening(x, y),))).resistance
        for x, y in [((0.6, 0.8), (0.25, 0.45)), ((0.1, 0.2), (0.5, 0.6))]
    )
    assert inside < 0.75 * whole
    assert beside == approx(whole, rel=0.05)


def test_running_out_of_steps_gives_no_resistance(monkeypatch):
    monkeypatch.setattr(path, "_MOST_STEPS", 20)
    found = solve(COARSE)
    assert np.isnan(found.resistance) and found.mode is None and found.peak is None
    assert "20 steps did not reach a peak" in found.fault
    assert len(found.load) == 21


def test_iterations_that_fail_give_no_resistance(monkeypatch):
    real, limit = path.equilibrate, 0.8e-3 * solve(COARSE).resistance

    def failing(*arguments):
        load, iterations = real(*arguments)
        return (np.nan, 10) if load > limit else (load, iterations)

    monkeypatch.setattr(path, "equilibrate", failing)
    found = solve(COARSE)
    assert np.isnan(found.resistance) and "no equilibrium" in found.fault


def test_a_load_that_keeps_rising_gives_no_resistance():
    solver = prism(0.1, webs=(Web(0),))
    found = solver.solve(CONCRETE, Steel.of(500, 700, 0.45), ratios=[0.02], forces=[1])
    assert np.isnan(found.resistance) and "no peak" in found.fault


@pytest.mark.parametrize("fc", [np.nan, np.inf])
def test_a_value_that_is_no_number_gives_no_resistance(fc):
    with np.errstate(invalid="ignore"):
        found = solve(COARSE, fc)
    assert np.isnan(found.resistance) and "not a number" in found.fault


@given(st.integers(1, 6), st.integers(1, 30), st.integers(0, 1000))
def test_the_block_factor_solves_as_lapack_does(blocks, band, seed):
    size, rng = 8 * blocks, np.random.default_rng(seed)
    lower = np.triu(np.tril(rng.normal(size=(size, size))), -band) + 8 * np.eye(size)
    matrix, x = lower @ lower.T, rng.normal(size=size)
    rows, columns = np.nonzero(np.tril(matrix))
    skyline = Skyline.of(rows.copy(), columns.copy(), size)
    values = lane_array(skyline.vectors, np.float64)
    values.reshape(-1)[skyline.places(rows, columns)] = matrix[rows, columns]
    exact = np.linalg.solve(matrix, x)
    factorise(skyline, values)
    substitute(skyline, values, x.reshape(-1, 8), lane_array(size, np.float64))
    assert x == approx(exact, abs=1e-12)
