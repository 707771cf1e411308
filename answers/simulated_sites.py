"""Sites with known parameters, drawn by code that shares nothing with the product."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from betafield.fields.estimation import Profile

# Of the lags across and down, in scales of fluctuation.
CORRELATIONS = {
    "exponential": lambda a, d: np.exp(-2 * np.hypot(a, d)),
    "separable_exponential": lambda a, d: np.exp(-2 * (a + d)),
    "gaussian": lambda a, d: np.exp(-np.pi * (a**2 + d**2)),
    "matern": lambda a, d: (1 + 4 * np.hypot(a, d)) * np.exp(-4 * np.hypot(a, d)),
}


@dataclass(frozen=True)
class SimulatedSite:
    """su has the mean `top` + `gradient` × depth, and ln su the standard deviation `std`."""

    xs: tuple = (0, 4, 10, 18, 30, 45)
    readings: int = 600
    spacing: float = 0.02
    model: str = "exponential"
    vertical: float = 0.8
    horizontal: float = 20.0
    std: float = 0.25
    noise: float = 0.05
    top: float = 30.0
    gradient: float = 2.0

    @property
    def depths(self):
        return 1 + self.spacing * np.arange(self.readings)

    @property
    def mean(self):
        return self.top + self.gradient * self.depths.mean()

    @cached_property
    def _roots(self):
        """Circulant embedding down the soundings: a matrix between them for each frequency."""
        n = 2 * max(self.readings, int(8 * self.vertical / self.spacing))
        down = np.minimum(np.arange(n), n - np.arange(n)) * self.spacing / self.vertical
        across = np.abs(np.subtract.outer(self.xs, self.xs)) / self.horizontal
        spectra = np.fft.fft(CORRELATIONS[self.model](across, down[:, None, None]), axis=0).real
        values, vectors = np.linalg.eigh(spectra)
        return vectors * np.sqrt(np.maximum(values, 0) / n)[:, None]

    def strengths(self, seed):
        """In kPa, with a row for each sounding."""
        rng = np.random.default_rng(seed)
        normals = rng.standard_normal((*self._roots.shape[:2], 2)) @ [1, 1j]
        field = np.fft.fft(np.einsum("fij,fj->if", self._roots, normals)).real[:, : self.readings]
        scatter = self.std * field + self.noise * rng.standard_normal(field.shape)
        return (self.top + self.gradient * self.depths) * np.exp(scatter - self.std**2 / 2)

    def profiles(self, seed):
        rows = zip(self.xs, self.strengths(seed), strict=True)
        return [Profile(self.depths, su, position=(x, 0)) for x, su in rows]

    def table(self, seed):
        """As CSV, for Nkt = 15 and a unit weight of 18 kN/m³."""
        lines = ["sounding,x,depth (m),qc (MPa)"]
        for k, (x, su) in enumerate(zip(self.xs, self.strengths(seed), strict=True), 1):
            qc = (15 * su + 18 * self.depths) / 1000
            lines += [f"S{k},{x},{z:.3f},{q:.5f}" for z, q in zip(self.depths, qc, strict=True)]
        return "\n".join(lines) + "\n"
