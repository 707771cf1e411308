"""Random-field generators beside GSTools, gaussianfft and OpenTURNS, on one core.

    python -m benchmarks.fields [TABLE]...

Every library draws point values of the same exponential field, random numbers included. Times are
processor times, the best of several. The last column shows that the fields are alike: it is the
semivariogram of neighbouring points over its exact value.

That is the table "peers". "floor" sets a 64³ realisation beside its normals and one transform.
"slope", "solid" and "las" give each method's cost and its covariance error, from its linear map.
"kriging" compares conditional means and variances with those of GSTools.
"""

# The thread counts must be set before the libraries load.
# ruff: noqa: E402

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import math
import re
import sys
import time
import tracemalloc
from functools import partial
from importlib.metadata import version

import gaussianfft
import gstools
import numpy as np
import openturns as ot
from openturns.experimental import CirculantEmbeddingGaussianProcess
from scipy import fft

from answers.solid_meshes import tetrahedra
from betafield.fem import Slope
from betafield.fields import Cells, ConditionedField, Correlation, Grid, Points, make_generator
from betafield.fields.covariance import covariance_matrix
from betafield.fields.generators.fft import embed

SECONDS_PER_TIMING = 0.8


def betafield(support, scale, method):
    generator = make_generator(Correlation(scale=scale), support, method=method, average=False)
    rng = np.random.default_rng(1)
    return lambda n: generator(rng.standard_normal((n, generator.dimension)))


def betafield_fft(grid, scale):
    return betafield(grid, scale, "fft")


def betafield_cmd(grid, scale):
    # As scattered points, so that it gains nothing from the grid.
    return betafield(Points(grid.centres), scale, "cmd")


def gstools_randomisation(grid, scale):
    field = gstools.SRF(gstools.Exponential(dim=grid.dim, len_scale=scale / 2), seed=1)
    field.set_pos(grid.centres.T)
    seeds = iter(range(10**9))
    return lambda n: [field(seed=next(seeds), store=False) for _ in range(n)]


def gaussianfft_fft(grid, scale):
    # Its exponential model is exp(−3d/range), and its first axis varies fastest.
    variogram = gaussianfft.variogram("exponential", 1.5 * scale)
    axes = [number for count in reversed(grid.shape) for number in (count, 1.0)]
    return lambda n: [gaussianfft.simulate(variogram, *axes) for _ in range(n)]


def openturns_cholesky(grid, scale):
    model = ot.ExponentialModel([scale / 2] * grid.dim, [1.0])
    process = ot.GaussianProcess(model, ot.Mesh(grid.centres))
    process.getRealization()  # it factorises on first use
    return process.getSample


def openturns_fft(grid, scale):
    model = ot.ExponentialModel([scale / 2] * grid.dim, [1.0])
    steps = [count - 1 for count in reversed(grid.shape)]
    process = CirculantEmbeddingGaussianProcess(model, ot.Interval([0] * grid.dim, steps), steps)
    process.getRealization()
    return process.getSample


GSTOOLS = ("GSTools, 1000 random modes", gstools_randomisation)
FFTS = [
    ("Betafield FFT", betafield_fft),
    ("gaussianfft", gaussianfft_fft),
    ("OpenTURNS circulant", openturns_fft),
]
CHOLESKY = [("Betafield CMD", betafield_cmd), ("OpenTURNS Cholesky", openturns_cholesky)]
POINTS = [*CHOLESKY, *FFTS[1:], GSTOOLS]
CUBE = Grid((64, 64, 64))
# Title, grid, scale of fluctuation in cells, realisations in a call, and libraries.
PROBLEMS = [
    ("64³, θ = 10", CUBE, 10.0, 1, [*FFTS, GSTOOLS]),
    ("64³, θ = 20", CUBE, 20.0, 1, FFTS[:2]),
    ("512², θ = 20", Grid((512, 512)), 20.0, 1, [*FFTS, GSTOOLS]),
    ("512², θ = 100", Grid((512, 512)), 100.0, 1, FFTS),
    ("1000 points, θ = 10, 64 a call", Grid((40, 25)), 10.0, 64, POINTS),
    ("1000 points, θ = 10, 1 a call", Grid((40, 25)), 10.0, 1, POINTS),
]


