"""Realisations in words."""

from ...tasks.field.result import Realisations
from ...tasks.field.statistics import Statistic
from ..page import Page


def head(drawn: Realisations, plain: bool) -> Page:
    agrees = all(field["agrees"] for field in drawn.fields.values())
    answer = (
        f"Drew {drawn.count:,} realisation{'s' * (drawn.count > 1)} of {', '.join(drawn.names)}, "
        f"for {drawn.file}. The statistics of {drawn.checked:,} realisations "
        f"{'agree with' if agrees else 'differ from'} those asked for."
    )
    moments = [
        (f"Check of {name}", "; ".join(str(Statistic(**s)) for s in field["statistics"][:2]))
        for name, field in drawn.fields.items()
    ]
    return Page(
        title=drawn._name,
        description=drawn._made[0].case.description if drawn._made else "",
        answers=[answer],
        sure=not drawn.warnings,
        rows=[*drawn.inputs, *moments],
        warnings=drawn.warnings,
    )
