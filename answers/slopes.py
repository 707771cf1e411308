"""Slopes and random soils for the solvers' tests and benchmarks."""

import numpy as np

from betafield.fem import GaussPoints, Slope
from betafield.fields import Cells, Correlation, make_generator

CLAY = Slope(height=10, run=20, crest=20, toe=20, depth=10)


def lognormal_fields(mesh, mean, cov, count, seed, scale=(20, 2.5)):
    generator = make_generator(Correlation("exponential", scale), Cells(mesh.corners))
    normal = generator(np.random.default_rng(seed).standard_normal((count, generator.dimension)))
    variance = np.log1p(cov**2)
    return mean * np.exp(np.sqrt(variance) * normal - variance / 2)


def self_weight(mesh, unit_weight=20.0):
    return np.full(len(mesh.elements), unit_weight) @ GaussPoints.of(mesh).gravity
