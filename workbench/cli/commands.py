"""From a command's arguments to its task."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..base.copies import copies_allowed
from ..base.errors import InputError
from ..base.folder import REPORT, RESULT, make_folder, write_bytes
from ..base.scratch import spare_temporary_folder
from ..inputs.case.overrides import parse_setting
from ..inputs.case.source import packaged, read
from ..tasks.outcome import Outcome
from .console import Console, show

_SUMMARY = ("n", "mean", "cov")


def run_case(
    case: str,
    settings: Sequence[str],
    console: Console,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
) -> Outcome:
    from ..tasks.run import run_source

    source, changes = read(case), dict(map(parse_setting, settings))
    if "calibration" in source.tables and (seed is not None or scheduler):
        flag = "--scheduler" if scheduler else "--seed"
        raise InputError(f"{case} is a calibration, which has no use for {flag}. Leave it out.")
    with copies_allowed(1 if scheduler else jobs if jobs and jobs > 0 else os.cpu_count() or 1):
        return run_source(source, changes, console, seed, jobs, scheduler)


def report_folder(folder: Path) -> None:
    from .. import report
    from ..tasks.load import load

    outcome, folder = load(folder), folder.parent if folder.name == RESULT else folder
    with spare_temporary_folder(folder):
        report.write(outcome, folder)
    show(" ".join([*report.head(outcome, plain=True).answers, f"Open {folder / REPORT}"]))


def check_case(case: str, out: Path, settings: Sequence[str]) -> None:
    from ..report.check.page import drawings
    from ..report.page import png
    from ..tasks.check import check

    checked = check(case, changes=dict(map(parse_setting, settings)))
    show(checked.summary())
    if any(checked._made):
        make_folder(out)
    with spare_temporary_folder(out):
        drawn = drawings(checked)
    for i, (name, figure, caption) in enumerate(drawn):
        # Windows and macOS take the files of the fields E and e for one.
        alike = sum(other.casefold() == name.casefold() for other, *_ in drawn[:i])
        path = out / f"{checked._name}-{name}{f'-{alike + 1}' * bool(alike)}.png"
        write_bytes(path, png(figure))
        show(f"Drew {path}: {caption}")
    if checked.inputs:
        show("The case is valid.")


def calibrate_table(given: Mapping[str, Any], console: Console) -> Outcome:
    """`given` has the options by their names in a case file, and None for those not given."""
    from ..tasks.calibration.analysis import job_of_case, job_of_options, run_job

    options = {key: value for key, value in given.items() if value not in (None, [])}
    if summary := {key: options.pop(key) for key in _SUMMARY if key in options}:
        if len(summary) < len(_SUMMARY):
            raise InputError("--n, --mean and --cov stand for a table together. Give all three.")
        options["summary"] = [summary]
    table = options.get("table", "")
    if table.lower().endswith(".toml") or (table in packaged() and not Path(table).is_file()):
        source = read(options.pop("table"))
        if "calibration" not in source.tables:
            raise InputError(f"{table}: this case has no [calibration]. Use `betafield run`.")
        job = job_of_case(source, {f"calibration.{key}": value for key, value in options.items()})
    else:
        job = job_of_options(options, _flag)
    return run_job(job, console)


def _flag(key: str) -> str:
    name = key.rpartition(".")[2].partition("[")[0].removesuffix("_ratios")
    return {"table": "TABLE", "load": "--load-ratio"}.get(name, "--" + name.replace("_", "-"))
