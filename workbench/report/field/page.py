"""Draw realisations, check them, and write them with a report."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...base import folder
from ...base.cores import one_blas_thread
from ...base.errors import InputError
from ...cli.terminal import printable, show, show_rows, show_warnings
from ...engine.answer import versions
from ...tasks.field.request import Options, Request, make_request
from ...tasks.field.sample import Sample, draw
from ...tasks.field.statistics import Statistic
from ..measured import measured_figures
from ..page import render
from ..run import wording
from .figures import check_figure, realisations_figure
from .files import FORMAT, FORMATS, STEM, write_realisations


def field_command(options: Options, out: Path | None, as_json: bool, overwrite: bool) -> None:
    with one_blas_thread():
        request = make_request(options)
        name = request.source.name + "-field" * (options.case is not None)
        out = folder.choose_folder(name, out, overwrite)
        path = out / f"{STEM}.{request.file_format}"
        _check_place(path, options, overwrite)
        sample = draw(request)
    _check_finite(sample)
    warnings = [*request.warnings, *_disagreements(sample)]
    write_realisations(path, request.places, sample.values)
    document = folder.as_json(_document(request, sample, path, warnings))
    folder.write_text(out / folder.RESULT, document)
    title, inputs = request.case.title or request.source.name, _inputs(request)
    answer = _answer(request, sample, path)
    if as_json:
        print(document, end="", flush=True)
    else:
        show(title)
        show_rows([*inputs, *_moments(sample)])
        show(answer)
        show_warnings(warnings)

    picture = realisations_figure(request, sample)
    with folder.writing(out):
        picture.savefig(out / f"{STEM}.png", dpi=150)
    laws = request.variables.laws
    page = render(
        "field",
        title=title,
        description=request.case.description,
        answer=answer,
        warnings=warnings,
        inputs=inputs,
        realisations=picture,
        measured=measured_figures(request.measured) if request.measured else (),
        checked=sample.checked,
        checks=[
            (name, check_figure(name, laws[name].at_means, check), map(_row, check.statistics))
            for name, check in sample.checks.items()
        ],
        versions=versions(),
    )
    folder.write_text(out / folder.REPORT, page)
    print(printable(f"Open {out / folder.REPORT}."), file=sys.stderr if as_json else sys.stdout)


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


def _document(request: Request, sample: Sample, path: Path, warnings: list[str]) -> dict[str, Any]:
    fields = {
        name: {
            "generator": request.variables.generators[name].method,
            "agrees": not check.misses,
            "statistics": [asdict(statistic) for statistic in check.statistics],
        }
        for name, check in sample.checks.items()
    }
    return {
        "format": FORMAT,
        "file": path.name,
        "names": list(sample.values),
        "count": request.count,
        "size": request.places.support.size,
        "seed": request.case.seed,
        "checked": sample.checked,
        "fields": fields,
        "inputs": [list(row) for row in _inputs(request)],
        "warnings": warnings,
        "versions": versions(),
    }


def _inputs(request: Request) -> list[tuple[str, str]]:
    rows = [("Places", request.places.description)]
    rows += wording.variable_rows(request.case, request.variables)
    rows += request.measured.describe() if request.measured else []
    made = [name for name in request.formulas if name not in request.variables.fields]
    rows += [(f"Formula {name}", str(request.formulas[name].text)) for name in made]
    return [*rows, ("Seed", str(request.case.seed))]


def _answer(request: Request, sample: Sample, path: Path) -> str:
    agrees = not any(check.misses for check in sample.checks.values())
    return (
        f"Wrote {request.count:,} realisation{'s' * (request.count > 1)} of "
        f"{', '.join(sample.values)} to {path}. The statistics of {sample.checked:,} realisations "
        f"{'agree with' if agrees else 'differ from'} those asked for."
    )


def _moments(sample: Sample) -> list[tuple[str, str]]:
    rows = []
    for name, check in sample.checks.items():
        said = [_compared(statistic) for statistic in check.statistics[:2]]
        rows.append((f"Check of {name}", "; ".join(said)))
    return rows


def _disagreements(sample: Sample) -> list[str]:
    return [
        f"Field {name}: the realisations differ from the field that was asked for, by more than "
        f"chance allows: {'; '.join(map(_compared, check.misses[:3]))}. Use another generator, or "
        "keep more terms."
        for name, check in sample.checks.items()
        if check.misses
    ]


def _label(statistic: Statistic) -> str:
    where = f" at {statistic.lag:.3g} along {statistic.direction}" if statistic.direction else ""
    return statistic.name + where


def _compared(s: Statistic) -> str:
    return f"{_label(s)} {s.found:.4g} ± {s.error:.2g} for {s.wanted:.4g}"


def _row(s: Statistic) -> list[str]:
    verdict = {True: "yes", False: "no", None: ""}[s.agrees]
    return [_label(s), f"{s.wanted:.4g}", f"{s.found:.4g}", f"{s.error:.2g}", verdict]
