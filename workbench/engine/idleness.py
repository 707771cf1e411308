"""Whether a method asked a user's model for too few points at a time to fill the workers."""

from collections import Counter
from collections.abc import Iterator

from ..problem.analysis import Analysis
from ..problem.methods import settings_of
from ..reliability.batch import MOST

MANY_WORKERS = 8


def advice(analysis: Analysis, batches: Counter[int], workers: int) -> Iterator[str]:
    """A note that suggests `batch`. `batches` counts the method's steps by their size."""
    model, table = analysis.problem.model, analysis.problem.case.method
    # A vectorised function gets many rows in one call, so a batch would not spread it.
    dear = model is not None and analysis.problem.is_users and (model.pace.rows or 1) == 1
    if not dear or workers < MANY_WORKERS or "batch" not in settings_of(table.get("name")):
        return
    if 2 * table.get("batch", 1) >= workers:
        return
    evaluations = sum(size * count for size, count in batches.items())
    turns = sum(-(-size // workers) * count for size, count in batches.items())
    if 2 * evaluations < turns * workers:
        yield (
            f"Most of the {workers} workers were idle, as the method asked for few evaluations at "
            f"a time. With batch = {min(workers, MOST)} under [method] it takes more evaluations "
            "in fewer steps."
        )
