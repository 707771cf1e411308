"""A site's field in words."""

from typing import Any

from ...tasks.site.analysis import Site
from ..page import Page, Rows, Section


def head(site: Site, plain: bool) -> Page:
    count = sum(bool(sounding["used"]) for sounding in site.soundings)
    sections = [Section("Soundings", table=sounding_table(site))]
    sections += [Section("Correlation", table=model_table(site))] if site.field["models"] else []
    return Page(
        title=f"Undrained strength from {count} sounding{'s' * (count > 1)}",
        answers=[answer(site)],
        sure=site.status == "converged" and site.field["horizontal_scale"] is not None,
        rows=[*figures(site), ("Intervals", "95 %, in brackets")],
        sections=[*sections, Section("", [f'In a case: cohesion = "{site.strength}"'])],
        warnings=site.warnings,
    )


def figure(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{float(f'{value:.{digits}g}'):g}"


def estimate(field: dict[str, Any], name: str, unit: str = "") -> str:
    if field[name] is None:
        return f"not known. {field.get(f'{name}_reason') or ''}".strip()
    ends = " to ".join(figure(end and round(end, 4)) for end in field[f"{name}_interval"] or ())
    return f"{figure(round(field[name], 4))} {unit}".strip() + (f" ({ends})" if ends else "")


def answer(site: Site) -> str:
    field = site.field
    down, across = field["vertical_scale"], field["horizontal_scale"]
    where = "" if field["trend"] == "constant" else f" at {figure(sum(field['depth_range']) / 2)} m"
    scales = "The soundings do not tell its scales of fluctuation."
    if down:
        scales = f"Its scale of fluctuation is {figure(down, 2)} m vertically" + (
            f" and {figure(across, 2)} m horizontally."
            if across
            else "; the soundings do not tell the horizontal one."
        )
    cov = "" if field["cov"] is None else f" and a CoV of {field['cov']:.2f}"
    unsure = "Not converged. " * (site.status != "converged")
    return f"{unsure}The strength has a mean of {figure(field['mean'])} kPa{where}{cov}. {scales}"


def figures(site: Site) -> list[tuple[str, str]]:
    field, cone = site.field, site.cone
    lognormal, level = field["distribution"] == "lognormal", field["top_level"]
    below = "the ground" if level is None else f"the level {level:g} m"
    used, read = (sum(s[key] for s in site.soundings) for key in ("used", "readings"))
    top, bottom = (figure(round(end, 3), 4) for end in field["depth_range"])
    source = "as the files give it"
    if cone:
        source = (
            f"(qt - {cone['unit_weight']:g} kN/m3 * depth) / Nkt, with Nkt = {cone['nkt']:g}. Its "
            f"CoV of {cone['nkt_cov']:g} comes on top of the figures below."
        )
    mean, trend = estimate(field, "mean", "kPa"), "none"
    if field["trend"] != "constant":
        mean += f" at {figure(sum(field['depth_range']) / 2)} m"
        trend = f"{field['trend']}, {estimate(field, 'gradient', 'kPa/m')} there"
    spread = (
        f"CoV {estimate(field, 'cov')}" if lognormal else f"std {estimate(field, 'std', 'kPa')}"
    )
    types = [f"{name} {100 * x:.0f} %" for name, x in (site.behaviour or {}).items() if x >= 0.005]
    noise = "CoV " * (lognormal and field["noise"] is not None)
    return [
        ("Layer", f"{top} to {bottom} m below {below}; {used:,} of {read:,} readings"),
        *([("Behaves as", ", ".join(types))] if types else []),
        ("Strength", source),
        ("Mean", mean),
        ("Trend", trend),
        ("Marginal", f"{field['distribution']}, {spread}"),
        ("Noise", noise + estimate(field, "noise", "" if lognormal else "kPa")),
        ("Vertical scale", estimate(field, "vertical_scale", "m")),
        ("Horizontal scale", estimate(field, "horizontal_scale", "m")),
        *([("Correlation", field["correlation"])] if field["correlation"] else []),
    ]


def model_table(site: Site) -> Rows:
    rows = [["Model", "AIC above best", "Vertical, m", "Horizontal, m", ""]]
    for m in site.field["models"]:
        verdict = ["used"] * (m["model"] == site.field["correlation"]) + ["rejected"] * m[
            "rejected"
        ]
        scales = figure(m["vertical_scale"]), figure(m["horizontal_scale"])
        rows.append([m["model"], f"{m['delta_aic']:.1f}", *scales, ", ".join(verdict)])
    return rows


def sounding_table(site: Site) -> Rows:
    rows = [["Sounding", "Readings", "Used", "Depths, m", "Largest qc, MPa", "Surface, m"]]
    for s in site.soundings:
        depths = "{:.2f} to {:.2f}".format(*s["depth_range"])
        counts = str(s["readings"]), str(s["used"])
        rows.append([s["name"][:40], *counts, depths, *map(figure, (s["qc_max"], s["surface"]))])
    return rows