def best_time(function, *arguments):
    """The least processor time of as many calls as fit the allowance, and the last result."""
    best, deadline = math.inf, time.process_time() + SECONDS_PER_TIMING
    while True:
        start = time.process_time()
        result = function(*arguments)
        best = min(best, time.process_time() - start)
        if time.process_time() > deadline:
            return best, result


def semivariogram_ratio(sample, grid, scale):
    fields = np.array([np.ravel(sample[i]) for i in range(len(sample))]).reshape(-1, *grid.shape)
    return np.mean(np.diff(fields) ** 2) / 2 / (1 - math.exp(-2 / scale))


def beside_peers():
    ot.TBB.SetThreadsNumber(1)
    gstools.config.NUM_THREADS = 1
    print("| problem | library | set-up, ms | realisation, ms | ratio | semivariogram / exact |")
    print("|---|---|--:|--:|--:|--:|")
    for title, grid, scale, count, libraries in PROBLEMS:
        times = []
        for name, build in libraries:
            setup, draw = best_time(build, grid, scale)
            # A complex transform gives two fields, so that every other call could be free.
            drawn = max(count, 2) if build is openturns_fft else count
            seconds, sample = best_time(draw, drawn)
            times.append(seconds / drawn)
            print(
                f"| {title if len(times) == 1 else ''} | {name} | {1e3 * setup:.1f} "
                f"| {1e3 * times[-1]:.3f} | {times[-1] / times[0]:.1f} "
                f"| {semivariogram_ratio(sample, grid, scale):.2f} |",
                flush=True,
            )
    print()
    print(", ".join(f"{name} {version(name)}" for name in ("gstools", "gaussianfft", "openturns")))


def above_the_floor():
    print("| θ | embedding | realisation, ms | normals, ms | transform, ms | ratio to their sum |")
    print("|--:|---|--:|--:|--:|--:|")
    rng = np.random.default_rng(1)
    for scale in (5.0, 10.0, 20.0):
        embedding = embed(Correlation(scale=scale), CUBE, average=False)
        whole, _ = best_time(betafield_fft(CUBE, scale), 1)
        normals, _ = best_time(rng.standard_normal, embedding.dimension)
        spectrum = fft.rfftn(rng.standard_normal(embedding.period))
        transform, _ = best_time(fft.irfftn, spectrum, embedding.period)
        print(
            f"| {scale:g} | {' × '.join(map(str, embedding.period))} | {1e3 * whole:.1f} "
            f"| {1e3 * normals:.1f} | {1e3 * transform:.1f} | {whole / (normals + transform):.2f} |"
        )


def beside_kriging():
    grid, scale, rng = Grid((60, 20)), (20.0, 4.0), np.random.default_rng(1)
    sites = np.array([(x, y) for x in (7.2, 21.9, 38.4, 52.3) for y in np.arange(0.2, 20, 0.8)])
    prior = make_generator(Correlation(scale=scale), Points(sites))
    values = prior(rng.standard_normal((1, prior.dimension)))[0]
    model = gstools.Exponential(dim=2, len_scale=[s / 2 for s in scale])
    print("| generator | noise variance | error of the mean | error of the variance |")
    print("|---|--:|--:|--:|")
    for method in ("cmd", "fft", "kl", "las"):
        prior = make_generator(Correlation(scale=scale), grid, method=method, average=False)
        for noise in (0.0, 0.25):
            krige = gstools.krige.Simple(model, sites.T, values, cond_err=noise)
            mean, variance = krige(grid.centres.T)
            field = ConditionedField(prior, sites, values, noise=noise)
            made = field(np.zeros((1, field.dimension)))[0]
            print(
                f"| {method} | {noise:g} | {np.abs(made - mean).max():.0e} "
                f"| {np.abs(field.variance - variance).max():.0e} |"
            )


