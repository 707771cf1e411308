import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import gumbel_r, qmc

from answers.known_answers import KNOWN_ANSWERS, PROBLEMS, gumbel, lognormal, truss_flexibilities


@pytest.mark.parametrize("problem", [p for p in KNOWN_ANSWERS if p.dimension == 2], ids=str)
def test_plane_problems_by_polar_quadrature(problem):
    angles = (np.arange(720) + 0.5) * np.pi / 360
    edges = np.linspace(2, 7, 1001)
    radii = (edges[1:] + edges[:-1]) / 2
    u = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    failing = (problem.function(u.reshape(-1, 2)) <= 0).reshape(len(radii), -1).mean(axis=1)
    assert failing @ -np.diff(np.exp(-(edges**2) / 2)) == pytest.approx(problem.pf, rel=3e-3)
    if problem.beta:
        assert radii[failing > 0][0] == pytest.approx(problem.beta, abs=0.01)


def test_capacity_by_quadrature_over_the_resistance():
    z, w = np.polynomial.hermite_e.hermegauss(20)
    u = np.column_stack([np.repeat(z, 20), np.tile(z, 20), np.zeros(400)])
    resistance = PROBLEMS["capacity"].function(u) + gumbel(0.0, 600, 0.2)
    scale = 120 * np.sqrt(6) / np.pi
    exceeded = gumbel_r.sf(resistance, 600 - np.euler_gamma * scale, scale)
    assert np.outer(w, w).ravel() @ exceeded / (2 * np.pi) == pytest.approx(4.957e-5, rel=1e-3)


@pytest.mark.parametrize("limit", ["0.10", "0.12", "0.14"])
def test_truss_by_conditioning_on_the_chords(limit):
    u = ndtri(qmc.Sobol(10, rng=0).random(2**17))
    chords, diagonals = truss_flexibilities()
    loads = gumbel(u[:, 4:], 50e3, 0.15)
    web = loads @ diagonals / (lognormal(u[:, 1], 210e9, 0.1) * lognormal(u[:, 3], 0.001, 0.1))
    needed = loads @ chords / (float(limit) - web)
    variance = 2 * np.log1p(0.01)
    pf = ndtr((np.log(needed / (210e9 * 0.002)) + variance / 2) / np.sqrt(variance)).mean()
    assert pf == pytest.approx(PROBLEMS[f"truss-{limit}"].pf, rel=0.02)
