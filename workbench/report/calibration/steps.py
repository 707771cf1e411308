"""The calculation for the whole table, with its numbers put in, for a checker to follow."""

import math

import numpy as np

from ...reliability.calibration.annex_d import K_INFINITY, KD_INFINITY, MANY
from ...reliability.calibration.factors import student_quantile
from ...tasks.calibration.figures import Figures
from ...tasks.calibration.models.eurocode import EQUATIONS
from ...tasks.calibration.options import Options
from ...tasks.calibration.selection import Prediction, Tests
from .wording import level

Steps = dict[str, list[str]]  # the lines under each heading


def steps(
    model: Figures, options: Options, tests: Tests | None, made: Prediction | None
) -> list[tuple[str, list[str]]]:
    g, index = model["groups"][0], options.alpha * options.beta
    n, mean, cov, m, s = (g[key] for key in ("n", "mean", "cov", "log_mean", "log_std"))
    found: Steps = {}
    if tests and made:
        first = f"{tests.measured[0]:.6g} / {made.values[0]:.6g} = {made.theta[0]:.6g}"
        found["The ratio of each test"] = [
            *(text for name, text in EQUATIONS.items() if name in made.formula),
            f"θ = R_test / R_model. In row {tests.rows[0]}: {first}. theta.csv has every row.",
        ]
        found["Moments"] = [
            f"μ = Σθ / n = {mean * n:.6g} / {n} = {mean:.6g}",
            f"V = √(Σ(θ − μ)² / (n − 1)) / μ = "
            f"√({(cov * mean) ** 2 * (n - 1):.6g} / {n - 1}) / {mean:.6g} = {cov:.5g}",
            f"m = Σ ln θ / n = {m * n:.6g} / {n} = {m:.5g}",
            f"s = √(Σ(ln θ − m)² / (n − 1)) = √({s**2 * (n - 1):.6g} / {n - 1}) = {s:.5g}",
        ]
    else:
        found[f"Moments of {g['name']}"] = [
            f"Given: n = {n}, μ = {mean:.6g} and V = {cov:.5g}",
            f"s = √ln(1 + V²) = {s:.5g}, and m = ln μ − s²/2 = {m:.5g}",
        ]
    found["Level"] = [f"{level(options)}, and αβ = {index:.5g}"]

    def factor(key: str, numbers: str) -> str:
        return f"γRd = {g['gamma_rd_formula'][key]} = {numbers} = {g['gamma_rd'][key]:.6g}"

    def predictive(key: str, mean: float, std: float, count: float, freedom: float) -> list[str]:
        t = student_quantile(freedom, index)
        numbers = f"exp({-mean:.5g} + {t:.5g} × {std:.5g} × {math.sqrt(1 + 1 / count):.5g})"
        return [f"t(1 − p; {freedom:g}) = {t:.5g}", factor(key, numbers)]

    short = f"exp({index:.5g} × {cov:.5g}) / {mean:.6g}"
    found["lognormal: the codes' short form"] = [factor("lognormal", short)]
    found["student: predictive, with no prior"] = [
        *predictive("student", m, s, n, n - 1),
        "Its interval is exp(−m + s t′ / √n), with t′ the 2.5 % and 97.5 % points of the "
        f"noncentral t law with {n - 1} degrees of freedom and noncentrality αβ √n = "
        f"{index * math.sqrt(n):.5g}.",
    ]
    if (prior := options.prior_law()) and (after := g["posterior"]):
        found["prior: predictive, with the JCSS update"] = [
            f"m′ = {prior.log_mean:g}, s′ = {prior.log_std:g}, n′ = {prior.n:g}, ν′ = {prior.nu:g}",
            f"n″ = n′ + n = {after['n']:g}, and "
            f"ν″ = ν′ + n{' − 1' * (not prior.n)} = {after['nu']:g}",
            f"m″ = (n′m′ + nm) / n″ = {after['log_mean']:.5g}",
            f"s″ = √((ν′s′² + n′m′² + (n − 1)s² + nm² − n″m″²) / ν″) = {after['log_std']:.5g}",
            *predictive("prior", *after.values()),
        ]
    if tests and made and tests.series is not None:
        found["series: predictive, for a new series"] = _series(tests.series, made, g)
    return list((found | _annex_d(g)).items())


def _series(series: np.ndarray, made: Prediction, g: Figures) -> list[str]:
    _, codes, sizes = np.unique(series, return_inverse=True, return_counts=True)
    logs, k = np.log(made.theta), len(sizes)
    means = np.bincount(codes, logs) / sizes
    return [
        f"The {k} series' means of ln θ have the mean m̄ = {means.mean():.5g} and the sum of "
        f"squares A = {means.var() * k:.5g}. Within series the sum of squares is "
        f"B = {((logs - means[codes]) ** 2).sum():.5g}. The mean of 1/nᵢ is "
        f"h = {np.mean(1 / sizes):.5g}.",
        f"With T = A / χ²({k - 1}) and W = B / χ²({max(len(logs) - k, 1)}), a new ln θ is normal "
        f"about m̄ with the variance T (1 + 1/{k}) + (1 − h) W.",
        f"Its p-fractile, by quadrature over both χ², gives γRd = {g['gamma_rd']['series']:.6g}.",
    ]


def _annex_d(g: Figures) -> Steps:
    found: Steps = {}
    d7, d8 = g["d7"], g["d8"]
    found["EN 1990 D7: fractiles of θ, with V unknown"] = [
        f"kn = t(0.95; n − 1) √(1 + 1/n) = {d7['kn']:.4g}, and θk = exp(m − kn s) = "
        f"{d7['characteristic']:.5g}",
        f"kd,n = t(0.999; n − 1) √(1 + 1/n) = {d7['kdn']:.4g}, and θd = exp(m − kd,n s) = "
        f"{d7['design']:.5g}",
    ]
    if d8:
        k = f"As in D7, kn = {d8['kn']:.4g} and kd,n = {d8['kdn']:.4g}"
        if g["n"] >= MANY:
            k = f"With {MANY} tests or more, kn = {K_INFINITY} and kd,n = {KD_INFINITY}"
        found["EN 1990 D8: the resistance model"] = [
            f"b = Σ R_test R_model / Σ R_model² = {d8['b']:.6g}",
            f"Qδ = s, and Vδ = √(exp(s²) − 1) = {d8['cov_error']:.5g}",
            f"The inputs' scatter is given as Vrt = {d8['cov_basic']:g}. Qrt² = ln(1 + Vrt²), "
            f"Q² = Qrt² + Qδ², and Vr = √(exp(Q²) − 1) = {d8['cov']:.5g}",
            k,
            f"Rk = b exp(−({K_INFINITY} Qrt² + kn Qδ²) / Q − Q²/2) R_model = "
            f"{d8['characteristic']:.5g} R_model",
            f"Rd = b exp(−({KD_INFINITY} Qrt² + kd,n Qδ²) / Q − Q²/2) R_model = "
            f"{d8['design']:.5g} R_model, and γM = Rk / Rd = {d8['gamma_m']:.5g}",
            "D7 and D8 keep their own levels, whatever α and β are.",
        ]
    return found
