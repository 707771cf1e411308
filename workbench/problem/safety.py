"""A case's design resistances by the safety formats, from four analyses of its model."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..base.errors import InputError, at, did_you_mean
from ..base.operations import Array
from ..engine.answer import Result
from ..inputs.case.safety import SafetySection, StrengthSection
from ..reliability.calibration import Strength, safety_formats
from .problem import Problem

_NAMES = {
    "partial_factors": "Partial factors",
    "global_resistance_factor": "Global resistance factor",
    "ecov": "ECOV",
}
_UNCONFIRMED = (
    "The safety formats' constants are those commonly quoted from fib Model Code 2010, and are "
    "unconfirmed: check them against your code."
)


class SafetyFormats:
    """Making one finds the faults in [safety_formats], and solves nothing."""

    def __init__(self, problem: Problem, section: SafetySection) -> None:
        self._problem, self._section = problem, section
        self._resistance = problem.number_formula("safety_formats.resistance", section.resistance)
        if not section.strengths:
            raise InputError(
                'safety_formats.strengths: name a variable, as fc = { material = "concrete" }.'
            )
        self._strengths = {name: self._strength(name, s) for name, s in section.strengths.items()}

    def added_to(self, result: Result) -> Result:
        section, warnings = self._section, list[str]()
        found = safety_formats(
            lambda strengths: self._analyse(strengths, warnings),
            self._strengths,
            **section.model_dump(include={"gamma_rd", "alpha", "beta"}),
        )
        faults = [f"{_NAMES[k]} gives no value: {f.fault}." for k, f in found.items() if f.fault]
        if found["ecov"].cov == 0:
            warnings.append(
                "The resistance is the same with mean and with characteristic strengths, so ECOV "
                "sees no scatter. Check that safety_formats.strengths names those that govern."
            )
        notes = [_UNCONFIRMED]
        if "global_resistance_factor" not in found:
            notes.append("The global resistance factor is for concrete and steel, and is left out.")
        load = section.design_load
        return replace(
            result,
            status="not_converged" if faults else result.status,
            evaluations=result.evaluations + len(found) + 1,
            safety_formats={
                name: {**asdict(f), "utilisation": load and load / f.value}
                for name, f in found.items()
            },
            warnings=(*result.warnings, *faults, *dict.fromkeys(warnings)),
            notes=(*result.notes, *notes),
        )

    def _strength(self, name: str, table: StrengthSection) -> Strength:
        laws = self._problem.variables.laws
        with at(f"safety_formats.strengths.{name}", StrengthSection.model_fields):
            if name not in laws:
                raise ValueError(f'there is no variable "{name}". {did_you_mean(name, laws)}')
            law, characteristic = laws[name].at_means, table.characteristic
            if characteristic is None and law.std == 0:
                raise ValueError("characteristic must be given, as a constant has no fractile.")
            if characteristic is None:
                characteristic = float(law.from_normal(ndtri(np.array([0.05])))[0])
            return Strength(
                table.material, mean=law.mean, characteristic=characteristic, gamma_m=table.gamma_m
            )

    def _values(self, strengths: Mapping[str, float]) -> dict[str, Array]:
        """The other variables stay at their means, or follow the strengths that they depend on."""
        variables = self._problem.variables
        values = dict(variables.means)
        for name, law in variables.laws.items():
            if name in strengths:
                values[name] = np.full_like(values[name], strengths[name])
            elif law.names:
                z = np.zeros_like(values[name])
                now, before = (law.from_normal(z, known) for known in (values, variables.means))
                scaled = values[name] * now / np.where(before == 0, 1, before)
                values[name] = np.where(before == 0, values[name] + now, scaled)
        return values

    def _analyse(self, strengths: Mapping[str, float], warnings: list[str]) -> float:
        model, values = self._problem.model, self._values(strengths)
        if model is not None:
            solution = model.solve(self._problem.inputs(values))
            values |= {name: output[:, None] for name, output in solution.outputs.items()}
            warnings += [
                f"In a safety format's analysis: {text.format(count=1, total=1)}"
                for event, text in model.event_warnings.items()
                if np.any(solution.events.get(event))
            ]
        return float(self._resistance(values)[0, 0])


def summary_rows(result: Result) -> list[tuple[str, str]]:
    rows = []
    for name, found in (result.safety_formats or {}).items():
        text = f"design resistance {_shown(found['value'])}"
        if found["utilisation"] is not None:
            text += f", utilisation {_shown(found['utilisation'], 3)}"
        rows.append((_NAMES[name], text))
    return rows


def report_table(formats: Mapping[str, Mapping[str, Any]]) -> list[list[str]]:
    """A column for each format. The first row is the header."""
    rows = [["", *(_NAMES[name] for name in formats)]]
    rows.append(["Formula", *(found["formula"] for found in formats.values())])
    for name in formats["ecov"]["strengths"]:
        rows.append([name, *(_shown(found["strengths"][name]) for found in formats.values())])
    for label, key in (
        ("Resistance with these strengths", "resistance"),
        ("With characteristic ones, Rk", "characteristic_resistance"),
        ("VR", "cov"),
        ("γR", "gamma_r"),
        ("γRd", "gamma_rd"),
        ("Design resistance", "value"),
        ("Utilisation", "utilisation"),
    ):
        if any(cells := [_shown(found[key]) for found in formats.values()]):
            rows.append([label, *cells])
    return rows


def _shown(x: float | None, digits: int = 4) -> str:
    return "" if x is None else "undefined" if math.isnan(x) else f"{float(f'{x:.{digits}g}'):g}"
