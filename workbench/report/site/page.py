"""The report's text, tables and figures."""

from ...engine.answer import versions
from ...tasks.site.analysis import Analysis
from ..page import render
from . import plots, wording


def site_page(analysis: Analysis) -> str:
    fit = analysis.fit
    varies = analysis.skewness is not None
    return render(
        "site",
        title=wording.title(analysis),
        answer=wording.answer(analysis),
        sure=fit.converged and fit.horizontal_scale.value is not None,
        figures=wording.figures(analysis),
        warnings=analysis.warnings,
        soundings=wording.sounding_table(analysis),
        profiles=plots.profiles(analysis),
        trend=plots.trend_and_marginal(analysis) if varies else None,
        correlation=plots.correlations(analysis) if varies else None,
        models=wording.model_table(analysis) if fit.models else None,
        variables=analysis.block.text,
        versions=versions(),
    )
