"""Cracks, reinforcement, walls and piles: known answers, accuracy, cost, and the cases.

    python -m benchmarks.supports [references] [laws] [cost] [tension] [nailed]

Times are CPU seconds. The last part takes minutes.
"""

import math
import re
import sys
import time
import timeit
from unittest.mock import patch

import numpy as np

import betafield
from answers.known_slopes import simple, soil
from answers.known_supports import KNOWN_SUPPORTS, SUPPORTED, in_random_soil
from betafield.base.cores import Workers
from betafield.problem.analysis import check
from betafield.problem.evaluator import Evaluator

FIXED = {"method": {"name": "deterministic"}}
FACTOR = "factor_of_safety"
_SUPPORTS = ("crack", "reinforcement", "wall", "pile", "strut")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def prepared(case, **changes):
    analysis = check(case, changes=changes)
    analysis.problem.model.prepare()
    return analysis, Evaluator(analysis.problem, Workers())


def normals(analysis, count):
    return np.random.default_rng(0).standard_normal((count, analysis.problem.variables.dimension))


def references():
    heading("section", "reference", "Betafield", "difference", "remark")
    for known in KNOWN_SUPPORTS:
        problem = check({"model": known.model, **FIXED}).problem
        problem.model.prepare()
        factor = problem.at_means()[FACTOR]
        error = factor / known.factor - 1
        miss = not abs(error) <= known.tolerance
        difference = f"{100 * error:+.1f} %{' (missed)' * miss}"
        row(known, f"{known.factor:g} ({known.kind})", f"{factor:.3f}", difference, known.remark)
        yield miss and not known.remark


def laws():
    heading("section", "against the cone programme", "gradient", "fell back")
    for name, model in SUPPORTED.items():
        analysis, evaluator = prepared(in_random_soil(model, element_size=1.2))
        u = normals(analysis, 8)
        split = evaluator.evaluate(u).outputs[FACTOR]
        with patch("betafield.fem.limit.problem._PATIENCE", 0.001):
            errors = 100 * (split / evaluator.evaluate(u).outputs[FACTOR] - 1)
        slopes = evaluator._with_gradient(u)[1]
        lengths = np.linalg.norm(slopes, axis=1)
        close = prepared(in_random_soil(model, element_size=1.2, tolerance=3e-4))[1]
        ahead, behind = (close.evaluate(u + h * slopes / lengths[:, None]).g for h in (0.1, -0.1))
        off = 100 * np.median(abs(0.2 * lengths / (ahead - behind) - 1))
        analysis, evaluator = prepared(in_random_soil(model))
        with patch("betafield.fem.limit.problem.LimitProblem._take_over", return_value=None):
            evaluator.evaluate(normals(analysis, count := 256))
        fell = sum(evaluator.events[event] for event in ("fallback", "rough", "toppling"))
        row(
            name,
            f"{errors.min():+.2f} to {errors.max():+.2f} %",
            f"{off:.1f} %",
            f"{fell} of {count}",
        )
        yield abs(errors).max() > 0.5 or fell > 0.01 * count


def cost():
    def seconds(model):
        analysis, evaluator = prepared(in_random_soil(model))
        model = analysis.problem.model
        inputs = model.held(evaluator.realise(normals(analysis, 128))[1])
        spent = timeit.repeat(
            lambda: model.solve(inputs), timer=time.process_time, repeat=3, number=1
        )
        return min(spent) / 128 / model.cells.size, model.cells.size

    heading("section", "elements", "ms for one F", "over c-φ soil alone, for each element")
    for name, model in SUPPORTED.items():
        bare = {k: x for k, x in model.items() if k not in _SUPPORTS} | {"soil": [soil(15, 25, 19)]}
        (own, count), (plain, _) = seconds(model), seconds(bare)
        row(name, count, f"{1000 * own * count:.1f}", f"{own / plain:.2f}")
        yield False


def tension():
    heading("face", "c, φ", "the note", "solved with no tension")
    for angle in (20, 35, 50, 65, 80):
        for c, phi in ((40, 0), (25, 15), (10, 30)):
            run = 10 / math.tan(math.radians(angle))
            whole, cut = (
                betafield.run({"model": simple(10, run, 22, 12, 4, own, element_size=0.8), **FIXED})
                for own in (soil(c, phi), soil(c, phi, tensile_strength=0))
            )
            said = re.search(r"fall by about (\d+ %)", " ".join(whole.notes))
            fall = 1 - cut.outputs[FACTOR]["value"] / whole.outputs[FACTOR]["value"]
            row(f"{angle}°", f"{c}, {phi}", said[1] if said else "none", f"{100 * fall:.1f} %")
            yield False


def nailed():
    heading("method", "pf", "95 % interval", "evaluations", "time")
    intervals = []
    for method in ({"name": "auto"}, {"name": "subset", "target_cov": 0.2}):
        start = time.process_time()
        result = betafield.run("slope-nailed", changes={"method": method}, jobs=1)
        intervals.append(result.pf_interval)
        interval = "{:.2g} to {:.2g}".format(*result.pf_interval)
        spent = f"{time.process_time() - start:.0f} s"
        row(method["name"], f"{result.pf:.2g}", interval, result.evaluations, spent)
    yield np.max(intervals, axis=0)[0] > np.min(intervals, axis=0)[1]


PARTS = {part.__name__: part for part in (references, laws, cost, tension, nailed)}

if __name__ == "__main__":
    sys.exit(int(any([miss for name in sys.argv[1:] or PARTS for miss in PARTS[name]()])))
