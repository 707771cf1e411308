"""The figures of each group of tests, in the form that the result holds them."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ...base.operations import Array
from ...inputs.tables.table import Mask
from ...reliability.calibration import (
    Factor,
    Sample,
    annex_d8,
    fractile_factor,
    lognormal_factor,
    prior_factor,
    series_factor,
    split_by_group,
    student_factor,
)
from ...reliability.calibration.sample import FEWEST
from .options import Options
from .selection import Prediction, Tests

Figures = dict[str, Any]
WHOLE = "all"


def of_sample(name: str, sample: Sample, options: Options, series: Factor | None = None) -> Figures:
    level = {"alpha": options.alpha, "beta": options.beta}
    factors = {
        "lognormal": lognormal_factor(sample, **level),
        "student": student_factor(sample, **level),
    }
    if prior := options.prior_law():
        factors["prior"] = prior_factor(sample, prior, **level)
    if series:
        factors["series"] = series
    kn, kdn = fractile_factor(sample.n), fractile_factor(sample.n, design=True)
    return {
        "name": name,
        **asdict(sample),
        "gamma_rd": {key: factor.value for key, factor in factors.items()},
        "gamma_rd_interval": {key: factor.interval for key, factor in factors.items()},
        "gamma_rd_formula": {key: factor.formula for key, factor in factors.items()},
        "posterior": asdict(prior.updated(sample)) if prior else None,
        "d7": {
            "kn": kn,
            "kdn": kdn,
            "characteristic": math.exp(sample.log_mean - kn * sample.log_std),
            "design": math.exp(sample.log_mean - kdn * sample.log_std),
        },
        "d8": None,
    }


def of_groups(tests: Tests, prediction: Prediction, options: Options) -> list[Figures]:
    """The whole table first, and then the groups in the order in which they first appear."""
    groups = [_of_rows(WHOLE, np.ones(len(tests.rows), bool), tests, prediction, options)]
    for name in dict.fromkeys(tests.groups.tolist()) if tests.groups is not None else ():
        groups.append(_of_rows(name, tests.groups == name, tests, prediction, options))
    return groups


def _of_rows(name: str, rows: Mask, tests: Tests, model: Prediction, options: Options) -> Figures:
    theta = model.theta[rows]
    if len(theta) < FEWEST:
        known = {"n": len(theta), "mean": float(theta.mean()), "log_mean": np.log(theta).mean()}
        empty = {
            f"gamma_rd{key}": {"lognormal": None, "student": None} for key in ("", "_interval")
        }
        return {"name": name, **known, "cov": None, "log_std": None, **empty}
    series, more = None, {}
    if tests.series is not None and len(np.unique(tests.series[rows])) > 1:
        series = series_factor(theta, tests.series[rows], alpha=options.alpha, beta=options.beta)
        _, codes, sizes = np.unique(tests.series[rows], return_inverse=True, return_counts=True)
        more = {"series_log_mean": float(np.mean(np.bincount(codes, np.log(theta)) / sizes))}
    d8 = annex_d8(tests.measured[rows], model.values[rows], basic_cov=options.basic_cov)
    return {**of_sample(name, Sample.of(theta), options, series), "d8": asdict(d8), **more}


def variance_of(tests: Tests, theta: Array) -> dict[str, Figures]:
    return {
        key: {"count": count, **asdict(split_by_group(theta, labels))}
        for key, labels in (("groups", tests.groups), ("series", tests.series))
        if labels is not None and 1 < (count := len(np.unique(labels))) < len(theta)
    }
