"""Three dimensions: solid cells, their local averages, and every generator on them."""

import tracemalloc

import numpy as np
import pytest
from variance_functions import segment_covariance

from answers.solid_meshes import hexahedra, tetrahedra
from betafield.fields import Cells, Correlation, Grid, make_generator
from betafield.fields.covariance import covariance_matrix
from betafield.fields.generators.covering import _sample, _sample_in_boxes


@pytest.mark.parametrize("model", ["separable_exponential", "gaussian"])
@pytest.mark.parametrize("scale", [(20, 10, 2.5), (2, 1, 3)])
def test_cubes_and_their_tetrahedra_match_the_closed_form(model, scale):
    grid, rho = Grid((3, 2, 3)), Correlation(model, scale)
    x, y, z = (segment_covariance(model, s, n) for s, n in zip(scale, grid.shape, strict=True))
    exact = np.kron(np.kron(x, y), z)
    merged = covariance_matrix(rho, tetrahedra(grid)).reshape(18, 6, 18, 6).mean(axis=(1, 3))
    assert np.abs(covariance_matrix(rho, grid) - exact).max() < 1e-8
    assert np.abs(covariance_matrix(rho, hexahedra(grid)) - exact).max() < 1.5e-3
    assert np.abs(merged - exact).max() < 1.5e-3


def test_a_cube_has_the_variance_that_its_mean_distance_implies():
    robbins = 0.661707182  # the mean distance between two points of the unit cube
    rho, grid = Correlation(scale=2000), Grid((1, 1, 1))
    for support in (grid, hexahedra(grid)):
        lost = 1 - covariance_matrix(rho, support)[0, 0]
        assert lost == pytest.approx(robbins / 1000, rel=0.01)


@pytest.mark.parametrize(
    ("corners", "volume", "centre"),
    [
        ([0, 1, 3, 4], 1 / 6, (1 / 4, 1 / 4, 1 / 4)),
        ([0, 1, 2, 3, 4], 1 / 3, (3 / 8, 3 / 8, 1 / 4)),
        ([0, 1, 3, 4, 5, 7], 1 / 2, (1 / 3, 1 / 3, 1 / 2)),
        ([0, 1, 3, 3, 4, 5, 7, 7], 1 / 2, (1 / 3, 1 / 3, 1 / 2)),
        ([4, 5, 6, 7, 0, 1, 2, 3], 1, (1 / 2, 1 / 2, 1 / 2)),
    ],
    ids=["tetrahedron", "pyramid", "wedge", "wedge as a hexahedron", "mirrored cube"],
)
def test_volumes_and_centres(corners, volume, centre):
    cell = Cells(hexahedra(Grid((1, 1, 1))).corners[:, corners])
    assert cell.weights == pytest.approx([volume])
    assert cell.centres[0] == pytest.approx(centre)


@pytest.mark.parametrize("corners", [[0, 1, 2, 3], [0, 1, 3, 2, 4, 5, 7, 6]])
def test_flat_and_twisted_solids_are_refused(corners):
    with pytest.raises(ValueError, match="cell 0 has no extent"):
        Cells(hexahedra(Grid((1, 1, 1))).corners[:, corners])


RHO = Correlation(scale=(4, 3, 1.5))


@pytest.mark.parametrize(
    ("method", "tolerance"), [("cmd", 1e-8), ("kl", 3e-3), ("fft", 1e-5), ("las", 0.03)]
)
def test_every_generator_has_the_covariance_of_a_grid(method, tolerance, covariance_of):
    shape, scale = (8, 7, 6), (5, 3, 4)
    model = "separable_exponential" if method != "las" else "exponential"
    generator = make_generator(Correlation(model, scale), Grid(shape), method=method)
    x, y, z = (segment_covariance(model, s, n) for s, n in zip(scale, shape, strict=True))
    exact = np.kron(np.kron(x, y), z)
    if method == "las":
        exact = covariance_matrix(Correlation(model, scale), Grid(shape))
    assert np.abs(covariance_of(generator) - exact).max() < tolerance * exact.max()


@pytest.mark.parametrize("method", ["cmd", "kl", "fft", "las"])
def test_tetrahedra_together_have_the_averages_of_their_cubes(method, covariance_of):
    grid = Grid((2, 2, 2), 0.6)
    generator = make_generator(RHO, tetrahedra(grid), method=method)
    made = covariance_of(generator)
    merged = made.reshape(8, 6, 8, 6).mean(axis=(1, 3))
    assert np.abs(merged - covariance_matrix(RHO, grid)).max() < 0.015
    assert generator.variance == pytest.approx(made.diagonal())


def test_a_mesh_takes_memory_in_proportion_to_its_cells():
    cells = tetrahedra(Grid((15, 15, 15), 0.1), jitter=0.2)
    make_generator(RHO, Cells(cells.corners[:2]))  # so that compiling is not counted
    tracemalloc.start()
    generator = make_generator(Correlation(scale=1), cells)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert generator.method == "fft"
    assert peak < 0.1 * 8 * cells.size**2
    wanted = covariance_matrix(Correlation(scale=1), Cells(cells.corners[::500])).diagonal()
    assert generator.variance[::500] == pytest.approx(wanted, rel=0.02)


def test_the_two_ways_to_sample_a_solid_agree():
    grid, rng = Grid((9, 1, 7)), np.random.default_rng(1)
    points, weights = rng.uniform(0, grid.shape, (20, 5, 3)), rng.random((20, 5))
    plain, boxed = (way(grid, points, weights).toarray() for way in (_sample, _sample_in_boxes))
    assert boxed == pytest.approx(plain)


def test_a_turned_field_on_a_grid_follows_its_axes():
    rho = Correlation(scale=(np.inf, 3, 2), angle=45)
    generator = make_generator(rho, Grid((5, 5, 3)), method="las")
    values = generator(np.random.default_rng(1).standard_normal((50, generator.dimension)))
    values = values.reshape(-1, 5, 5, 3)
    along, across = values[:, 0, 0] - values[:, 4, 4], values[:, 0, 4] - values[:, 4, 0]
    assert along.std() < 0.3 * across.std()


@pytest.mark.parametrize("average", [True, False])
@pytest.mark.parametrize("method", ["auto", "cmd", "kl", "fft", "las"])
def test_a_grid_too_large_is_refused_before_anything_is_allocated(method, average, monkeypatch):
    monkeypatch.setattr("betafield.fields._arrays.available_memory", lambda: 10**9)
    tracemalloc.start()
    with pytest.raises(ValueError, match="GB of memory"):
        make_generator(Correlation(scale=40), Grid((300,) * 3), method=method, average=average)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    ("model", "scale", "shape", "most"),
    [("exponential", 5, (16, 16, 16), 2.5), ("gaussian", 100, (100,), 6)],
)
def test_a_long_scale_is_embedded_exactly_with_little_padding(model, scale, shape, most):
    rho, grid = Correlation(model, scale), Grid(shape)
    generator = make_generator(rho, grid, method="fft", average=False)
    row = generator(generator.adjoint(np.eye(1, grid.size)))[0]
    assert row == pytest.approx(rho(grid.centres - 0.5), abs=1e-6)
    assert generator.dimension < 1.1 * most ** len(shape) * grid.size
