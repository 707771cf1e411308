"""The user's wait: whole commands on all cores, beside the last release's in the same run.

    python -m benchmarks.waiting [--rounds 3] [PATTERN]

Compiled code is cached, but for the last row. One more F is the difference between two Monte Carlo
runs of different lengths, on one core.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from .release import release_python

FIELD = 'distribution = "lognormal", field = { scale = [20, 2.5] }'
CASES = {
    "rock": f"""
        variables.cu = {{ mean = 45, cov = 0.3, {FIELD} }}
        limit_state.g = "factor_of_safety - 1"
        [model]
        type = "slope"
        surface = [[0, 10], [20, 10], [40, 0], [60, 0]]
        base = -10
        soil = [
          {{ unit_weight = 20, cohesion = "cu" }},
          {{ unit_weight = 24, cohesion = 2000, top = [[0, -3], [60, -3]] }},
        ]""",
    "sand": f"""
        variables.phi = {{ mean = 34, cov = 0.1, {FIELD.replace("2.5", "2")} }}
        limit_state.g = "factor_of_safety - 1"
        [model]
        type = "slope"
        height = 8
        run = 16
        crest = 10
        toe = 10
        depth = 4
        soil = [{{ unit_weight = 19, cohesion = 0, friction_angle = "phi" }}]""",
    "c-phi": f"""
        variables.c = {{ mean = 12, cov = 0.3, {FIELD} }}
        variables.phi = {{ mean = 25, cov = 0.15, {FIELD} }}
        limit_state.g = "factor_of_safety - 1"
        [model]
        type = "slope"
        height = 10
        run = 20
        crest = 20
        toe = 20
        depth = 10
        element_size = 1
        soil = [{{ unit_weight = 20, cohesion = "c", friction_angle = "phi" }}]""",
}


def wait(python, case, *settings, jobs=None, fresh=False):
    """The seconds of one command, and its result."""
    with tempfile.TemporaryDirectory() as folder:
        if case in CASES:
            Path(folder, "case.toml").write_text(CASES[case])
        command = [Path(python).with_name("betafield"), "run", "--json", "--out", "out"]
        command += ["case.toml" if case in CASES else case, *(["--jobs", jobs] if jobs else [])]
        command += [word for setting in settings for word in ("--set", setting)]
        # An installed release has its bytecode, and a checkout must be allowed to keep its own.
        cache = {"PYTHONDONTWRITEBYTECODE": ""} | ({"NUMBA_CACHE_DIR": folder} if fresh else {})
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, env=os.environ | cache)
        return time.perf_counter() - start, json.loads(done.stdout or sys.exit(done.stderr))


def whole(case, *settings):
    def measure(python, _):
        seconds, result = wait(python, case, *settings)
        found = result["pf"] or result["outputs"]["factor_of_safety"]["value"]
        return seconds, f"{found:.3g} ({result['evaluations']})"

    return measure


def one_more(case, counts, *settings):
    """`counts` are those of the shorter runs, for the release and for the checkout."""

    def measure(python, side):
        sampled = partial(wait, python, case, *settings, jobs="1")
        (short, _), (long, result) = (
            sampled(f'method={{name="monte_carlo", samples={k * counts[side]}}}') for k in (1, 5)
        )
        mean = result["outputs"]["factor_of_safety"]["mean"]
        return (long - short) / (4 * counts[side]), f"{mean:.3g}"

    return measure


def compiling(python, _):
    first, later = (wait(python, "slope-clay", FIXED, fresh=x)[0] for x in (True, False))
    return first - later, ""


AUTO, FIXED = 'method.name="auto"', 'method={name="deterministic"}'
WORK = {
    "`slope-clay` by `auto`, CoV 0.15": whole("slope-clay", AUTO),
    "the same at pf ≈ 10⁻⁶, CoV 0.2": whole(
        "slope-clay", AUTO, "variables.cu.mean=58", "method.target_cov=0.2"
    ),
    "`slope-dike`": whole("slope-dike"),
    "`slope-clay`, deterministic": whole("slope-clay", FIXED),
    "`r-minus-s`": whole("r-minus-s"),
    "one more F of clay on rock": one_more("rock", (4, 256)),
    "one more F of sand with random friction": one_more("sand", (2, 64)),
    "one more F at 10 240 elements": one_more(
        "slope-clay", (64, 64), "model.element_size=0.3125", 'variables.cu.field.generator="fft"'
    ),
    "one more F at 1000 elements, undrained": one_more("slope-clay", (1024, 1024)),
    "one more F at 1000 elements, c-φ": one_more("c-phi", (512, 512)),
    "the first run's compiling": compiling,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression")
    parser.add_argument("--rounds", type=int, default=3, help="of which the median counts")
    options = parser.parse_args()
    pythons = release_python(), sys.executable
    for python in pythons:
        for case in ("slope-clay", "slope-dike", "rock", "r-minus-s"):
            wait(python, case, FIXED)
    print("| work | release, s | now, s | times faster | their answers (evaluations) |")
    print("|---|--:|--:|--:|---|")
    for name, measure in WORK.items():
        if re.search(options.pattern, name):
            rounds = [[measure(p, i) for i, p in enumerate(pythons)] for _ in range(options.rounds)]
            (old, was), (new, now) = (sorted(x)[len(x) // 2] for x in zip(*rounds, strict=True))
            print(
                f"| {name} | {old:.3g} | {new:.3g} | {old / new:.1f} | {was}; {now} |", flush=True
            )
