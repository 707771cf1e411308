"""Variables that move g, though it has no gradient in them at any design point."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from ..checks import Array
from ..limit_state import LimitState
from .surface import DesignPoint

FEWEST, MOST = 8, 256
MANY = 24  # more numbers than this, all far out at once, would make a wild sample
BEYOND = 1.5
MATTERS = 0.1  # a change in g like that of this step across g = 0
NAMED = 8


def flat_but_used(
    g: LimitState, evaluate: Callable[[Array], Array], points: Sequence[DesignPoint], rng: Generator
) -> list[str]:
    """Their labels. A vector or a field counts only if all its coordinates are flat."""
    point, flat = points[0], np.all([p.flat for p in points], axis=0)
    if not flat.any():
        return []
    labels = np.array(g.labels or [f"u[{i}]" for i in range(g.dimension)])
    flat &= ~np.isin(labels, labels[~flat])
    names, owner, sizes = np.unique(labels[flat], return_inverse=True, return_counts=True)
    n = int(np.clip(g.free / 100, FEWEST, MOST))
    if not len(names) or g.remaining < n + 2:
        return []
    # All move at once, since one may switch another on. A number runs through its whole range.
    ranges = np.linspace(-1, 1, n)[:, None] * (abs(point.beta) + BEYOND) * np.ones(len(owner))
    far = (sizes[owner] == 1) & (len(names) <= MANY)
    u = np.tile(point.u, (n, 1))
    u[:, flat] = np.where(far, rng.permuted(ranges, axis=0), rng.standard_normal(ranges.shape))
    centre, beside, *values = evaluate(np.vstack([point.u, point.u + MATTERS * point.alpha, u]))
    with np.errstate(invalid="ignore"):
        # Points without a value have a warning of their own.
        changes = np.nan_to_num(np.abs(np.array(values) - centre), posinf=0)
        if not changes.max() > abs(beside - centre):
            return []
    # Those that made the largest change undo some of it when they are put back.
    worst = int(changes.argmax())
    if 1 < len(names) <= min(max(MANY, n), g.remaining):
        back = np.where(labels == names[:, None], point.u, u[worst])
        if (undone := ~np.isclose(evaluate(back), values[worst], 1e-9, 0)).any():
            names = names[undone]
    listed = [label for label in dict.fromkeys(labels[flat].tolist()) if label in names]
    return listed if len(listed) <= NAMED else [f"some of {listed[0]} to {listed[-1]}"]
