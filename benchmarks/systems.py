"""Repeat systems, updates, a lifetime and a fragility curve with known answers: do intervals hold?

    python -m benchmarks.systems [--method NAME]... [--problem NAME]... [--repeats 200]

The exit status is 1 if an interval held under 90 % of the time.
"""

import argparse
import sys

import numpy as np

from answers.system_answers import BY_NAME
from betafield import reliability

METHODS = {
    "subset": reliability.Subset(target_cov=0.2),
    "directional": reliability.Directional(),
    "monte_carlo": reliability.MonteCarlo(),
    "line": reliability.Line(),
    "form": reliability.Form(),
}
MEASUREMENTS = ["measured", "measured-sharply"]
UNSUITED = {
    "monte_carlo": ["breitung", "parallel", "fragility", *MEASUREMENTS],
    "directional": ["measured-sharply"],
    "line": ["parallel", "cut-sets", "proof-load", "lifetime", *MEASUREMENTS],
    "form": MEASUREMENTS,
}


def measure(method, analysis, repeats):
    seeds = np.random.SeedSequence(list(analysis.name.encode())).spawn(repeats)
    runs = [analysis.run(method, np.random.default_rng(seed)) for seed in seeds]
    ratio = np.array([run.pf for run in runs]) / analysis.pf
    cells = [f"{ratio.mean() - 1:+.1%}", f"{ratio.std():.1%}"]
    cells.append(f"{np.mean([run.evaluations for run in runs]):.0f}")
    if runs[0].interval is None:
        return 1.0, [*cells, "-", "-"]
    lower, upper = np.array([run.interval for run in runs]).T
    held = np.mean((lower <= analysis.pf) & (analysis.pf <= upper))
    with np.errstate(divide="ignore"):
        return held, [*cells, f"{held:.1%}", f"{np.median(upper / lower):.2f}"]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--method", action="append", choices=METHODS)
    parser.add_argument("--problem", action="append", choices=BY_NAME)
    parser.add_argument("--repeats", type=int, default=200)
    options = parser.parse_args()
    print("| method | problem | bias | CoV | evaluations | held | width |\n" + "|---" * 7 + "|")
    misses = []
    for name in options.method or METHODS:
        suited = [problem for problem in BY_NAME if problem not in UNSUITED.get(name, [])]
        for problem in options.problem or suited:
            repeats = 1 if name == "form" else options.repeats
            held, cells = measure(METHODS[name], BY_NAME[problem], repeats)
            print("|", " | ".join([name, problem, *cells]), "|", flush=True)
            if held < 0.9 and problem in suited:
                misses.append(f"{name} on {problem}")
    if misses:
        sys.exit(f"Held under 90 %: {', '.join(misses)}")


if __name__ == "__main__":
    main()
