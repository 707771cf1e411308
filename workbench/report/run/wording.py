"""A case and its result in words, for the terminal and the report alike."""

import math
from collections.abc import Mapping
from typing import Any

from scipy.special import ndtri

from ...models import model_class
from ...problem.methods import DETERMINISTIC
from ...tasks.result import Result
from ..page import Page
from .safety import summary_rows

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def probability(p: float, *, plain: bool = False) -> str:
    """Two digits, which is all that an estimate has. `plain` keeps to ASCII."""
    if p in (0, 1):
        return f"{p:g}"
    if p > 0.99:
        return f"{p:.{min(1 - math.floor(math.log10(1 - p)), 12)}f}"
    if p >= 0.00995:
        return f"{p:#.2g}"
    digits, _, power = f"{p:.1e}".partition("e")
    return f"{digits}e{int(power)}" if plain else f"{digits}×10{str(int(power)).translate(_RAISED)}"


def label(name: str) -> str:
    return name.replace("_", " ")


def named_shares(of: Mapping[str, float]) -> str:
    def percent(share: float) -> str:
        return (
            "under 1"
            if share < 0.005
            else "over 99"
            if 0.995 <= share < 1
            else f"{100 * share:.0f}"
        )

    return ", ".join(f"{name} {percent(share)} %" for name, share in of.items())


def _unit(result: Result, output: str) -> str:
    """With a space before it. A user's own model declares none."""
    model = result.case.get("model")
    quantity = getattr(model and model_class(model["type"]), "outputs", {}).get(output)
    return f" {quantity.unit}".rstrip() if quantity else ""


def label_with_unit(result: Result, output: str) -> str:
    unit = _unit(result, output).strip()
    return f"{label(output)} ({unit})" if unit else label(output)


def answer(result: Result, *, plain: bool = False) -> str:
    """The result in one sentence."""
    if result.method == DETERMINISTIC and not result.outputs and result.safety_formats:
        return "; ".join(f"{name}: {text}" for name, text in summary_rows(result)) + "."
    if result.method == DETERMINISTIC:
        parts = [
            f"{label(name)} is "
            + (
                "not finite"
                if x["value"] is None
                else x.get("name") or f"{x['value']:.4g}{_unit(result, name)}"
            )
            for name, x in result.outputs.items()
        ]
        return f"With any variables at their means, {'; '.join(parts)}."
    pf, interval = result.pf, result.pf_interval
    low, high = (probability(p, plain=plain) for p in interval or (0, 1))
    unsure = "" if result.status == "converged" else "Not converged. "
    if pf is None or math.isnan(pf):
        return f"{unsure}No probability was found."
    if pf == 0 and interval:
        bound = f"with 95 % confidence the failure probability is below {high}"
        return f"{unsure}No failure was found: {bound}."
    spread = f"95 % interval {low} to {high}" if interval else "an approximation, with no interval"
    index = "" if result.beta is None else f", a reliability index of {result.beta:.2f}"
    return f"{unsure}The failure probability is {probability(pf, plain=plain)} ({spread}){index}."


def figures(result: Result) -> list[tuple[str, str]]:
    """The numbers beside the answer."""
    if result.method == DETERMINISTIC:
        return summary_rows(result) if result.outputs else []
    rows = [("Method", f"{result.method}, seed {result.seed}")]
    if reason := result.details.get("reason"):
        rows.append(("Chosen", str(reason)))
    if check := result.details.get("check"):
        low, high = (probability(p, plain=True) for p in check["interval"])
        verdict = "agrees" if check["agrees"] else "disagrees"
        first, last = result.pf_interval or (result.pf or 0,) * 2
        if check["agrees"] and (check["interval"][0] > last or check["interval"][1] < first):
            verdict = "differs, by less than a factor of 3"
        rows.append(("Checked by", f"{check['method']}, which {verdict}: {low} to {high}"))
    rows.append(("Evaluations", f"{result.evaluations:,}"))
    if result.cov is not None:
        rows.append(
            (
                "CoV of the estimate",
                f"{100 * result.cov:.2g} %" if result.cov < 0.995 else f"{100 * result.cov:.0f} %",
            )
        )
    if result.pf_interval and 0 < result.pf_interval[0] <= result.pf_interval[1] < 1:
        high, low = (-ndtri(p) for p in result.pf_interval)
        rows.append(("Reliability index", f"{low:.2f} to {high:.2f} (95 % interval)"))
    if effect := result.mesh_effect:
        rows.append(("Effect of the mesh", f"pf × {effect['factor']:.2g} on {effect['mesh']}"))
    if len(cut_sets := result.details.get("cut_sets", ())) > 1:
        rows += [(" and ".join(cut["modes"]), f"pf {cut['pf']:.2g}") for cut in cut_sets]
    rows += _ages(result.lifetime) if result.lifetime else []
    rows += _levels(result.fragility) if result.fragility else []
    for point in result.design_points[:1]:
        shares = sorted(point["importance"].items(), key=lambda item: -item[1])[:6]
        rows.append(("Importance", ", ".join(f"{name} {share:.2f}" for name, share in shares)))
    for name, x in result.outputs.items():
        heading, unit = label(name).capitalize(), _unit(result, name)
        if "mean" in x:
            spread = f"mean {x['mean']:.4g}{unit}, standard deviation {x['std']:.3g}{unit}"
            rows.append((heading, spread))
        elif count := x["failures"]:
            basis = f"{count:,} failure{'s' * (count > 1)}"
            rows.append((heading, f"{named_shares(x['shares'])} of pf, from {basis}"))
    for name, at in (result.at_failure or {}).items():
        spread = (
            f"median {at['50']:.3g}{_unit(result, name)}; 90 % from {at['5']:.3g} to {at['95']:.3g}"
        )
        rows.append((f"{label(name).capitalize()} if it fails", spread))
    return rows + summary_rows(result)


def _ages(life: Mapping[str, Any]) -> list[tuple[str, str]]:
    own, rows = life["modes"]["any"], []
    for time, pf, hazard in zip(life["times"], own["pf"], own["hazard"], strict=True):
        text = f"pf {probability(pf, plain=True)}" if pf else "no failure found"
        rate = f", hazard rate {probability(hazard, plain=True)}" if hazard else ""
        rows.append((f"By {life['variable']} = {time:g}", text + rate))
    return rows


def _levels(curve: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for level, pf, ends in zip(curve["levels"], curve["pf"], curve["pf_interval"], strict=True):
        low, high = (probability(p, plain=True) for p in ends or (0, 1))
        text = "unknown" if pf is None else probability(pf, plain=True)
        if ends:
            text = f"{text} ({low} to {high})" if pf else f"below {high}"
        rows.append((f"At {curve['variable']} = {level:g}", f"pf {text}"))
    return rows


def head(result: Result, plain: bool) -> Page:
    return Page(
        title=result.case.get("title") or result._name,
        description=result.case.get("description", ""),
        answers=[answer(result, plain=plain)],
        sure=result.status == "converged",
        rows=figures(result),
        warnings=result.warnings,
        notes=result.notes,
    )
