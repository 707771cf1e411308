"""The report of a site, and its variables."""

from pathlib import Path

from ...base.folder import write_text
from ...tasks.site.analysis import Site
from .. import html
from ..page import Section
from . import plots, wording

VARIABLES = "variables.toml"
_REJECTION = (
    "A model is rejected if its AIC is 6 or more above the best. Unless one is asked for, the "
    "exponential is used if it is not rejected, and the scales' intervals take in every model that "
    "is not."
)


def write(site: Site, folder: Path) -> list[Section] | None:
    write_text(folder / VARIABLES, site.variables)
    return body(site)


def body(site: Site) -> list[Section] | None:
    if (analysis := site._made) is None:
        return None
    table = wording.sounding_table(site)
    sections = [Section("Soundings", table=table, pictures=[plots.profiles(analysis)])]
    if analysis.skewness is not None:
        sections.append(
            Section("Trend and marginal", pictures=[plots.trend_and_marginal(analysis)])
        )
        if picture := plots.correlations(analysis):
            sections.append(Section("Correlation", pictures=[picture]))
    if site.field["models"]:
        sections.append(Section("Correlation models", [_REJECTION], wording.model_table(site)))
    return [*sections, Section("For a case", code=site.variables)]


def site_page(analysis: Site) -> str:
    return html(analysis, body(analysis))
