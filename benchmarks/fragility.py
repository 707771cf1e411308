"""How often the intervals of a fragility curve hold, and the time of a dike's assessment.

python -m benchmarks.fragility [SEEDS]
"""

import sys
import time

import numpy as np

import betafield
from answers.survival import LEVELS, formula, uniform_slope

DIKE = {
    "fragility": {"variable": "river", "levels": [2, 2.5, 3, 3.5, 4, 4.4, 4.7, 5]},
    "observations": [{"survived": "factor_of_safety - 1", "given": {"river": 3.2}}],
}


def coverage(seeds):
    print(f"Intervals that hold, and mean over exact: pf, then at loads {LEVELS}")
    for problem in (formula, uniform_slope):
        for survived in (None, 24):
            known = problem(survived)
            exact, held, found = np.array([known.pf, *known.curve]), [], []
            for seed in range(seeds):
                result = betafield.run(known.case, seed=seed, jobs=1)
                lower, upper = np.array([result.pf_interval, *result.fragility["pf_interval"]]).T
                held.append((lower <= exact) & (exact <= upper))
                found.append([result.pf, *result.fragility["pf"]])
            ratio = np.mean(found, axis=0) / np.where(exact > 0, exact, np.nan)
            print(problem.__name__, survived, np.mean(held, axis=0), ratio.round(3), flush=True)


def dike():
    start = time.process_time()
    betafield.run("slope-dike", jobs=1)
    plain = time.process_time() - start
    print(betafield.run("slope-dike", jobs=1, changes=DIKE).summary())
    whole = time.process_time() - start - plain
    print(f"{whole:.0f} CPU-seconds, {whole / plain:.1f} times the case without levels or flood")


if __name__ == "__main__":
    coverage(int(sys.argv[1]) if sys.argv[1:] else 100)
    dike()
