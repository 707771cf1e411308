"""The diagnostics of one model, and the warnings that follow from them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np
from scipy.special import bdtrc, ndtr

from ...base.errors import listed
from ...base.operations import Array
from ...reliability.calibration import duplicates, lognormality, outliers, trend
from .figures import Figures
from .options import Options
from .selection import Prediction, Tests

SIGNIFICANCE = 0.05
WEAKEST_TREND = 0.2  # a correlation; with many tests, far weaker ones are significant
FEW_TESTS, FEW_SERIES = 10, 5
PREDICTION = "R_model"


def inputs_of(tests: Tests) -> dict[str, Array]:
    """The numeric columns, but for the tests' results and for running numbers."""
    table, inputs = tests.table, {}
    of_models = {name for model in tests.predictions for name in model.columns}
    for name in table.names:
        if name in of_models or (name not in tests.test_columns and table.is_numeric(name)):
            values = table.numbers(name, needed=np.zeros(len(table), bool))
            counts = name not in of_models and np.mean(np.diff(values) == 1) > 0.8
            if not counts and np.isfinite(values[tests.used]).any():
                inputs[name] = values[tests.used]
    return inputs


def diagnose(tests: Tests, model: Prediction, inputs: dict[str, Array]) -> Figures:
    keys = [tests.measured, *(inputs[name] for name in model.columns or inputs if name in inputs)]
    same = duplicates(np.column_stack(keys)) if len(keys) > 1 else []
    return {
        "trends": _trends(tests, model, inputs),
        "lognormality_p_value": lognormality(model.theta),
        "outliers": [
            {"row": int(tests.rows[i]), "theta": float(model.theta[i])}
            for i in outliers(model.theta)
        ],
        "duplicates": [tests.rows[positions].tolist() for positions in same],
    }


def ranges_of(tests: Tests, inputs: dict[str, Array]) -> list[Figures]:
    ranges = []
    for name, values in inputs.items():
        known = values[np.isfinite(values)]
        marks = np.quantile(known, [0, 0.05, 0.5, 0.95, 1]).tolist()
        ends = dict(zip(("least", "p05", "median", "p95", "most"), marks, strict=True))
        ranges.append({"column": name, "unit": tests.table.units[name], "n": len(known), **ends})
    return ranges


def _trends(tests: Tests, model: Prediction, inputs: dict[str, Array]) -> list[Figures]:
    candidates = dict(inputs)
    if not any(np.array_equal(values, model.values) for values in inputs.values()):
        candidates[PREDICTION] = model.values
    found: list[Figures] = []
    for name, values in candidates.items():
        line = trend(model.theta, values, series=tests.series)
        # A column that holds θ itself is no input.
        if line and not np.allclose(values, model.theta, rtol=0.01):
            found.append({"column": name, **asdict(line)})
    # Holm's steps, so that many columns do not make a false alarm likelier.
    passed = True
    for rank, entry in enumerate(sorted(found, key=lambda entry: entry["p_value"])):
        passed = passed and entry["p_value"] < SIGNIFICANCE / (len(found) - rank)
        entry["flagged"] = passed and abs(entry["correlation"]) >= WEAKEST_TREND
    return sorted(found, key=lambda entry: -abs(entry["correlation"]))


def sample_warnings(groups: Sequence[Figures]) -> Iterator[str]:
    whole = groups[0]
    if not 0.2 < whole["mean"] < 5:
        power = 10.0 ** round(math.log10(whole["mean"]))
        yield (
            f"The mean of θ is {whole['mean']:.4g}. Check the units: the tests and the model seem "
            f"to differ by a factor of about {power:g}, as kN and N do by 1000."
        )
    if whole["log_std"] < 1e-9:
        yield "θ is the same for every test. Check that the model is not made of the test's result."
    elif whole["cov"] > 0.3:
        yield (
            f"The CoV of θ is {whole['cov']:.2f}, and the short form, lognormal, is meant for "
            "small ones. Use student."
        )
    if few := [f"{g['name']} ({g['n']})" for g in groups if g["cov"] and g["n"] < FEW_TESTS]:
        yield (
            f"Few tests in {listed(few)}. The short form, lognormal, ignores that and is too "
            "bold. Use student, or a prior."
        )
    if tiny := [f"{g['name']} ({g['n']})" for g in groups if g["cov"] is None]:
        yield f"Fewer than three tests, and so no factor, in {listed(tiny)}."


def table_warnings(model: Figures, theta: Array, options: Options) -> Iterator[str]:
    whole, found, variance = model["groups"][0], model["diagnostics"], model["variance"]
    if flagged := [entry for entry in found["trends"] if entry["flagged"]]:
        lines = [
            f"{'rises' if t['slope'] > 0 else 'falls'} with {t['column']} "
            f"(correlation {t['correlation']:.2f})"
            for t in flagged
        ]
        yield (
            f"θ {listed(lines, 4)}. One factor is then too small at one end of the range: improve "
            "the model, or calibrate that end alone."
        )
    if (p := found["lognormality_p_value"]) is not None and p < SIGNIFICANCE:
        yield _tail(whole, theta, p, float(ndtr(-options.alpha * options.beta)))
    if odd := [f"{entry['row']} (θ = {entry['theta']:.3g})" for entry in found["outliers"]]:
        yield f"Outliers, which are kept: row {listed(odd)}. Check them against their source."
    if same := [" = ".join(map(str, rows[:5])) for rows in found["duplicates"]]:
        yield (
            f"Possible duplicates, with the same result and inputs, which are kept: rows "
            f"{listed(same, 5)}."
        )
    if "groups" in variance and variance["groups"]["p_value"] < SIGNIFICANCE:
        yield (
            f"The groups differ: {100 * variance['groups']['share_between']:.0f} % of the variance "
            "of ln θ lies between them. Use each group's own factor."
        )
    if "series" in variance and variance["series"]["p_value"] < SIGNIFICANCE:
        yield (
            f"Tests of one series are alike: {100 * variance['series']['share_between']:.0f} % of "
            "the variance of ln θ lies between series. Only the factor named series, and its "
            "interval, allow for that."
        )
    if "series" in variance and variance["series"]["count"] < FEW_SERIES:
        yield f"Only {variance['series']['count']} series: they say little of how series differ."


def _tail(whole: Figures, theta: Array, p_value: float, p: float) -> str:
    """What matters is whether the misfit is on the unsafe side."""
    below = int((theta * whole["gamma_rd"]["student"] < 1).sum())
    unsafe = below > 0 and bdtrc(below - 1, len(theta), p) < SIGNIFICANCE
    verdict = "so the factor is too small" if unsafe else "which is no sign of too small a factor"
    return (
        f"θ is not lognormal (Anderson–Darling, p = {p_value:.1g}). {below} tests lie below 1/γRd "
        f"of student, where {p * len(theta):.1f} are expected, {verdict}."
    )
