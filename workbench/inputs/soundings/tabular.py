"""Soundings in a plain table: a row for each reading, and columns known by their usual names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, did_you_mean
from ..tables import Table, read_table
from .readings import USUAL_VOIDS, assemble
from .sounding import Array, Sounding
from .units import UNITS, factor

# In the order of preference, with no spaces, underscores or capitals.
_SPELLINGS = {
    "name": "sounding soundingid cpt cptid locaid testid sondering name test location borehole id",
    "x": "x easting east locanate chainage station",
    "y": "y northing north locanatn",
    "surface": "surface surfacelevel surfaceelevation groundlevel groundelevation locagl maaiveld",
    "depth": "depth correcteddepth scptdpth diepte tiefe profondeur z",
    "length": "penetrationlength length sondeerlengte",
    "level": "level elevation",
    "qc": "qc coneresistance coneresistanceqc tipresistance conetipresistance scptres "
    "conusweerstand spitzendruck",
    "qt": "qt correctedconeresistance scptqt",
    "fs": "fs sleevefriction localfriction scptfres",
    "u2": "u2 porepressureu2 porepressure scptpwp2",
    "su": "su cu undrainedstrength undrainedshearstrength",
    "predrilled": "predrilled predrilleddepth",
    "area_ratio": "arearatio netarearatio",
}
_OF_A_SOUNDING = ("x", "y", "surface", "predrilled", "area_ratio")
_VERTICAL, _MEASURED = ("depth", "length", "level"), ("qc", "qt", "su")
_LONGEST_HEADING = 200  # letters that are searched for a name and a unit
_LARGEST_USUAL = 5.0  # MPa, of the sleeve friction or the pore pressure

_Found = dict[str, tuple[str, str]]  # each quantity's column and unit


def read_tabular(file: str, named: Mapping[str, str], **options: Any) -> list[Sounding]:
    """`named` gives the columns of some quantities. Every sheet that has readings is read."""
    for quantity in named:
        if quantity not in _SPELLINGS:
            hint = did_you_mean(quantity, _SPELLINGS)
            raise InputError(f'--column: "{quantity}" is not a quantity of a sounding. {hint}')
    first = read_table(file, columns=named.values(), **options)
    tables, notes = [first], []
    for sheet in first.other_sheets:
        try:
            options["sheet"] = sheet
            tables.append(read_table(file, **options))
        except InputError as error:
            notes.append(f"A sheet was not read. {error}")
    usable, faults = [], []
    for table in tables:
        try:
            usable.append((table, _find_columns(table, named)))
        except InputError as error:
            faults.append(error)
    if not usable:
        raise faults[0]
    notes += [f"A sheet was not read. {error}" for error in faults]
    return [
        sounding
        for k, (table, found) in enumerate(usable)
        for sounding in _soundings(
            table, found, (len(usable) > 1 and table.sheet) or Path(file).stem, [] if k else notes
        )
    ]


def _name_and_unit(table: Table, column: str) -> tuple[str, str]:
    """Of "qc (MPa)", "qc_MPa", or "qc" over a row of units."""
    text, unit = (
        unicodedata.normalize("NFKC", column[:_LONGEST_HEADING]).lower(),
        table.units[column],
    )
    text = re.sub(r"\(.*\)|\[.*\]| @[a-z]+$", "", text).strip()
    if (split := re.fullmatch(r"(.+?)(?: in |[\s_,/]+)(\w+(?:/\w+)?)", text)) and split[2] in UNITS:
        text, unit = split[1], unit or split[2]
    return re.sub(r"[\W_]+", "", text), unit


def _find_columns(table: Table, named: Mapping[str, str]) -> _Found:
    chosen = {quantity: table.find(column) for quantity, column in named.items()}
    parts = {column: _name_and_unit(table, column) for column in table.names}
    for quantity, spellings in _SPELLINGS.items():
        for spelling in spellings.split():
            fits = [c for c in parts if parts[c][0] == spelling and c not in chosen.values()]
            if fits and quantity not in chosen:
                if len(fits) > 1:
                    raise InputError(
                        f'{table.label}: both "{fits[0]}" and "{fits[1]}" may be the {quantity}. '
                        f'Choose one with --column "{quantity}={fits[0]}".'
                    )
                chosen[quantity] = fits[0]
    for wanted, what in ((_VERTICAL, "depth"), (_MEASURED, "cone resistance")):
        if not chosen.keys() & set(wanted):
            known = ", ".join(f'"{column[:40]}"' for column in table.names[:30])
            raise InputError(
                f"{table.label}, line {table.rows[0]}: the readings have no column for the {what}. "
                f'Call it "{wanted[0]}", or name it with --column {wanted[0]}=NAME. '
                f"The columns: {known}."
            )
    return {quantity: (column, parts[column][1]) for quantity, column in chosen.items()}


def _soundings(table: Table, found: _Found, default: str, notes: list[str]) -> list[Sounding]:
    warnings = [*notes, *(f"{table.label}: {warning}" for warning in table.warnings)]
    values = {q: _numbers(table, q, *found[q], warnings) for q in found if q != "name"}
    taken = {column for column, _ in found.values()}
    others = {
        column: table.numbers(column, needed=np.zeros(len(table), dtype=bool))
        for column in table.names
        if column not in taken and column not in _SPELLINGS and table.is_numeric(column)
    }
    filled = np.isfinite([values[q] for q in (*_VERTICAL, *_MEASURED) if q in values]).sum(axis=0)
    members = defaultdict(list)
    for i, name in enumerate(_names(table, found, values, default)):
        if filled[i]:
            members[name].append(i)
    if not members:
        raise InputError(f"{table.label}, line {table.rows[0]}: the table has no readings.")
    soundings = []
    for name, rows in members.items():
        columns = {quantity: column[rows] for quantity, column in (others | values).items()}
        lines = [table.rows[i] for i in rows]
        facts = _facts(table.label, name, columns, lines)
        soundings.append(assemble(name, table.label, columns, lines, warnings, **facts))
        warnings = []
    return soundings


def _numbers(table: Table, quantity: str, column: str, unit: str, warnings: list[str]) -> Array:
    values = table.numbers(column)
    if quantity not in ("x", "y") and (void := np.isin(values, USUAL_VOIDS)).any():
        first = int(void.argmax())
        warnings.append(
            f"{table.place(column, first)}: {values[first]:.10g} was taken as void, here and "
            "wherever else this column has it."
        )
        values[void] = np.nan
    if not unit and quantity in ("fs", "u2") and (np.abs(values) > _LARGEST_USUAL).any():
        unit = "kPa"
        warnings.append(
            f'{table.label}: "{column}" has no unit, and is too large for MPa. It was read as kPa.'
        )
    return values * factor(quantity, unit, f'{table.label}, column "{column}"')


def _names(table: Table, found: _Found, values: dict[str, Array], default: str) -> list[str]:
    """Each row's sounding. A name or a position holds until the next is given."""
    if "name" in found and len(set(texts := table.texts(found["name"][0]))) < max(len(table), 2):
        names = [texts[0] or default]
        for text in texts[1:]:
            names.append(text or names[-1])
        return names
    # With no names, or with one for each row, the positions tell the soundings apart.
    numbers: dict[tuple[float, ...], int] = {}
    current, which = 1, []
    for i in range(len(table)):
        position = tuple(values[axis][i] for axis in "xy" if axis in values)
        if not np.isnan(position).any():
            current = numbers.setdefault(position, len(numbers) + 1)
        which.append(current)
    return [f"{default} {k}" if len(numbers) > 1 else default for k in which]


