"""A case's design resistances by the safety formats, from four analyses of its model."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..base.errors import InputError, at, did_you_mean
from ..inputs.case.safety import SafetySection, StrengthSection
from ..reliability.calibration import Strength, safety_formats
from .angles import angle_of
from .problem import Problem, Solve

NAMES = {
    "partial_factors": "Partial factors",
    "global_resistance_factor": "Global resistance factor",
    "ecov": "ECOV",
}
_UNCONFIRMED = (
    "The safety formats' constants are those commonly quoted from fib Model Code 2010, and are "
    "unconfirmed: check them against your code."
)


class Formats(NamedTuple):
    each: dict[str, dict[str, Any]]
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


class SafetyFormats:
    """Making one finds the faults in [safety_formats], and solves nothing."""

    def __init__(self, problem: Problem, section: SafetySection) -> None:
        self._problem, self._section = problem, section
        self._resistance = problem.number_formula("safety_formats.resistance", section.resistance)
        if not section.strengths:
            raise InputError(
                'safety_formats.strengths: name a variable, as fc = { material = "concrete" }.'
            )
        self._doubts = list[str]()
        self._strengths = {name: self._strength(name, s) for name, s in section.strengths.items()}

    def analyse(self, solve: Solve) -> Formats:
        section, warnings = self._section, [*self._doubts]
        found = safety_formats(
            lambda strengths: self._analyse(solve, strengths, warnings),
            self._strengths,
            **section.model_dump(include={"gamma_rd", "alpha", "beta"}),
        )
        faults = [f"{NAMES[k]} gives no value: {f.fault}." for k, f in found.items() if f.fault]
        if found["ecov"].cov == 0:
            warnings.append(
                "The resistance is the same with mean and with characteristic strengths, so ECOV "
                "sees no scatter. Check that safety_formats.strengths names those that govern."
            )
        notes = [_UNCONFIRMED]
        if "global_resistance_factor" not in found:
            notes.append("The global resistance factor is for concrete and steel, and is left out.")
        load = section.design_load
        each = {k: {**asdict(f), "utilisation": load and load / f.value} for k, f in found.items()}
        return Formats(each, not faults, (*faults, *dict.fromkeys(warnings)), tuple(notes))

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
                table.material,
                mean=law.mean,
                characteristic=characteristic,
                gamma_m=table.gamma_m,
                angle=self._angle(name, table),
            )

    def _angle(self, name: str, table: StrengthSection) -> str | None:
        if table.angle is not None:
            return None if table.angle == "none" else table.angle
        unit, is_certain = angle_of(self._problem, name, self._section.resistance)
        if not is_certain and table.material == "other":
            self._doubts.append(
                f"The partial factor divides {name} itself. If that is a friction angle, it should "
                f'divide its tangent: give safety_formats.strengths.{name} angle = "degrees" or '
                '"radians". If not, give it angle = "none".'
            )
        return unit

    def _analyse(self, solve: Solve, strengths: Mapping[str, float], warnings: list[str]) -> float:
        model, values = self._problem.model, self._problem.variables.means_given(strengths)
        if model is not None:
            solution = solve(self._problem.inputs(values))
            values |= {name: output[:, None] for name, output in solution.outputs.items()}
            warnings += [
                f"In a safety format's analysis: {event.text.format(count=1, total=1)}"
                for name, event in self._problem.events.items()
                if event.warns and np.any(solution.events.get(name))
            ]
        return float(self._resistance(values)[0, 0])
