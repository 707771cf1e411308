"""A calibration's figures as sentences and tables, for the terminal and the report alike."""

import math
from collections import defaultdict
from collections.abc import Sequence

from scipy.special import ndtr

from ...base.errors import listed
from ...tasks.calibration.analysis import Calibration
from ...tasks.calibration.figures import Figures
from ...tasks.calibration.options import Options
from ..page import Page, Section

Rows = list[list[str]]  # the first is the header


def options_of(result: Calibration) -> Options:
    return Options.model_construct(**result.case["calibration"])


def head(result: Calibration, plain: bool) -> Page:
    several, options = len(result.models) > 1, options_of(result)
    sections = [Section(f"Model {m['name']}" * several, *_brief(m, options)) for m in result.models]
    if result.between_models:
        sections.append(Section("The models compared", [split(result.between_models, "models")]))
    formulas = list(result.groups[0]["gamma_rd_formula"].items())
    lead = f"With {level(options)}, and 95 % intervals in brackets:"
    left = [f"Left out: row {rows} ({reason})" for reason, rows in skipped_rows(result, 12)]
    return Page(
        title=result.case["title"] or f"Calibration of {result._name}",
        description=result.case["description"],
        answers=[f"{short(m['name'])}: " * several + answer(m["groups"][0]) for m in result.models],
        sections=[*sections, Section("", [lead], rows=formulas), Section("", left)],
        warnings=result.warnings,
        notes=result.notes,
    )


def _brief(model: Figures, options: Options) -> tuple[list[str], Rows]:
    leads = [f"The model's columns: {columns_used([model])}"] if model["columns"] else []
    if d8 := model["groups"][0]["d8"]:
        b, cov, rk, rd = (shown(d8[k]) for k in ("b", "cov_error", "characteristic", "design"))
        leads.append(f"EN 1990 D8: b = {b}, Vδ = {cov}, Rk = {rk} R_model, Rd = {rd} R_model.")
    leads += [split(figures, among) for among, figures in model["variance"].items()]
    if model["reliability_based"]:
        leads.append(reliability_based(model["reliability_based"], options))
    return leads, factor_table(model["groups"])


def shown(x: float | None, decimals: int = 3) -> str:
    if x is None or math.isnan(x):
        return "-"
    return f"{x:.{decimals}f}" if x == 0 or 0.01 <= abs(x) < 1e4 else f"{x:.{decimals}g}"


def short(name: str) -> str:
    return name if len(name) <= 40 else f"{name[:37]}..."


def level(options: Options) -> str:
    p = ndtr(-options.alpha * options.beta)
    return f"α = {options.alpha:g} and β = {options.beta:g}, so p = Φ(−αβ) = {p:.3g}"


def answer(whole: Figures) -> str:
    """With the factor that uses all that the user has given."""
    name = next(key for key in ("series", "prior", "student") if key in whole["gamma_rd"])
    low, high = whole["gamma_rd_interval"][name]
    return (
        f"γRd = {shown(whole['gamma_rd'][name])} ({name}; 95 % interval {shown(low)} to "
        f"{shown(high)}), from {whole['n']} tests with a mean θ of {shown(whole['mean'])} and a "
        f"CoV of {shown(whole['cov'])}."
    )


def factor_table(groups: Sequence[Figures], first: str = "Group") -> Rows:
    keys = list(groups[0]["gamma_rd"])

    def factor(group: Figures, key: str) -> str:
        if group["gamma_rd"].get(key) is None:
            return "-"
        low, high = group["gamma_rd_interval"][key]
        return f"{shown(group['gamma_rd'][key])} ({shown(low, 2)}–{shown(high, 2)})"

    rows = [[first, "n", "Mean", "CoV", *(f"γRd {key}" for key in keys)]]
    for g in groups:
        moments = [short(g["name"]), str(g["n"]), shown(g["mean"]), shown(g["cov"])]
        rows.append([*moments, *(factor(g, key) for key in keys)])
    return rows


def model_table(result: Calibration) -> Rows:
    return factor_table([{**m["groups"][0], "name": m["name"]} for m in result.models], "Model")


def columns_used(models: Sequence[Figures]) -> str:
    """Names are matched loosely, so the reader is shown what they matched."""
    return "; ".join(dict.fromkeys(name for m in models for name in m["columns"])) or "none"


def split(figures: Figures, among: str) -> str:
    return (
        f"The standard deviation of ln θ is {shown(figures['within'])} within {among} and "
        f"{shown(figures['between'])} between them, which is "
        f"{100 * figures['share_between']:.0f} % of the variance."
    )


def reliability_based(fit: Figures, options: Options) -> str:
    return (
        f"The whole factor γ = {shown(fit['gamma'])} on the model's resistance brings the design "
        f"situations closest to β = {options.beta:g}: from {min(fit['betas']):.2f} to "
        f"{max(fit['betas']):.2f}."
    )


def skipped_rows(result: Calibration, most: int) -> list[tuple[str, str]]:
    """Each reason with its rows, and runs of rows as first–last."""
    runs: dict[str, list[list[int]]] = defaultdict(list)
    for entry in result.skipped:
        known, row = runs[entry["reason"]], entry["row"]
        if known and known[-1][1] == row - 1:
            known[-1][1] = row
        else:
            known.append([row, row])
    return [
        (reason, listed([f"{a}" if a == b else f"{a}–{b}" for a, b in spans], most))
        for reason, spans in runs.items()
    ]
