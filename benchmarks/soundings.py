"""Whether `betafield site` reads what pygef reads, whether its intervals hold, and its speed.

    python -m benchmarks.soundings readers FILE... [--pygef PYTHON]
    python -m benchmarks.soundings coverage [--sites 100] [--seed 5000] [--only NAME]
    python -m benchmarks.soundings speed

`--pygef` is a Python that has pygef, which is large. `speed` times the whole command, report
included, and the fit beside one dense Cholesky factorisation for a quarter of the readings.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import cholesky, toeplitz

from answers.simulated_sites import SimulatedSite
from betafield.fields.estimation import fit_field
from betafield.inputs.soundings import read_soundings

USUAL = SimulatedSite()
LARGE = replace(USUAL, xs=(0, 3, 8, 15, 24, 35, 48, 63, 80, 100), readings=2000)
SITES = {
    "usual": USUAL,
    "large": LARGE,
    "gaussian": replace(USUAL, model="gaussian"),
    "matern": replace(USUAL, model="matern"),
    "separable": replace(USUAL, model="separable_exponential", horizontal=60),
    "noisy": replace(USUAL, noise=0.25),
    "exact": replace(USUAL, model="gaussian", noise=0),
    "coarse": replace(USUAL, spacing=0.2, readings=60),
    "three": replace(USUAL, xs=(0, 5, 15)),
    "short": replace(USUAL, xs=(0,)),
    "too-short": replace(USUAL, xs=(0,), vertical=2.5),
    "one": replace(USUAL, xs=(0,), readings=1000),
    "thin": replace(USUAL, readings=150),
    "marginal": replace(USUAL, horizontal=8),
    "sparse": replace(USUAL, horizontal=4),
    "far": replace(USUAL, xs=(0, 100, 200, 300, 400, 500)),
}

PEER = """
import json, sys, time, pygef
pygef.read_cpt(sys.argv[1])
start = time.perf_counter()
cpt = pygef.read_cpt(sys.argv[1])
seconds = time.perf_counter() - start
data, place = cpt.data.to_dict(as_series=False), cpt.delivered_location
level = cpt.delivered_vertical_position_offset
print(json.dumps([seconds, data, [place.x, place.y, level]], default=str))
"""
NAMES = {"coneResistance": "qc", "localFriction": "fs", "porePressureU2": "u2", "depth": "depth"}


def readers(files, python):
    print("file | readings | pygef's | largest difference | position and level | time / pygef's")
    for file in files:
        (own,) = read_soundings(file)
        seconds = timed(read_soundings, file)
        peer, data, place = json.loads(subprocess.check_output([python, "-c", PEER, file]))
        lengths = np.abs(data["penetrationLength"])
        rows = np.searchsorted(own.columns["length"], lengths - 1e-9)
        assert np.allclose(own.columns["length"][rows], lengths)
        columns = {"qc": own.qc, "depth": own.depths, **own.columns}
        gaps = [
            f"{name} {np.nanmax(abs(columns[name][rows] - np.array(data[key], float))):.1g}"
            for key, name in NAMES.items()
            if key in data and name in columns
        ]
        same = np.allclose([*own.position, own.surface], place, rtol=0)
        row = Path(file).name, len(own), len(lengths), ", ".join(gaps), "same" if same else "differ"
        print(*row, f"{seconds / peer:.2g} ({1000 * seconds:.0f} ms)", sep=" | ")


def coverage(count, first, only):
    print(f"Of {count} sites: the share with an interval, and the share of those that hold, in %")
    keys = ("vertical_scale", "horizontal_scale", "mean", "std", "noise")
    print("site", *keys, "right model", "not converged", "s for each", sep=" | ")
    for name, site in SITES.items():
        if only and name not in only:
            continue
        start = time.process_time()
        fits = [fit_field(site.profiles(seed)) for seed in range(first, first + count)]
        cells = []
        truths = site.vertical, site.horizontal, site.mean, site.std, site.noise
        for key, truth in zip(keys, truths, strict=True):
            intervals = [ends for fit in fits if (ends := getattr(fit, key).interval)]
            held = sum(low <= truth <= high for low, high in intervals)
            share = f"{100 * held / len(intervals):.0f}" if intervals else "-"
            cells.append(f"{100 * len(intervals) / count:.0f}, {share}")
        right = 100 * np.mean([fit.model == site.model for fit in fits])
        stuck, seconds = sum(not fit.converged for fit in fits), time.process_time() - start
        print(name, *cells, f"{right:.0f}", stuck, f"{seconds / count:.2f}", sep=" | ", flush=True)


def speed():
    dense = timed(cholesky, toeplitz(np.exp(-0.002 * np.arange(5000))))
    print(f"One dense factorisation for 5000 readings: {dense:.2f} s")
    rng = np.random.default_rng(1)
    for name, site in {"0.8 m": LARGE, "0.2 m": replace(LARGE, vertical=0.2)}.items():
        even = site.profiles(1)
        # Real soundings drift from the vertical, and start from different levels.
        uneven = [
            replace(p, depths=p.depths * rng.uniform(0.99, 1), surface=rng.uniform(0, 0.05))
            for p in even
        ]
        for kind, profiles in (("even", even), ("uneven", uneven)):
            seconds = timed(fit_field, profiles)
            print(
                f"10 × 2000, scale {name}, {kind}: {seconds:.2f} s, {seconds / dense:.2f} of that"
            )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "site.csv").write_text(LARGE.table(1), encoding="utf-8")
        command = [sys.executable, "-m", "betafield", "site", "site.csv", "--json"]
        seconds = timed(subprocess.run, command, cwd=folder, check=True, capture_output=True)
    print(f"The whole command: {seconds:.2f} s")


def timed(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("part", choices=["readers", "coverage", "speed"])
    parser.add_argument("files", nargs="*")
    parser.add_argument("--pygef", default=sys.executable)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--seed", type=int, default=5000)
    parser.add_argument("--only", action="append", choices=SITES)
    given = parser.parse_args()
    if given.part == "readers":
        readers(given.files, given.pygef)
    elif given.part == "coverage":
        coverage(given.sites, given.seed, given.only)
    else:
        speed()
