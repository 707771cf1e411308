"""Draw the realisations. The k-th is the same however many are asked for."""

from dataclasses import dataclass

import numpy as np

from ...base.operations import Array
from ...inputs.domain import AXES
from .request import Request
from .statistics import Probe, Statistic

# Fewer would give no standard error worth the name, so more are drawn than are written.
_LEAST_CHECKED = 32
_BATCH = 1 << 21  # normals
_MOST_CHECKED = 2000


@dataclass(frozen=True, eq=False)
class Check:
    probe: Probe
    normals: Array
    statistics: list[Statistic]

    @property
    def misses(self) -> list[Statistic]:
        return [statistic for statistic in self.statistics if statistic.agrees is False]


@dataclass(frozen=True, eq=False)
class Sample:
    values: dict[str, Array]  # (count, places)
    checks: dict[str, Check]
    checked: int


def draw(request: Request) -> Sample:
    variables, count, support = request.variables, request.count, request.places.support
    checked = min(max(count, _LEAST_CHECKED), _MOST_CHECKED)
    probes = {name: Probe(variables, name) for name in variables.fields}
    probed = {name: np.empty((checked, len(probe.chosen))) for name, probe in probes.items()}
    values = {name: np.empty((count, support.size)) for name in request.formulas}
    places = dict(zip(AXES, support.centres.T[:, None], strict=False))
    rng, total = np.random.default_rng(request.case.seed), max(count, checked)
    step = max(1, _BATCH // max(variables.dimension, variables.prior.size))
    for start in range(0, total, step):
        rows = slice(start, min(start + step, total))
        normals = variables.normals(rng.standard_normal((rows.stop - start, variables.dimension)))
        for name, probe in probes.items():
            probed[name][rows] = normals[name][: len(probed[name][rows]), probe.chosen]
        if start < count:
            wanted = {name: z[: count - start] for name, z in normals.items()}
            known = {**variables.from_normals(wanted), **places}
            for name, formula in request.formulas.items():
                values[name][rows] = formula(known)
    checks = {n: Check(p, probed[n], p.statistics(probed[n])) for n, p in probes.items()}
    return Sample(values, checks, checked)
