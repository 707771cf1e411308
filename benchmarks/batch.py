"""What `batch` gains for a model that sleeps, as whole commands with --jobs 64.

    python -m benchmarks.batch [--method NAME]... [--model python|command]... [--sleep SECONDS]

Each case runs without `batch`, and then with it. "Busy" is the time that the models slept, as a
share of 64 times the wall time of the command. With the defaults it takes seven minutes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

WORKERS = 64
# Five variables and a slight curvature; and the capacity problem of `answers`, which is no quadric.
PYTHON = """
[model]
type = "python"
file = "sleeper.py"
function = "margin"
outputs = ["m"]
[variables]
X = { distribution = "normal", mean = 0, std = 1, size = 5 }
[limit_state]
g = "2.7 - m"
"""
FUNCTION = """
import time
def margin(X):
    time.sleep({sleep})
    return X.sum() / len(X) ** 0.5 + 0.02 * X[0] ** 2
"""
COMMAND = """
[model]
type = "command"
command = ["{{python}}", "-S", "sleeper.py", "{{fc}}", "{{fy}}", "{{load}}"]
files = ["sleeper.py"]
outputs.m = { pattern = 'margin (\\S+)' }
[variables]
fc = { distribution = "lognormal", mean = 88, cov = 0.06 }
fy = { distribution = "lognormal", mean = 440, cov = 0.045 }
load = { distribution = "gumbel", mean = 600, cov = 0.2 }
[limit_state]
g = "m"
"""
PROGRAM = """
import sys, time
fc, fy, load = map(float, sys.argv[1:])
time.sleep({sleep})
print("margin", 1490 * (fc / 88) ** 0.25 * (fy / 440) ** 0.75 - load)
"""
MODELS = {"python": (PYTHON, FUNCTION), "command": (COMMAND, PROGRAM)}


def timed(model, sleep, settings):
    case, code = MODELS[model]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(f"{case}[method]\n{settings}\n")
        Path(folder, "sleeper.py").write_text(code.format(sleep=sleep))
        words = ["run", "case.toml", "--jobs", str(WORKERS), "--json"]
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "betafield", *words], cwd=folder, capture_output=True, text=True
        )
        seconds = time.perf_counter() - start
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return seconds, json.loads(done.stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", action="append")
    parser.add_argument("--model", action="append", choices=MODELS)
    parser.add_argument("--sleep", type=float, default=10)
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f}, {options.sleep:g} s a call")
    print("| method | model | batch | pf | evaluations | wall time | busy | times sooner |")
    print("|---" * 8 + "|")
    for method in options.method or ["dars"]:
        for model in options.model or MODELS:
            plain = None
            for batch in ["", f"batch = {WORKERS}"]:
                seconds, result = timed(model, options.sleep, f'name = "{method}"\n{batch}')
                plain, count = plain or seconds, result["evaluations"]
                busy = count * options.sleep / WORKERS / seconds
                print(
                    f"| {method} | {model} | {WORKERS if batch else 'none'} | {result['pf']:.3g} "
                    f"| {count} | {seconds:.0f} s | {busy:.0%} "
                    f"| {plain / seconds:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
