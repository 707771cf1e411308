"""All of a case's measurements, and its fields conditioned on them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...base.errors import InputError, at, in_file
from ...base.expressions import Expression, Width
from ...base.operations import Array
from ...fields import ConditionedField
from ...fields.conditioning.kriging import Conflict
from ...inputs.case.measurements import MeasurementsSection
from ...inputs.domain import AXES, Domain, Mask
from ...inputs.measurements import read_measurements
from ...inputs.soundings.strength import NKT, UNIT_WEIGHT
from ..variables import Variables
from .normals import Normals, check_repeats, conflict, to_normals

# A sounding's readings are averaged in steps, which are longer if there would be too many.
_STEPS_IN_A_SCALE = 10
_LONGEST_STEP = 0.25  # m
_MOST_STEPS = 1500
_MOST_POINTS = 5000
_UNRELATED = 0.01  # the share of the variance that a sounding explains at the nearest place


class Measured:
    """Making one conditions the variables' fields.

    `regions` are the cells in which the model uses each field, if not in all. With `like`, the
    readings are chosen and placed in its cells, for variables that live on others.
    """

    def __init__(
        self,
        tables: Sequence[MeasurementsSection],
        folder: Path,
        variables: Variables,
        regions: Mapping[str, Mask],
        like: "Measured | None" = None,
    ) -> None:
        if variables.cells is None or not variables.generators:
            raise InputError(
                "measurements: only a field can be conditioned, and the case has none. For a "
                "measured number, use [[observations]]."
            )
        self.variables, self.cells, self.regions = variables, variables.cells, regions
        self._section = like or self
        self.warnings: list[str] = []
        self._held: set[str] = set()
        self._tables: list[tuple[MeasurementsSection, list[Normals]]] = []
        for number, table in enumerate(tables):
            if table.use:
                self._tables.append((table, self._read(table, f"measurements[{number}]", folder)))
        whole = [part for _, parts in self._tables for part in parts]
        with at("measurements"):
            self.warnings += check_repeats(whole)
        length = sum(np.ptp(p.points[:, -1]) for p in whole if p.readings.sounding is not None)
        self._steps = {p.field: max(self._step(p.field), length / _MOST_STEPS) for p in whole}
        self.parts = [part.averaged(self._steps[part.field]) for part in whole]
        if (count := sum(len(part.values) for part in self.parts)) > _MOST_POINTS:
            raise InputError(
                f"measurements: there are {count} values, and {_MOST_POINTS} can be used. Average "
                "those that are close together."
            )
        self._field = self._conditioned()
        variables.condition(self._field)
        self.warnings += [*self._field.warnings, *self._too_far()]

    def _conditioned(self) -> ConditionedField:
        names = self.variables.fields
        parts, counts = self.parts, [len(part.values) for part in self.parts]
        with at("measurements"):
            try:
                return ConditionedField(
                    self.variables.prior,
                    np.vstack([part.points for part in parts]),
                    np.concatenate([part.values for part in parts]),
                    noise=np.concatenate([part.noise for part in parts]),
                    offset=np.repeat([part.readings.offset for part in parts], counts),
                    field=np.repeat([names.index(part.field) for part in parts], counts),
                )
            except Conflict as found:
                where = "where the field is all but the same"
                raise conflict(parts, *found.pair, where) from None

    def describe(self) -> list[tuple[str, str]]:
        rows = [(f"Measured {table.of}", self._sentence(table, p)) for table, p in self._tables]
        shares = []
        for name, explained in self.variables.explained.items():
            weights = self.cells.weights * self.regions.get(name, True)
            share = weights @ explained / (weights @ self.variables.generators[name].variance)
            shares.append(f"{100 * min(float(share), 1):.0f} % of the variance of {name}")
        effect = f"removes {' and '.join(shares)}. {self._field.description}"
        if self._held:
            effect += (
                f" The readings were turned into the field with {', '.join(sorted(self._held))} at "
                "the mean, whose own uncertainty stays as it was."
            )
        return [*rows, ("Conditioning", effect)]

    def _read(self, table: MeasurementsSection, key: str, folder: Path) -> list[Normals]:
        variables = self.variables
        if table.noise_cov is not None and table.noise_std is not None:
            raise InputError(f"{key}: give either noise_cov or noise_std, but not both.")
        with at(f"{key}.of"):
            field, formula = self._formula(table.of, self.cells.dim)
        domain, region = Domain(self._section.cells), self._section.regions.get(field)
        found = read_measurements(table, key, folder, domain, region)
        self.warnings += [warning for readings in found for warning in readings.warnings]
        response, law = partial(self._response, field, formula), variables.laws[field].distribution
        with in_file(key):
            return [to_normals(field, readings, table, response, law) for readings in found]

    def _formula(self, text: str, dim: int) -> tuple[str, Expression]:
        variables = self.variables
        places: dict[str, Width] = dict.fromkeys(AXES[:dim], "field")
        formula = Expression(text, {**places, **variables.widths})
        fields = sorted(formula.names.intersection(variables.generators))
        if len(fields) != 1 or formula.width != "field":
            known = next(iter(variables.generators))
            raise ValueError(f'must be a field, such as "{known}", or a formula of one field.')
        needed = set(formula.names)
        for name, law in reversed(variables.laws.items()):
            if name in needed and name != fields[0] and law.at_means.std != 0:
                self._held.add(name)
            needed |= law.names if name in needed else set()
        return fields[0], formula

    def _response(self, field: str, formula: Expression, z: Array, points: Array) -> Array:
        variables = self.variables
        known = {**dict(zip(AXES, points.T[:, None], strict=False)), **variables.means}
        return formula({**known, field: variables.laws[field].at_means.from_normal(z[None])})[0]

    def _step(self, field: str) -> float:
        rate = self.variables.correlations[field]._rates(self.cells.dim)[-1]
        return float(1 / max(_STEPS_IN_A_SCALE * rate, 1 / _LONGEST_STEP))

    def _too_far(self) -> list[str]:
        return [
            f'Sounding "{part.readings.sounding}" is {abs(offset):.4g} m from the section, too far '
            "to tell much about it. Check its position and the section's line."
            for part in self.parts
            if (offset := part.readings.offset)
            and (rho := self.variables.correlations[part.field])
            and (replace(rho, angle=0, floor=0)([offset, 0]) ** 2) < _UNRELATED
        ]

    def _sentence(self, table: MeasurementsSection, parts: list[Normals]) -> str:
        said = []
        if soundings := [part.readings for part in parts if part.readings.sounding is not None]:
            used = sum(len(readings.values) for readings in soundings)
            unused = sum(readings.unused for readings in soundings)
            said.append(
                ", ".join(
                    f"{r.sounding} at x = {r.points[0, 0]:.5g} m"
                    + (f" and y = {r.points[0, 1]:.5g} m" if self.cells.dim == 3 else "")
                    + (f" ({abs(r.offset):.3g} m aside)" if r.offset else "")
                    for r in soundings
                )
            )
            said.append(
                f"{used} of {used + unused} readings are used, averaged in steps of "
                f"{self._steps[parts[0].field]:.2g} m"
            )
        if any(readings.by_cone for readings in soundings):
            weight = UNIT_WEIGHT if table.unit_weight is None else table.unit_weight
            said.append(f"su by Nkt = {table.nkt or NKT:g} and a unit weight of {weight:g} kN/m³")
        if points := sum(len(part.values) for part in parts if part.readings.sounding is None):
            said.append(f"{points} point{'s' * (points > 1)}")
        if table.noise_cov:
            return "; ".join([*said, f"noise with a CoV of {table.noise_cov:g}"])
        noise = f"noise with a standard deviation of {table.noise_std or 0:g}"
        return "; ".join([*said, noise if table.noise_std else "taken as exact"])
