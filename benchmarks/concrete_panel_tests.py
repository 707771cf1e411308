"""The panel model's uncertainty θ = V_test / V_model, from a database of deep beams.

    python -m benchmarks.concrete_panel_tests deep_beams.csv [--development] [--halved] [--out FILE]

The series are sorted by name, and the first of every three is the development part, on which the
model's defaults were fixed. The others are held out, and are the ones run by default. --out keeps
the predictions, for `betafield calibrate`. --halved solves every fifth test on two meshes instead.
"""

import argparse
import csv
import re
import tempfile
from pathlib import Path

import numpy as np

import betafield
from betafield.fem.concrete.materials import Concrete, Steel
from betafield.fem.concrete.panel import Bar, Grid, Load, Panel, PanelSolver, Support, Web


def read(path, development):
    with open(path, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        # One series is spelt with and without spaces.
        row["series"] = re.sub(r"\s*&\s*", " & ", row["series"].strip())
        row.update({key: float(row[key]) for key in list(row)[2:]})
    chosen = sorted({row["series"] for row in rows}, key=str.lower)[::3]
    return [row for row in rows if (row["series"] in chosen) == development]


def analyse(test, refinement=1):
    """Half of a beam under two loads. The table gives no span, overhang or top steel."""
    h, d, b, a, top, bottom = (test[key] / 1000 for key in ("h", "d", "b", "a", "w_tp", "w_bp"))
    support = bottom / 2 + h / 4
    length = support + a + top / 2 + h / 4
    webs = [(axis, key) for axis, key in enumerate("hv") if test[f"rho_{key}"]]
    panel = Panel(
        length,
        h,
        b,
        supports=(Support((support, 0), bottom, "roller"), Support((length, h / 2), h, "symmetry")),
        loads=(Load((support + a, h), top),),
        bars=(Bar(((0, h - d), (length, h - d))),),
        webs=tuple(Web(axis) for axis, _ in webs),
    )
    return PanelSolver(panel, Grid.of(panel, refinement=refinement)).solve(
        Concrete.of(test["fc"]),
        [Steel.of(test["fy"]), *(Steel.of(test[f"fy{key}"]) for _, key in webs)],
        areas=[test["rho"] * test["b"] * test["d"]],
        ratios=[test[f"rho_{key}"] for _, key in webs],
        forces=[1],
    )


def code_shear(b, d, a, fc, rho, fy, rho_v, fyv, w_tp, w_bp, **_):
    """EN 1992-1-1:2004 6.2.2 (6) and 6.2.3 (8), up to the bending resistance. No partial factor."""
    k, clear = min(1 + np.sqrt(200 / d), 2), max(a - w_tp / 2 - w_bp / 2, d / 2)
    concrete = max(0.18 * k * np.cbrt(100 * min(rho, 0.02) * fc), 0.035 * k**1.5 * np.sqrt(fc)) * d
    shear = max(concrete, rho_v * fyv * 0.75 * clear) / min(clear / (2 * d), 1)
    depth = min(rho * fy / fc, 0.5) * d
    return b * min(shear, 0.3 * (1 - fc / 250) * fc * d, fc * depth * (d - depth / 2) / a) / 1000


def code_strut(h, b, d, a, fc, rho, fy, w_tp, w_bp, **_):
    """One strut and its tie by 6.5, with the depth of the top node that carries the most."""
    strength = (1 - fc / 250) * fc
    node = np.linspace(0.005, 1, 200) * d
    angle = np.arctan((d - node / 2) / a)
    sin, cos = np.sin(angle), np.cos(angle)
    width = np.minimum(w_bp * sin + 2 * (h - d) * cos, w_tp * sin + node * cos)
    chords = np.minimum(rho * d * fy, strength * node) * sin / cos
    bearing = strength * min(w_tp, 0.85 * w_bp)
    return b * min(np.minimum(0.6 * strength * width * sin, chords).max(), bearing) / 1000


def calibrate(tests, out):
    for test in tests:
        found = analyse(test)
        if found.fault:
            print(f"No peak for {test['series']} {test['specimen']}: {found.fault}")
        test["mode"] = found.mode.name.lower() if found.mode else ""
        test["web"] = "web steel" if test["rho_v"] or test["rho_h"] else "no web steel"
        test["rc_panel"] = "" if found.fault else found.resistance
        test["code_shear"], test["code_strut"] = code_shear(**test), code_strut(**test)
    with open(out, "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(tests[0]))
        writer.writeheader()
        writer.writerows(tests)
    print(f"{len(tests)} tests of {len({test['series'] for test in tests})} series")
    print("| model | tests | n | mean | CoV | lognormal | student | series | its interval |")
    for by, models in (("web", ["rc_panel", "code_shear", "code_strut"]), ("mode", ["rc_panel"])):
        result = betafield.calibrate(out, test="V", model=models, series="series", by=by).to_dict()
        for model in result["models"]:
            for group in (g for g in model["groups"] if g["cov"]):
                factors = [group["gamma_rd"].get(k) for k in ("lognormal", "student", "series")]
                figures = [group["mean"], group["cov"], *factors]
                figures += group["gamma_rd_interval"].get("series") or ()
                cells = (f"{x:.3f}" if x else "" for x in figures)
                print("|", " | ".join([model["name"], group["name"], str(group["n"]), *cells]), "|")
    print(*result["warnings"], sep="\n")


def halve(tests):
    change = np.array([analyse(t, 2).resistance / analyse(t).resistance - 1 for t in tests])
    known = change[np.isfinite(change)]
    print(
        f"{len(known)} of {len(tests)} have both peaks. Halving the elements changes the "
        f"resistance by {known.mean():+.1%} on average, from {known.min():+.1%} to "
        f"{known.max():+.1%}; the median size is {np.median(abs(known)):.1%}, and "
        f"{(abs(known) < 0.05).sum()} are within 5 %."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--halved", action="store_true")
    parser.add_argument("--out")
    options = parser.parse_args()
    chosen = read(options.table, options.development)
    if options.halved:
        halve(chosen[::5])
    else:
        with tempfile.TemporaryDirectory() as folder:
            calibrate(chosen, options.out or Path(folder, "predictions.csv"))
