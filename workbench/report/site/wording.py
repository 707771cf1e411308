"""A site's field in words, for the terminal and the report alike."""

from ...fields.estimation import Estimate
from ...tasks.site.analysis import Analysis

Rows = list[list[str]]


def figure(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{float(f'{value:.{digits}g}'):g}"


def estimate(found: Estimate, unit: str = "") -> str:
    if found.value is None:
        return f"not known. {found.reason or ''}".strip()
    ends = found.interval and " to ".join(figure(round(end, 4)) for end in found.interval)
    return f"{figure(round(found.value, 4))} {unit}".strip() + (f" ({ends})" if ends else "")


def title(analysis: Analysis) -> str:
    count = len(analysis.layer.profiles)
    return f"Undrained strength from {count} sounding{'s' * (count > 1)}"


def answer(analysis: Analysis) -> str:
    fit = analysis.fit
    down, across = fit.vertical_scale.value, fit.horizontal_scale.value
    where = "" if fit.trend == "constant" else f" at {figure(fit.middle)} m"
    scales = "The soundings do not tell its scales of fluctuation."
    if down:
        scales = f"Its scale of fluctuation is {figure(down, 2)} m vertically" + (
            f" and {figure(across, 2)} m horizontally."
            if across
            else "; the soundings do not tell the horizontal one."
        )
    cov = "" if fit.cov.value is None else f" and a CoV of {fit.cov.value:.2f}"
    unsure = "Not converged. " * (not fit.converged)
    return f"{unsure}The strength has a mean of {figure(fit.mean.value)} kPa{where}{cov}. {scales}"


def figures(analysis: Analysis) -> list[tuple[str, str]]:
    fit, layer, cone = analysis.fit, analysis.layer, analysis.options.cone()
    lognormal = fit.distribution == "lognormal"
    below = "the ground" if layer.top is None else f"the level {layer.top:g} m"
    counts = f"{sum(u.sum() for u in layer.used):,} of {sum(map(len, layer.soundings)):,} readings"
    top, bottom = (figure(round(end, 3), 4) for end in fit.depth_range)
    source = "as the files give it"
    if layer.by_cone:
        source = (
            f"(qt - {cone['unit_weight']:g} kN/m3 * depth) / Nkt, with Nkt = {cone['nkt']:g}. Its "
            f"CoV of {cone['nkt_cov']:g} comes on top of the figures below."
        )
    rows = [("Layer", f"{top} to {bottom} m below {below}; {counts}"), ("Strength", source)]
    if fit.trend == "constant":
        rows += [("Mean", estimate(fit.mean, "kPa")), ("Trend", "none")]
    else:
        rows += [
            ("Mean", f"{estimate(fit.mean, 'kPa')} at {figure(fit.middle)} m"),
            ("Trend", f"{fit.trend}, {estimate(fit.gradient, 'kPa/m')} there"),
        ]
    spread = f"CoV {estimate(fit.cov)}" if lognormal else f"std {estimate(fit.std, 'kPa')}"
    noise = "CoV " * (lognormal and fit.noise.value is not None)
    rows += [
        ("Marginal", f"{fit.distribution}, {spread}"),
        ("Noise", noise + estimate(fit.noise, "" if lognormal else "kPa")),
        ("Vertical scale", estimate(fit.vertical_scale, "m")),
        ("Horizontal scale", estimate(fit.horizontal_scale, "m")),
    ]
    return rows + ([("Correlation", fit.model)] if fit.model else [])


def model_table(analysis: Analysis) -> Rows:
    fit, rows = analysis.fit, [["Model", "AIC above best", "Vertical, m", "Horizontal, m", ""]]
    for m in fit.models:
        verdict = ["used"] * (m.model == fit.model) + ["rejected"] * m.rejected
        scales = figure(m.vertical_scale), figure(m.horizontal_scale)
        rows.append([m.model, f"{m.delta_aic:.1f}", *scales, ", ".join(verdict)])
    return rows


def sounding_table(analysis: Analysis) -> Rows:
    rows = [["Sounding", "Readings", "Used", "Depths, m", "Largest qc, MPa", "Surface, m"]]
    for s in analysis.soundings:
        depths = "{:.2f} to {:.2f}".format(*s["depth_range"])
        counts = str(s["readings"]), str(s["used"])
        rows.append([s["name"][:40], *counts, depths, *map(figure, (s["qc_max"], s["surface"]))])
    return rows
