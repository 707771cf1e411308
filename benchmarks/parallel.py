"""How well studies use cores and clusters.

python -m benchmarks.parallel [efficiency] [busy] [memory] [cost] [--quick]

Without a part it runs them all, in under five minutes. --quick only shows that they work.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

import betafield
from betafield.base.cores import Workers, one_blas_thread
from betafield.base.sharing import digest
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator

WORKERS, SLEEP = 64, 0.4
SLEEPER = f"""
import time
def margin(X):
    time.sleep({SLEEP})
    return X.sum() / len(X) ** 0.5 + 0.02 * X[0] ** 2
"""


@contextmanager
def cluster(processes, threads):
    """A scheduler and its workers on loopback."""
    from distributed import Client

    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        file = str(Path(folder) / "scheduler.json")
        worker = [
            "worker",
            "--nthreads",
            str(threads),
            "--no-nanny",
            "--preload",
            "betafield.engine.execute",
        ]
        for words in (["scheduler", "--port", "0"], *[worker] * processes):
            command = [sys.executable, "-m", "dask", *words, *common, "--scheduler-file", file]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
        with Client(scheduler_file=file, timeout=120) as client:
            client.wait_for_workers(processes, timeout=300)
            address = client.scheduler.address
        yield address


def timed(case, **options):
    start = time.perf_counter()
    result = betafield.run(case, **options)
    return time.perf_counter() - start, result


def efficiency(quick):
    sweep = {"variables.cu.cov": [0.5, 0.6, 0.8, 1.0], "variables.cu.field.scale": [10, 20, 40]}
    changes = {"sweep": sweep, "method.samples": 50 if quick else 2000}
    betafield.run("slope-study", changes=changes | {"sweep": {}, "method.samples": 32})  # compiles
    one, wanted = timed("slope-study", changes=changes, jobs=1)
    print(f"12 slope points, {wanted.evaluations:,} realisations. One core: {one:.1f} s")

    def compare(name, **options):
        two, result = timed("slope-study", changes=changes, **options)
        same = "the same" if result.to_dict() == wanted.to_dict() else "OTHER"
        print(f"  {name}: {two:.1f} s, efficiency {one / two / 2:.0%}, {same} numbers")

    compare("joblib, two processes, with their start", jobs=2)
    with cluster(2, 1) as address:
        compare("Dask, two workers", scheduler=address)


def busy(quick):
    subset, share = {"name": "subset", "samples": 640}, 0.2 if quick else 1
    runs = {
        "Monte Carlo": {"method": {"name": "monte_carlo", "samples": int(1280 * share)}},
        "subset, 64 chains": {"method": subset},
        "DARS": {"method": {"name": "dars"}},
        "DARS with a batch": {"method": {"name": "dars", "batch": WORKERS}},
        "study, 16 subset runs of 4 chains": {
            "method": subset | {"samples": 40},
            "sweep": {"seed": list(range(16))},
        },
    }
    print(f"A model of 5 variables that sleeps for {SLEEP} s, on {WORKERS} Dask workers")
    with tempfile.TemporaryDirectory() as folder, cluster(2, WORKERS // 2) as address:
        (file := Path(folder) / "sleeper.py").write_text(SLEEPER)
        case = {
            "model": {"type": "python", "file": str(file), "function": "margin", "outputs": ["m"]},
            "variables": {"X": {"distribution": "normal", "mean": 0, "std": 1, "size": 5}},
            "limit_state": {"g": f"{1.0 if quick else 2.7} - m"},
        }
        for name, tables in runs.items():
            seconds, result = timed(case | tables, scheduler=address)
            share = result.evaluations * SLEEP / (WORKERS * seconds)
            print(
                f"  {name}: {result.evaluations} evaluations in {seconds:.1f} s, {share:.0%} busy"
            )


def peak_megabytes(*words):
    """Of a command with all its processes."""
    command = [sys.executable, "-m", "betafield", *words]
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.05)
    if process.returncode not in (0, 3):
        raise RuntimeError(f"{command} ended with status {process.returncode}")
    return peak / 1e6


def memory(quick):
    print("Peak memory of a slope study on two cores, over all its processes")
    for means in (2, 4) if quick else (2, 20):
        # Each mean has a prepared model of its own, and each scale a generator.
        settings = {
            "sweep": "{}",
            "sweep.variables.cu.mean": json.dumps(np.linspace(40, 50, means).tolist()),
            "sweep.variables.cu.field.scale": "[5, 10, 15, 20, 30, 40]",
            "model.element_size": 2,
            "method.samples": 100,
        }
        with tempfile.TemporaryDirectory() as folder:
            words = [word for key, x in settings.items() for word in ("--set", f"{key}={x}")]
            peak = peak_megabytes("run", "slope-study", "--jobs", "2", "--out", folder, *words)
        print(f"  {6 * means} points: {peak:.0f} MB")


def cost(quick):
    """CPU time for a realisation, in a worker and in the process that leads an analysis."""
    problem, n = check("slope-clay").problem, 128 if quick else 2048
    with one_blas_thread():
        problem.model.prepare()
        start = time.process_time()
        u = np.random.default_rng(1).standard_normal((n, problem.variables.dimension))
        inputs = Evaluator(problem, Workers()).realise(u)[1]
        digest(*inputs.values())
        size = len(pickle.dumps(inputs)) / n
        lead = (time.process_time() - start) / n
        problem.model.solve({key: value[:16] for key, value in inputs.items()})
        start = time.process_time()
        problem.model.solve(inputs)
        solve = (time.process_time() - start) / n
    print(f"slope-clay: {1e3 * solve:.2f} ms to solve, and {1e3 * lead:.3f} ms to make and send")
    print(f"  {size / 1e3:.0f} kB; one leading core feeds {solve / lead:.0f} workers at most")
    total = 1e7 * (solve + lead)
    print(f"  10⁷ analyses: {total / 3600:.1f} core-hours")
    for cores in (64, 1000):
        led = 1e7 * max(solve / cores, lead)
        print(f"  {cores} cores, at best: {total / cores:.0f} s as a study, {led:.0f} s as one run")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (efficiency, busy, memory, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part {unknown.pop()}")
    print(f"{os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f}")
    for name in arguments.parts or parts:
        parts[name](arguments.quick)
