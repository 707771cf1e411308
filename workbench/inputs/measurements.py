"""The readings that one [[measurements]] table names, each at its place in the model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base.errors import InputError, did_you_mean, in_file
from ..base.operations import Array
from .case.measurements import MeasurementsSection, SoundingSection
from .domain import AXES, Domain, Mask
from .soundings import Sounding, read_soundings
from .soundings.strength import NKT, UNIT_WEIGHT, gives_strength, undrained_strength
from .tables import read_table

_OF_SOUNDINGS = ("line", "depths", "levels", "nkt", "unit_weight")
_LEVEL_MISMATCH = 0.25  # m


@dataclass(frozen=True, eq=False)
class Readings:
    """Those of one sounding, from the top down, or of one list of points."""

    points: Array
    values: Array
    place: Callable[[int], str]  # how a message names one
    sounding: str | None = None
    offset: float = 0.0
    unused: int = 0
    by_cone: bool = False
    warnings: tuple[str, ...] = ()


def read_measurements(
    table: MeasurementsSection, key: str, folder: Path, domain: Domain, region: Mask | None
) -> list[Readings]:
    """A sounding counts only in the `region` of cells where the model uses the field."""
    if not (table.soundings or table.points or table.table):
        raise InputError(f"{key}: nothing is measured. Add soundings, points or a table.")
    for name in _OF_SOUNDINGS:
        if getattr(table, name) is not None and not table.soundings:
            raise InputError(f"{key}.{name}: this is for soundings, and there are none. Remove it.")
    if table.soundings and domain.dim == 1:
        raise InputError(f"{key}.soundings: a 1-D model has no depth. Use points or a table.")
    if table.line and table.line[0] == table.line[1]:
        raise InputError(f"{key}.line: its two points are the same. Give x = 0, then another.")
    found = []
    if table.points:
        found.append(_listed(table.points, f"{key}.points", domain))
    if table.table:
        with in_file(f"{key}.table"):
            found.append(_tabulated(folder / table.table, domain))
    for number, entry in enumerate(table.soundings or ()):
        with in_file(f"{key}.soundings[{number}]"):
            found += [_placed(s, entry, table, domain, region) for s in _chosen(entry, folder)]
    cone = any(readings.by_cone for readings in found)
    for name in ("nkt", "unit_weight"):
        if getattr(table, name) is not None and not cone:
            raise InputError(f"{key}.{name}: the soundings give su itself. Remove it.")
    return found


def _listed(rows: list[list[float]], key: str, domain: Domain) -> Readings:
    for i, row in enumerate(rows):
        if len(row) != domain.dim + 1:
            raise InputError(f"{key}[{i}]: must be [{', '.join(AXES[: domain.dim])}, value].")
    return _within(np.array(rows), lambda i: f"{key}[{i}]", domain)


def _tabulated(path: Path, domain: Domain) -> Readings:
    names = [*AXES[: domain.dim], "value"]
    table = read_table(path, columns=names)
    rows = np.column_stack([table.numbers(name) for name in names])
    kept = np.flatnonzero(~np.isnan(rows[:, -1]))
    if not len(kept):
        raise InputError(f'{table.label}: the column "value" has no numbers. Fill it in.')
    for row, axis in np.argwhere(np.isnan(rows[kept])):
        raise InputError(f"{table.place(names[axis], kept[row])}: a coordinate is missing. Add it.")
    warnings = [f"{table.label}: {warning}" for warning in table.warnings]
    warnings += [
        f"{table.label}, line {s.row} was left out: {s.reason}." for s in table.skipped[:5]
    ]
    found = _within(rows[kept], lambda i: f"{table.label}, line {table.rows[kept[i]]}", domain)
    return replace(found, unused=len(rows) - len(kept), warnings=tuple(warnings))


def _within(rows: Array, place: Callable[[int], str], domain: Domain) -> Readings:
    for i, point in enumerate(rows[:, :-1]):
        if not domain.holds(point):
            raise InputError(
                f"{place(i)}: the point ({', '.join(f'{x:.8g}' for x in point)}) is outside the "
                f"model, which lies within {domain.extent}. Correct it, or remove it."
            )
    return Readings(rows[:, :-1], rows[:, -1], place)


def _chosen(entry: SoundingSection, folder: Path) -> Iterator[Sounding]:
    try:
        found = read_soundings(folder / entry.file, columns=entry.columns, decimal=entry.decimal)
    except InputError as error:
        if "--column" not in str(error) and "--decimal" not in str(error):
            raise
        keys = 'columns = { qc = "NAME" } or decimal = "comma"'
        raise InputError(f"{error} In a case, write {keys} beside the file.") from None
    names = [sounding.name for sounding in found]
    if entry.name is not None and entry.name not in names:
        hint = did_you_mean(entry.name, names)
        raise InputError(f'{found[0].file} has no sounding "{entry.name}". {hint}')
    if entry.name is None and len(found) > 1 and (entry.x, entry.offset) != (None, None):
        raise InputError(
            f"{found[0].file} has {len(found)} soundings, which cannot all stand in one place. "
            f'Choose one, as name = "{names[0]}".'
        )
    return (sounding for sounding in found if entry.name in (None, sounding.name))


def _position(sounding: Sounding, entry: SoundingSection, line: list[list[float]] | None) -> Array:
    """Along the section, and to its left."""
    if entry.x is not None:
        return np.array([entry.x, entry.offset or 0.0])
    if sounding.position is None or sounding.coordinates == "degrees":
        raise InputError(
            f"{sounding.label} has no position in metres. Say "
            'where it stands in the section, as { file = "...", x = 12 }.'
        )
    start, end = np.array(line or [[0, 0], [1, 0]], dtype=float)
    cos, sin = (end - start) / np.hypot(*(end - start))
    x, offset = np.array([[cos, sin], [-sin, cos]]) @ (sounding.position - start)
    return np.array([x, offset if entry.offset is None else entry.offset])


def _placed(
    sounding: Sounding,
    entry: SoundingSection,
    table: MeasurementsSection,
    domain: Domain,
    region: Mask | None,
) -> Readings:
    position = _position(sounding, entry, table.line)
    plan = position[: domain.dim - 1]
    where = ", ".join(f"{axis} = {x:.8g}" for axis, x in zip(AXES, plan, strict=False))
    if not len((column := domain.column(plan)).cells):
        fix = "Correct its x" if entry.x is not None else "Give its x, or the section's line"
        raise InputError(
            f"{sounding.label} stands at {where}, outside the section, which lies within "
            f"{domain.extent}. {fix}, or leave it out."
        )
    surface = float(column.tops.max()) if entry.surface is None else entry.surface
    warnings, levels = sounding.warnings, surface - sounding.depths
    own = sounding.surface
    if entry.surface is None and own is not None and abs(own - surface) > _LEVEL_MISMATCH:
        warnings += (
            f'Sounding "{sounding.name}" starts at a level of {own:.2f} m by its file, but was '
            f"put on the ground at {where}, which is at {surface:.2f} m. Give its surface to "
            "confirm or correct that.",
        )
    weight = UNIT_WEIGHT if table.unit_weight is None else table.unit_weight
    su = undrained_strength(sounding, table.nkt or NKT, weight)
    used = np.ones(len(su), dtype=bool)
    for kept, fault in (
        (column.holds(levels), "is outside the section. Correct its surface"),
        (column.holds(levels, region), "misses the soils that use the field. Correct its place"),
        (_between(sounding.depths, table.depths), "has no reading there within depths. Widen them"),
        (_between(levels, table.levels), "has no reading there within levels. Widen them"),
        (~np.isnan(su), "has only void or pre-drilled readings there. Use other depths"),
    ):
        if not (used := used & kept).any():
            span = f"from a level of {levels[0]:.4g} down to {levels[-1]:.4g} m"
            raise InputError(f"{sounding.label}, at {where} and {span}, {fault}, or leave it out.")
    rows = np.flatnonzero(used)
    return Readings(
        np.column_stack([np.tile(plan, (len(rows), 1)), levels[rows]]),
        su[rows],
        lambda i: sounding.place(rows[i]),
        sounding.name,
        float(position[1]) if domain.dim == 2 else 0.0,
        len(su) - len(rows),
        not gives_strength(sounding),
        warnings,
    )


def _between(values: Array, ends: list[float] | None) -> Mask:
    low, high = sorted(ends or (-np.inf, np.inf))
    return (low <= values) & (values <= high)
