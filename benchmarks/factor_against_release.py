"""The time for one factor of safety on one core, beside the last release's in the same run.

python -m benchmarks.factor_against_release
"""

import json
import subprocess
import sys
import time

ROUNDS = 5


def measure():
    """Each kind's least processor time for one F in ms, and its factors."""
    from threadpoolctl import threadpool_limits

    from answers.slopes import CLAY, lognormal_fields, self_weight
    from betafield.fem import CollapseSolver, StrengthReduction

    mesh = CLAY.mesh(1.0)
    c, load = lognormal_fields(mesh, 50, 0.3, 512, 1), self_weight(mesh, 20)
    phi = lognormal_fields(mesh, 20, 0.2, 256, 2)
    undrained, drained = CollapseSolver(mesh), StrengthReduction(mesh)
    kinds = {
        "undrained": lambda: undrained.solve(c, 20),
        "c-φ": lambda: drained.solve(c[:256] / 5, phi, load),
    }
    found = {}
    with threadpool_limits(1):
        for name, solve in kinds.items():
            factors, times = solve().factor_of_safety, []
            for _ in range(3):
                start = time.process_time()
                solve()
                times.append(1000 * (time.process_time() - start) / len(factors))
            found[name] = min(times), factors.tolist()
    return found


def main():
    from .release import COMMIT, ROOT, release_python

    def run(python):
        words = [python, "-m", __spec__.name, "--measure"]
        return json.loads(subprocess.check_output(words, cwd=ROOT))

    rounds = [[run(python) for python in (release_python(), sys.executable)] for _ in range(ROUNDS)]
    print(f"| soil | {COMMIT}, ms | now, ms | ratio | largest change of F |\n|---|--:|--:|--:|--:|")
    for name in rounds[0][0]:
        then, now = (min(pair[i][name][0] for pair in rounds) for i in (0, 1))
        factors = zip(*(found[name][1] for found in rounds[0]), strict=True)
        change = max(abs(b / a - 1) for a, b in factors)
        print(f"| {name} | {then:.2f} | {now:.2f} | {now / then:.2f} | {change:.1g} |")


if __name__ == "__main__":
    print(json.dumps(measure())) if "--measure" in sys.argv else main()