def _facts(file: str, name: str, columns: dict[str, Array], lines: list[int]) -> dict[str, Any]:
    """Take from the columns what holds for the whole sounding, and turn levels into depths."""
    facts: dict[str, Any] = {}
    for quantity in _OF_A_SOUNDING:
        values = columns.pop(quantity, np.empty(0))
        if not len(known := np.flatnonzero(~np.isnan(values))):
            continue
        facts[quantity] = first = float(values[known[0]])
        if len(other := known[values[known] != first]):
            raise InputError(
                f'{file}, line {lines[other[0]]}: sounding "{name}" has {quantity} = '
                f"{values[other[0]]:.10g} here, and {first:.10g} on line {lines[known[0]]}. "
                "Correct it, or give each sounding a name of its own."
            )
    if "x" in facts:
        facts["position"] = facts["x"], facts.get("y", 0.0)
    if (levels := columns.pop("level", None)) is not None and not np.isnan(levels).all():
        depths = columns.get("depth", columns.get("length"))
        first_level = float(levels[~np.isnan(levels)][0])
        if depths is None:
            columns["depth"] = facts.setdefault("surface", first_level) - levels
        elif len(levels) > 1 and np.nanmin(levels) == np.nanmax(levels):
            facts.setdefault("surface", first_level)  # it is the ground's, not the readings'
        elif not np.isnan(tops := levels + np.abs(depths)).all():
            facts.setdefault("surface", float(tops[~np.isnan(tops)][0]))
    return {key: value for key, value in facts.items() if key not in ("x", "y")}
