"""The realisations' files and their report."""

from pathlib import Path

from ...base.folder import write_bytes
from ...tasks.field.result import Realisations
from ...tasks.field.statistics import Statistic
from ..measured import measured_figures
from ..page import Section, png
from .figures import check_figure, realisations_figure
from .files import write_realisations

_HEADER = ("statistic", "asked for", "found", "standard error", "agrees")


def write(drawn: Realisations, folder: Path) -> list[Section] | None:
    if drawn._made is not None:
        request, sample = drawn._made
        write_realisations(folder / drawn.file, request.places, sample.values)
    if sections := body(drawn):
        write_bytes((folder / drawn.file).with_suffix(".png"), png(sections[0].pictures[0][0]))
    return sections


def body(drawn: Realisations) -> list[Section] | None:
    if drawn._made is None:
        return None
    request, sample = drawn._made
    pictures = [(realisations_figure(request, sample), "The first of those drawn.")]
    pictures += (
        [found[1:] for found in measured_figures(request.measured)] if request.measured else []
    )
    lead = (
        f"From the first {sample.checked} realisations, at a sample of the places. The normal is "
        "the field before its marginal law is applied. An average over a cell varies less than the "
        "value at a point."
    )
    caption = (
        "Blue is what was drawn, with two standard errors to each side. Red is what was asked for."
    )
    sections = [Section("Realisations", pictures=pictures)]
    for name, check in sample.checks.items():
        figure = check_figure(name, request.variables.laws[name].at_means, check)
        table = [_HEADER, *map(_row, check.statistics)]
        sections.append(Section(f"Statistics of {name}", [lead], table, [(figure, caption)]))
    return sections


def _row(s: Statistic) -> list[str]:
    verdict = {True: "yes", False: "no", None: ""}[s.agrees]
    return [s.label, f"{s.wanted:.4g}", f"{s.found:.4g}", f"{s.error:.2g}", verdict]