def in_a_solid():
    correlation = Correlation(scale=(20, 20, 2.5))
    small, large = (tetrahedra(Grid(shape), 0.2) for shape in ((7, 6, 4), (40, 30, 14)))
    target = covariance_matrix(correlation, small)
    print("| tetrahedra | method | set-up, s | peak, MB | normals | realisation, ms | error |")
    print("|--:|---|--:|--:|--:|--:|--:|")
    for cells, methods in [(small, ["cmd", "kl", "fft", "las"]), (large, ["fft"])]:
        for method in methods:
            tracemalloc.start()
            setup, generator = best_time(partial(make_generator, method=method), correlation, cells)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            normals = np.random.default_rng(1).standard_normal((4, generator.dimension))
            seconds, _ = best_time(generator, normals)
            if cells is small:
                rows = generator(generator.adjoint(np.eye(cells.size)[::16]))
                error = f"{np.abs(rows - target[::16]).max() / target.max():.1%}"
            else:
                error = re.findall(r"[\d.]+%", generator.description)[-1]
            print(
                f"| {cells.size} | {method} | {setup:.1f} | {peak / 1e6:.0f} "
                f"| {generator.dimension} | {1e3 * seconds / len(normals):.2f} | {error} |",
                flush=True,
            )


def covariance_error(generator, target):
    """The largest error of any covariance, over the largest variance."""
    blocks = np.array_split(np.eye(generator.size), 20)
    actual = np.vstack([generator(generator.adjoint(rows)) for rows in blocks])
    return np.abs(actual - target).max() / target.max()


def slope_cells(element_size):
    return Cells(Slope(height=10, run=20, crest=20, toe=20, depth=10).mesh(element_size).corners)


def on_a_slope():
    correlation = Correlation(scale=(20, 2.5))
    small, large = slope_cells(1.0), slope_cells(0.316)
    target = covariance_matrix(correlation, small)
    print("| elements | method | set-up, s | normals | realisation, ms | covariance error |")
    print("|--:|---|--:|--:|--:|--:|")
    for cells, methods in [(small, ["cmd", "kl", "fft", "las"]), (large, ["cmd", "fft", "las"])]:
        for method in methods:
            setup, generator = best_time(partial(make_generator, method=method), correlation, cells)
            normals = np.random.default_rng(1).standard_normal((32, generator.dimension))
            seconds, _ = best_time(generator, normals)
            error = f"{covariance_error(generator, target):.1%}" if cells is small else ""
            print(
                f"| {cells.size} | {method} | {setup:.2f} | {generator.dimension} "
                f"| {1e3 * seconds / len(normals):.3f} | {error} |",
                flush=True,
            )


def las_errors():
    print("| model | cells | θ, in cells | covariance error | variance error |")
    print("|---|---|---|--:|--:|")
    plane = Grid((48, 37))
    for model, grid, scale in [
        ("exponential", Grid(1500), 40),
        ("exponential", plane, 2),
        ("exponential", plane, 8),
        ("exponential", plane, (40, 4)),
        ("exponential", Grid((14, 12, 10)), 4),
        ("spherical", plane, (20, 6)),
        ("gaussian", plane, (20, 6)),
        ("separable_exponential", plane, (20, 6)),
    ]:
        generator = make_generator(Correlation(model, scale), grid, method="las")
        target = covariance_matrix(Correlation(model, scale), grid)
        print(
            f"| {model} | {' × '.join(map(str, grid.shape))} | {scale} "
            f"| {covariance_error(generator, target):.1%} "
            f"| {np.abs(generator.variance / target.max() - 1).max():.1%} |"
        )


if __name__ == "__main__":
    tables = {
        "peers": beside_peers,
        "floor": above_the_floor,
        "slope": on_a_slope,
        "solid": in_a_solid,
        "las": las_errors,
        "kriging": beside_kriging,
    }
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()
