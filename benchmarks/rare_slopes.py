"""`auto` on slopes, against subset simulation on g, which knows nothing of the bound.

python -m benchmarks.rare_slopes study              the time and memory of `slope-rare-study`
python -m benchmarks.rare_slopes points             three of its points
python -m benchmarks.rare_slopes seeds [--count N]  how often the interval holds on `slope-clay`
"""

import argparse
import json
import math
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import betafield

POINTS = [(2.5, 5.015, [10, 1], 1.5), (5.0, 5.547, [20, 2], 1.75), (10.0, 6.252, [5, 2], 1.7)]
KEYS = (
    "model.run",
    "variables.N.mean",
    "variables.scatter.field.scale",
    "variables.mean_factor.mean",
)


def study(options):
    words = ["run", "slope-rare-study", "--out", options.out, "--overwrite"]
    words += [word for setting in options.set for word in ("--set", setting)]
    start, leader, worker = time.perf_counter(), 0, 0
    with psutil.Popen(
        [sys.executable, "-m", "betafield", *words], stdout=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                workers = [x for x in run.children() if "loky" in " ".join(x.cmdline())]
                leader = max(leader, run.memory_info().rss)
                worker = max([worker, *(x.memory_info().rss for x in workers)])
            time.sleep(0.1)
    seconds = time.perf_counter() - start
    result = json.loads(Path(options.out, "result.json").read_text("utf-8"))
    pf = [point["pf"] for point in result["points"]]
    print(f"{len(pf)} points, {result['status']}, pf from {max(pf):.1e} to {min(pf):.1e}")
    print(f"{result['evaluations']} solves, {seconds:.0f} s")
    print(f"{worker / 1e6:.0f} MB in a worker, {leader / 1e6:.0f} MB in the leading process")


def points(options):
    print(
        "| run | scales | mean factor | auto | subset | standard errors apart |\n"
        + "|---" * 6
        + "|"
    )
    for values in POINTS:
        changes = {"sweep": {}, **dict(zip(KEYS, values, strict=True))}
        on_g = changes | {"method": {"name": "subset", "target_cov": 0.2}, "seed": 2}
        a, b = (
            betafield.run("slope-rare-study", changes=x, jobs=options.jobs) for x in (changes, on_g)
        )
        apart = abs(math.log(a.pf / b.pf)) / math.hypot(a.cov, b.cov)
        found = " | ".join(f"{x.pf:.1e} ({x.evaluations} solves)" for x in (a, b))
        print(f"| {values[0]} | {values[2]} | {values[3]} | {found} | {apart:.1f} |", flush=True)


def seeds(options):
    def run(seed, **changes):
        return betafield.run("slope-clay", changes=changes, seed=seed, jobs=options.jobs)

    reference = run(0, method={"name": "subset", "target_cov": 0.04})
    print(f"subset: {reference.pf:.3g}, CoV {reference.cov:.3f}, {reference.evaluations} solves")
    runs = [run(seed + 1, **{"method.name": "auto"}) for seed in range(options.count)]
    pf, held = (
        [x.pf for x in runs],
        [x.pf_interval[0] <= reference.pf <= x.pf_interval[1] for x in runs],
    )
    spread = np.std(pf) / np.mean(pf)
    print(f"auto: mean {np.mean(pf):.3g}, CoV {spread:.3f}, held {sum(held)} of {len(held)}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (study, points, seeds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--set", action="append", default=[], help="for the study")
    parser.add_argument("--out", default="slope-rare-study-results")
    options = parser.parse_args()
    parts[options.part](options)
