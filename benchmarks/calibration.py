"""Whether γRd and its intervals hold what they state, and how long `betafield calibrate` takes.

    python -m benchmarks.calibration [holds] [speed] [--repeats 2000]

`holds` draws sets of tests from a known lognormal θ. `speed` gives the wall and CPU time of the
whole command with --json, files included, beside a Python that only imports NumPy and
scipy.special.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from betafield.inputs.tables import write_table
from betafield.reliability.calibration import (
    Sample,
    lognormal_factor,
    series_factor,
    student_factor,
)

INDEX, LOG_MEAN = 0.32 * 3.8, 0.05


def scores(factors, log_std, truth):
    """The chance that a new θ lies below 1/γRd, and how often the interval holds the truth."""
    values = np.array([factor.value for factor in factors])
    low, high = np.array([factor.interval for factor in factors]).T
    chances = ndtr((-np.log(values) - LOG_MEAN) / log_std)
    error = chances.std() / np.sqrt(len(chances))
    held = np.mean((low <= truth) & (truth <= high))
    return f"{chances.mean():.3f} ± {error:.3f} | {100 * held:.1f} %"


def holds(repeats):
    rng = np.random.default_rng(1)
    print(f"Nominal: p = {ndtr(-INDEX):.3f}, and 95 %.\n")
    print("| s | n | student: p | held | lognormal: p | held |\n|---|---|---|---|---|---|")
    for std, sizes in ((0.15, (3, 5, 10, 30, 100)), (0.35, (3, 100))):
        true = np.exp(INDEX * std - LOG_MEAN)
        true_short = np.exp(INDEX * np.sqrt(np.expm1(std**2)) - LOG_MEAN - std**2 / 2)
        for n in sizes:
            samples = [Sample.of(theta) for theta in rng.lognormal(LOG_MEAN, std, (repeats, n))]
            student = scores([student_factor(sample) for sample in samples], std, true)
            short = scores([lognormal_factor(sample) for sample in samples], std, true_short)
            print(f"| {std} | {n} | {student} | {short} |", flush=True)

    print("\n| series | variance between | series: p | held | student: p | held |")
    print("|---|---|---|---|---|---|")
    std, true = 0.15, np.exp(INDEX * 0.15 - LOG_MEAN)
    for count, share in ((3, 0.5), (10, 0.0), (10, 0.5), (30, 0.5)):
        by_series, plain = [], []
        for _ in range(repeats // 2):
            series = np.repeat(np.arange(count), rng.integers(2, 21, count))
            logs = np.sqrt(share) * rng.standard_normal(count)[series]
            logs += np.sqrt(1 - share) * rng.standard_normal(len(series))
            theta = np.exp(LOG_MEAN + std * logs)
            by_series.append(series_factor(theta, series))
            plain.append(student_factor(Sample.of(theta)))
        both = f"{scores(by_series, std, true)} | {scores(plain, std, true)}"
        print(f"| {count} | {100 * share:.0f} % | {both} |", flush=True)


def timed(arguments, repeats):
    """The least wall time and the least CPU time."""
    found = []
    for _ in range(repeats):
        start, before = time.perf_counter(), os.times()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        found.append((time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])))
    return np.min(found, axis=0)


def speed():
    rng = np.random.default_rng(1)
    base = timed(["-c", "import numpy, scipy.special"], 3)
    print(f"\nImporting NumPy and scipy.special: {base[0]:.2f} s, {base[1]:.2f} s of CPU.\n")
    print("| format | rows | wall | CPU | CPU over that import's |\n|---|---|---|---|---|")
    names = ["series", "mode", "b", "d", "fc", "rho", "V"]
    options = ["--test", "V", "--model", "ec2_shear", "--by", "mode", "--series", "series"]
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("csv", "xlsx"):
            for n in (1000, 10_000, 100_000):
                inputs = rng.uniform((150, 150, 20, 0.005), (400, 900, 80, 0.02), (n, 4)).round(4)
                shear = 8e-4 * inputs[:, 0] * inputs[:, 1] * rng.lognormal(0, 0.15, n)
                numbers = np.column_stack([inputs, shear.round(2)]).tolist()
                path = Path(folder, f"tests.{suffix}")
                rows = ([f"S{i // 10}", "ABC"[i % 3], *row] for i, row in enumerate(numbers))
                write_table(path, names, rows)
                command = ["-m", "betafield", "calibrate", str(path), *options, "--json"]
                wall, cpu = timed([*command, "--out", folder, "--overwrite"], 3 if n < 2000 else 1)
                figures = f"{wall:.2f} s | {cpu:.2f} s | {cpu / base[1]:.1f}"
                print(f"| {suffix} | {n} | {figures} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["holds", "speed"])
    parser.add_argument("--repeats", type=int, default=2000)
    chosen = parser.parse_args()
    if "holds" in chosen.parts:
        holds(chosen.repeats)
    if "speed" in chosen.parts:
        speed()
