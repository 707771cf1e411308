"""What `betafield field` was asked for, from its options or from a case, with every fault found."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...base.errors import InputError, at, did_you_mean, in_file
from ...base.expressions import RESERVED, Expression, Width
from ...fields._arrays import require_memory
from ...inputs.case.calibrated import with_calibrations
from ...inputs.case.overrides import changed, parse_setting
from ...inputs.case.schema import Case
from ...inputs.case.section import validated
from ...inputs.case.source import Source, read
from ...inputs.domain import AXES
from ...inputs.places import Places, at_points, numbers, on_grid, on_mesh
from ...problem.measurements.measured import Measured
from ...problem.problem import Problem
from ...problem.variables import Variables, widths_of

FORMATS, STEM = ("vtu", "csv", "npz"), "realisations"
# The names in an NPZ file that are no field's, and those that NumPy takes as options.
OWN_ARRAYS = ("format", "centres", "file", "allow_pickle")
NAME = "value"  # of a field that the options give
_MOST_REALISATIONS = 1_000_000
# Numbers for each place, beside the realisations: coordinates, a mesh to write and a picture.
_WORKING_SPACE = 40
_OF_A_FIELD = ("scale", "correlation", "generator", "distribution", "mean", "cov", "std")


@dataclass(frozen=True)
class Options:
    case: Any = None  # as `run` takes it
    grid: str | None = None
    spacing: str | None = None
    origin: str | None = None
    mesh: Path | None = None
    nodes: bool = False
    points: Path | None = None
    scale: str | None = None
    correlation: str | None = None
    generator: str | None = None
    distribution: str | None = None
    mean: float | None = None
    cov: float | None = None
    std: float | None = None
    formulas: Sequence[str] = ()
    count: int = 1
    file_format: str = "vtu"
    seed: int | None = None
    settings: Sequence[str] = ()
    changes: dict[str, Any] | None = None  # the same, as values


@dataclass(frozen=True, eq=False)
class Request:
    source: Source
    case: Case
    places: Places
    variables: Variables
    measured: Measured | None
    formulas: dict[str, Expression]  # of all that is written, by name
    count: int
    file_format: str
    warnings: tuple[str, ...]


def make_request(options: Options) -> Request:
    _check(options)
    source = _of_options(options) if options.case is None else read(options.case)
    changes = dict(map(parse_setting, options.settings)) | (options.changes or {})
    changes |= {} if options.seed is None else {"seed": options.seed}
    places = _places(options)
    try:
        with in_file(source.label):
            tables, _ = with_calibrations(changed(source.tables, changes), source.folder)
            case = validated(Case, {**tables, "sweep": None, "design": None})
            return _request(source, case, places, options)
    except InputError as error:
        # A fault in a key that an option has set is that option's.
        keys = rf"^variables\.{NAME}(?:\.field)?(?:\.({'|'.join(_OF_A_FIELD)}))?: "
        said = re.sub(keys, lambda found: f"--{found[1]}: " if found[1] else "", str(error))
        raise InputError(said if options.case is None else str(error)) from None


def _request(source: Source, case: Case, places: Places | None, options: Options) -> Request:
    fields = [name for name, variable in case.variables.items() if variable.field]
    if not fields:
        raise InputError("no variable has a field. Give one, as field = { scale = [20, 2] }.")
    problem = Problem(case, source.folder) if case.model is not None else None
    section = problem.variables.cells if problem else None
    if places is None:
        if section is None:
            raise InputError("say where the values are wanted, with --grid, --mesh or --points.")
        places = Places(section, f"the {section.size:,} elements of the case's model")
    support = places.support
    with at("--count" if options.count > 1 else places.description):
        require_memory(
            (3 * options.count * (len(fields) + len(options.formulas)) + _WORKING_SPACE)
            * support.size,
            f"Writing {options.count} × {support.size:,} values",
            "Use fewer cells or realisations.",
        )
    taken = [*RESERVED, *AXES[: support.dim], *OWN_ARRAYS]
    widths = widths_of(case.variables, taken)
    formulas = _formulas(fields, options.formulas, widths, support.dim, taken)
    if problem and support is section:
        variables, measured = problem.variables, problem.measured
        variables.make_fields()
    else:
        cells: Any = support
        variables = Variables(case.variables, widths, case.correlations, cells, named=case.formulas)
        variables.make_fields()
        measured, model = None, problem.measured if problem else None
        if model and model.cells.dim != support.dim:
            raise InputError(
                f"measurements: they stand in a {model.cells.dim}-D model, and the places are "
                f"{support.dim}-D. Use {model.cells.dim}-D places, or a case without a [model]."
            )
        if any(table.use for table in case.measurements or ()):
            measured = Measured(case.measurements or (), source.folder, variables, {}, like=model)
    warnings = [*source.warnings, *places.warnings, *variables.warnings]
    warnings += measured.warnings if measured else []
    what = options.count, options.file_format, tuple(warnings)
    return Request(source, case, places, variables, measured, formulas, *what)


def _check(options: Options) -> None:
    def given(*names: str) -> list[str]:
        values = ((name, getattr(options, name)) for name in names)
        return [f"--{name}" for name, value in values if value is not None and value is not False]

    if len(wheres := given("grid", "mesh", "points")) > 1:
        raise InputError(f"{' and '.join(wheres)} each say where the values go. Give one.")
    for needed, names in (("--grid", ("spacing", "origin")), ("--mesh", ("nodes",))):
        for name in given(*names) if needed not in wheres else ():
            raise InputError(f"{name}: this goes with {needed}. Add that, or leave it out.")
    for name in given(*_OF_A_FIELD) if options.case is not None else ():
        raise InputError(f"{name}: the case gives the fields. Change it with --set KEY=VALUE.")
    if options.case is None and options.scale is None:
        raise InputError(
            "Name a case, or give a field, as in: betafield field --grid 60x20 --scale 20,2"
        )
    if not 1 <= options.count <= _MOST_REALISATIONS:
        raise InputError(f"--count: must be from 1 to {_MOST_REALISATIONS:,}, not {options.count}.")
    if options.file_format not in FORMATS:
        hint = did_you_mean(options.file_format, FORMATS)
        raise InputError(f'--format: there is no format "{options.file_format}". {hint}')


def _places(options: Options) -> Places | None:
    if options.grid is not None:
        return on_grid(options.grid, options.spacing, options.origin)
    if options.mesh is not None:
        return on_mesh(options.mesh, options.nodes)
    return None if options.points is None else at_points(options.points)


def _of_options(options: Options) -> Source:
    """The case that the options stand for. With no law given, the field is standard normal."""

    def table(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(options, name)) is not None}

    law = table("distribution", "mean", "cov", "std") or {"mean": 0.0, "std": 1.0}
    scale = numbers(options.scale or "", "--scale", "20,2")
    field = {**table("correlation", "generator"), "scale": scale}
    variable = {"distribution": "normal", **law, "field": field}
    return Source("", "field", "", {"title": "A random field", "variables": {NAME: variable}})


def _formulas(
    fields: list[str], given: Sequence[str], widths: dict[str, Width], dim: int, taken: list[str]
) -> dict[str, Expression]:
    known: dict[str, Width] = {**widths, **dict.fromkeys(AXES[:dim], "field")}
    formulas = {name: Expression(name, known) for name in fields}
    for entry in given:
        name, _, text = (part.strip() for part in entry.partition("="))
        with at(f"--formula {entry}"):
            if not (name.isidentifier() and text):
                raise ValueError(f'write NAME=FORMULA, such as "double=2 * {fields[0]}".')
            if name in formulas or name in taken:
                raise ValueError(f'"{name}" already has a meaning here. Choose another name.')
            formulas[name] = Expression(text, known)
            if formulas[name].width not in (1, "field"):
                raise ValueError("it gives a vector. Index it, or sum it.")
    return formulas
