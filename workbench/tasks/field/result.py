"""Draw realisations and check them."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.cores import one_blas_thread
from ...base.documents import FORMAT, strict, versions
from ...base.errors import InputError
from ...base.folder import RESULT
from ...base.operations import Array
from ...inputs.case.python import checked_options, plain, plain_changes
from ...inputs.case.source import CaseLike
from ...problem.describe import variable_rows
from ..outcome import Delivery, Outcome, as_arguments
from .request import FORMATS, STEM, Options, Request, make_request
from .sample import Sample, draw


@dataclass(frozen=True, kw_only=True)
class Realisations(Outcome):
    """docs/realisations.md describes the attributes."""

    file: str
    names: list[str]
    count: int
    size: int
    seed: int
    checked: int
    fields: dict[str, dict[str, Any]]
    inputs: list[list[str]]
    warnings: list[str]
    versions: dict[str, str]

    _kind = "field"

    @property
    def values(self) -> dict[str, Array]:
        """By name, with a row for each realisation and a column for each place."""
        if self._made is None:
            raise InputError(f"The values of a loaded result are in its {self.file}. Read that.")
        return self._made[1].values  # type: ignore[no-any-return]

    def _rows(self) -> Any:
        columns = {
            f"{name}_{k}": x for name, rows in self.values.items() for k, x in enumerate(rows, 1)
        }
        return dict(zip("xyz", self._made[0].places.support.centres.T, strict=False)) | columns

    def _document(self) -> dict[str, Any]:
        return {"format": FORMAT, **strict(asdict(self))}


def field(
    case: CaseLike | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Realisations:
    """Draw realisations of a case's fields, or of the one that the options give.

    The options are the command's flags, such as `grid=(60, 20)`, `scale=(20, 2)`, `format="npz"`
    and `formulas={"double": "2 * value"}`.
    """
    given = {"file_format" if key == "format" else key: x for key, x in plain(options).items()}
    for key in given.keys() & {"grid", "spacing", "origin", "scale"}:
        given[key] = ",".join(map(str, np.atleast_1d(given[key]).tolist()))
    if isinstance(given.get("formulas"), dict):
        given["formulas"] = [f"{name}={text}" for name, text in given["formulas"].items()]
    if not isinstance(given.get("points", ""), str):
        raise InputError("points: give the path of a table. For an array, use betafield.fields.")
    asked = checked_options(Options, given | {"case": case, "changes": plain_changes(changes)})
    with as_arguments(set="changes", formula="formulas"):
        return draw_fields(asked, Delivery.to(out, overwrite))


def draw_fields(options: Options, delivery: Delivery) -> Realisations:
    with one_blas_thread():
        request = make_request(options)
        source, file = request.source, f"{STEM}.{request.file_format}"
        stem = source.name + "-field" * (options.case is not None)
        if (out := delivery.folder(stem, None)) and not (out / RESULT).exists():
            _check_place(out / file, options, delivery.overwrite)
        sample = draw(request)
    _check_finite(sample)
    result = Realisations(
        file=file,
        names=list(sample.values),
        count=request.count,
        size=request.places.support.size,
        seed=request.case.seed,
        checked=sample.checked,
        fields={
            name: {
                "generator": request.variables.generators[name].method,
                "agrees": not check.misses,
                "statistics": [asdict(statistic) for statistic in check.statistics],
            }
            for name, check in sample.checks.items()
        },
        inputs=[list(row) for row in _inputs(request)],
        warnings=[*request.warnings, *_disagreements(sample)],
        versions=versions(),
    )
    paths = [source.tables, source.folder.absolute() / "case", options.mesh, options.points]
    result._with(request.case.title or source.name, (request, sample), paths)
    if out := delivery.folder(stem, result):
        # A result.json that is allowed to be there vouches for the file beside it.
        _check_place(out / file, options, delivery.overwrite or (out / RESULT).exists())
    delivery.finish(result, out)
    return result


def _check_place(path: Path, options: Options, overwrite: bool) -> None:
    """Realisations of another format would pass for those that the report describes."""
    for old in filter(Path.exists, (path.with_suffix(f".{ending}") for ending in FORMATS)):
        if old == path and any(old.samefile(p) for p in (options.mesh, options.points) if p):
            raise InputError(f"{old}: this file is the input. Choose another folder with --out.")
        if old != path:
            raise InputError(
                f"{old}: the folder holds realisations in another format. Choose another with "
                "--out, or remove that file."
            )
        if not overwrite:
            raise InputError(f"{old}: this file exists. Use another --out, or --overwrite.")


def _check_finite(sample: Sample) -> None:
    for name, values in sample.values.items():
        for row, place in np.argwhere(~np.isfinite(values))[:1]:
            raise InputError(
                f'"{name}" has no finite value at place {place + 1} of realisation {row + 1}, so '
                "nothing was written. Correct its formula or its law."
            )


def _inputs(request: Request) -> list[tuple[str, str]]:
    rows = [("Places", request.places.description)]
    rows += variable_rows(request.case, request.variables)
    rows += request.measured.describe() if request.measured else []
    made = [name for name in request.formulas if name not in request.variables.fields]
    rows += [(f"Formula {name}", str(request.formulas[name].text)) for name in made]
    return [*rows, ("Seed", str(request.case.seed))]


def _disagreements(sample: Sample) -> list[str]:
    return [
        f"Field {name}: the realisations differ from the field that was asked for, by more than "
        f"chance allows: {'; '.join(map(str, check.misses[:3]))}. Use another generator, or "
        "keep more terms."
        for name, check in sample.checks.items()
        if check.misses
    ]
