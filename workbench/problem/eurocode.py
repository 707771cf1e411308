"""A slope's check by the design approaches of Eurocode 7, EN 1997-1:2004."""

import re
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..base.errors import InputError, did_you_mean, in_file, listed
from ..base.operations import Array
from ..inputs.case.safety import EurocodeSection
from ..models.inputs import Inputs, check_means
from .given import check_not_geometry
from .problem import Problem, Solve


class Factors(NamedTuple):
    permanent: float
    variable: float
    friction: float  # of its tangent
    cohesion: float
    undrained: float
    resistance: float


# The recommended values of tables A.3, A.4 and A.14. On a slope, DA3 takes all loads with set A2.
APPROACHES = {
    "DA1-1": Factors(1.35, 1.5, 1, 1, 1, 1),
    "DA1-2": Factors(1, 1.3, 1.25, 1.25, 1.4, 1),
    "DA2": Factors(1.35, 1.5, 1, 1, 1, 1.1),
    "DA3": Factors(1, 1.3, 1.25, 1.25, 1.4, 1),
}
_LOAD = re.compile(r"(surcharge|line_load)\[\d+\]")
_MOST_LOADS = 8
_ANNEX = (
    "Eurocode 7's factors are the recommended ones of EN 1997-1:2004, unless the case gives its "
    "own. They are unconfirmed: check them against your national annex."
)
_EFFECTS = (
    "In {names} the factor on permanent actions is put on their effect: F must reach it times the "
    "factor on resistance. This reading of the standard is unconfirmed."
)


class Design(NamedTuple):
    found: dict[str, Any]
    solves: int
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


class Eurocode:
    """Making one finds the faults in [eurocode7], and solves nothing."""

    def __init__(self, problem: Problem, section: EurocodeSection) -> None:
        if problem.model is None or problem.model.table.type != "slope":
            raise InputError("eurocode7: this is for a slope. Use [safety_formats] instead.")
        self._problem, self._keys = problem, problem.model.inputs
        if problem.model.table.seismic:
            raise InputError(
                "eurocode7: its factors are not for earthquakes. Remove model.seismic."
            )
        for name in section.factors.keys() - set(section.approaches):
            raise InputError(f"eurocode7.factors.{name}: this is not among the approaches.")
        self._approaches: dict[str, Factors] = {
            name: APPROACHES[name] for name in section.approaches
        }
        for name, own in section.factors.items():
            self._approaches[name] = APPROACHES[name]._replace(**own.model_dump(exclude_none=True))
        loads = [*dict.fromkeys(x[0] for key in self._keys if (x := _LOAD.match(key)))]
        for name in set(section.permanent) - set(loads):
            hint = did_you_mean(name, loads)
            raise InputError(f'eurocode7.permanent: there is no load "{name}". {hint}')
        self._loads = [name for name in loads if name not in section.permanent]
        if len(self._loads) > _MOST_LOADS:
            raise InputError(
                f"eurocode7.permanent: each choice among the variable loads is solved, so there "
                f"may be {_MOST_LOADS}. Join some, or list here those that are permanent."
            )
        self._at_means: list[str] = []
        self._values = self._characteristic(section.characteristic)
        self._inputs = problem.inputs(problem.variables.means_given(self._values))
        with in_file("eurocode7.characteristic"):
            list(check_means(self._keys, self._inputs, problem.model.coordinates))

    def _characteristic(self, given: dict[str, float]) -> dict[str, float]:
        """A variable that moves only strengths, and all one way, is at its cautious 5 % value."""
        problem, variables, found = self._problem, self._problem.variables, dict(given)
        for name in given:
            if name not in variables.laws:
                hint = did_you_mean(name, variables.laws)
                raise InputError(f'eurocode7.characteristic: there is no variable "{name}". {hint}')
            check_not_geometry(problem, "eurocode7.characteristic", name)
        for name, law in variables.laws.items():
            if name in given or law.at_means.std == 0:
                continue
            ends = law.at_means.from_normal(ndtri(np.array([0.05, 0.95])))
            low, high = (problem.inputs(variables.means_given({name: x})) for x in ends)
            rises = {key: x.own(high[key] - low[key]) for key, x in self._keys.items()}
            moved = {key: x for key, x in rises.items() if x.any()}
            signs = {sign for x in moved.values() for sign in np.unique(np.sign(x[x != 0]))}
            if len(signs) == 1 and all(self._keys[key].quantity.resists for key in moved):
                found[name] = float(ends[int(signs.pop() < 0)])
            elif any(not key.endswith(("unit_weight", "permeability")) for key in moved):
                self._at_means.append(name)
        return found

    def analyse(self, solve: Solve) -> Design:
        acting = np.array([*product((1.0, 0.0), repeat=len(self._loads))])
        each, warnings, solved = {}, [], dict[Factors, Array]()
        for name, factors in self._approaches.items():
            if (own := factors._replace(resistance=1)) not in solved:
                solved[own] = solve(self._design(own, acting)).outputs["factor_of_safety"]
            worst = int(np.argmin(solved[own]))  # or the first that has no value
            factor, required = solved[own][worst], factors.permanent * factors.resistance
            with np.errstate(divide="ignore"):
                each[name] = {
                    "factor_of_safety": float(factor),
                    "required": required,
                    "utilisation": float(required / factor),
                    "met": None if np.isnan(factor) else bool(factor >= required),
                    "loads": [x for x, on in zip(self._loads, acting[worst], strict=True) if on],
                    "factors": factors._asdict(),
                }
        lost = [
            f"Eurocode 7's {name} gives no value." for name, x in each.items() if x["met"] is None
        ]
        if self._at_means:
            warnings.append(
                f"Eurocode 7's check takes {listed(self._at_means)} at the mean, which is not "
                "cautious. Give its design level or value under eurocode7.characteristic."
            )
        notes = [_ANNEX]
        if names := [name for name, x in self._approaches.items() if x.permanent != 1]:
            notes.append(_EFFECTS.format(names=" and ".join(names)))
            if any(x.quantity.whole for x in self._keys.values()):
                warnings.append(
                    f"In {' and '.join(names)}, the factor on permanent actions does not reach the "
                    "supports, whose strength F does not divide. Check them for it separately."
                )
        found = {"characteristic": self._values, "approaches": each}
        return Design(found, len(solved) * len(acting), not lost, (*lost, *warnings), tuple(notes))

    def _design(self, factors: Factors, acting: Array) -> Inputs:
        """A row for each choice of the variable loads, since one that helps is left off."""
        found = dict(self._inputs)
        for key, value in self._inputs.items():
            owner = key.rpartition(".")[0]
            if owner in self._loads:
                share = acting[:, self._loads.index(owner), None]
                found[key] = value * share * (factors.variable / factors.permanent)
            elif owner.startswith("soil") and self._keys[key].quantity.by_tangent:
                found[key] = np.degrees(np.arctan(np.tan(np.radians(value)) / factors.friction))
            elif owner.startswith("soil") and self._keys[key].quantity.resists:
                drained = self._inputs[f"{owner}.friction_angle"] > 0
                found[key] = value / np.where(drained, factors.cohesion, factors.undrained)
        return found
