"""The `calibrate` command, and `run` and `check` on a calibration case."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..base import folder
from ..base.errors import InputError
from ..inputs.case.source import packaged, read
from ..report.calibration import TABLE, wording, write_calibration
from ..tasks.calibration.analysis import Finished, Job, analyse, job_of_case, job_of_options
from ..tasks.calibration.models.functions import IN_FILE
from .terminal import aligned, printable, show, show_rows

_SUMMARY = ("n", "mean", "cov")
_SPELT = {
    "αβ": "alpha beta",
    "θ": "theta",
    "γRd": "gamma_Rd",
    "γ": "gamma",
    "α": "alpha",
    "β": "beta",
    "Φ": "Phi",
}
_SPELT |= {"μ": "mu", "ν": "nu", "δ": "d", "−": "-", "–": "-", "√": "sqrt", "′": "'", "″": "''"}


def calibrate_command(
    given: Mapping[str, Any], out: Path | None, as_json: bool, overwrite: bool
) -> bool:
    """`given` has the options by their names in a case file, and None for those not given."""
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
    return run_job(job, out, as_json, overwrite)


def _flag(key: str) -> str:
    name = key.rpartition(".")[2].partition("[")[0].removesuffix("_ratios")
    return {"table": "TABLE", "load": "--load-ratio"}.get(name, "--" + name.replace("_", "-"))


def run_job(job: Job, out: Path | None, as_json: bool, overwrite: bool) -> bool:
    """Whether it converged. The work is short, so bad input is found before a folder is made."""
    finished = analyse(job)
    out = folder.choose_folder(job.name, out, overwrite)
    document = folder.as_json(finished.result.to_dict())
    if as_json:
        print(document, end="", flush=True)
    else:
        _summarise(finished)
    if overwrite and finished.tests is None:
        with folder.writing(out):
            (out / TABLE).unlink(missing_ok=True)  # of the run that is replaced
    folder.write_text(out / folder.RESULT, document)
    write_calibration(out, finished)
    print(printable(f"Open {out / folder.REPORT}"), file=sys.stderr if as_json else sys.stdout)
    return finished.result.status == "converged"


def check_job(job: Job) -> None:
    """It runs none of a user's code."""
    if code := [text for text in job.case.calibration.model or () if IN_FILE.search(text.strip())]:
        show(f"The case's keys are valid. It would run {', '.join(code)}, so it was not tried.")
        return
    finished = analyse(job)
    show(finished.title)
    rows = [("Tests", str(finished.result.groups[0]["n"]))]
    show_rows(rows + [("Model", model["name"]) for model in finished.result.models])
    print("The case is valid.")


def _summarise(finished: Finished) -> None:
    result, options = finished.result, finished.job.case.calibration
    _say(finished.title)
    for model in result.models:
        whole = model["groups"][0]
        if len(result.models) > 1:
            print()
            _say(model["name"], "Model ")
        _say(wording.answer(whole))
        if model["columns"]:
            _say(wording.columns_used([model]), "The model's columns: ")
        for line in aligned(wording.factor_table(model["groups"])):
            print(_spelt(line))
        if d8 := whole["d8"]:
            b, cov, rk, rd = (
                wording.shown(d8[k]) for k in ("b", "cov_error", "characteristic", "design")
            )
            _say(f"EN 1990 D8: b = {b}, Vδ = {cov}, Rk = {rk} R_model, Rd = {rd} R_model.")
        for among, figures in model["variance"].items():
            _say(wording.split(figures, among))
        if model["reliability_based"]:
            _say(wording.reliability_based(model["reliability_based"], options))
    if result.between_models:
        print()
        _say(wording.split(result.between_models, "models"))
    _say(f"With {wording.level(options)}, and 95 % intervals in brackets:")
    for key, formula in result.groups[0]["gamma_rd_formula"].items():
        _say(formula, f"  {key:<9}  ")
    for reason, rows in wording.skipped_rows(result, 12):
        _say(f"row {rows} ({reason})", "Left out: ")
    for label, texts in (("Warning: ", result.warnings), ("Note: ", result.notes)):
        for text in texts:
            _say(text, label)


def _say(text: str, label: str = "") -> None:
    show(_spelt(text), label)


def _spelt(text: str) -> str:
    """With Greek letters spelt out, for a console that lacks them."""
    if not (sys.stdout.encoding or "utf").lower().startswith("utf"):
        for sign, word in _SPELT.items():
            text = text.replace(sign, word)
    return text
