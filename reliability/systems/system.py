"""Systems of limit states: in series, in parallel, or as cut sets."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..checks import Seed
from ..estimate import Estimate
from ..rounds import Method
from .events import Cut, Events, Mode
from .parts import Parts, analyse, planned_runs
from .runs import Runs
from .states import LimitStates


@dataclass(frozen=True)
class System:
    """It fails when all the named limit states of any one of its `cut_sets` fail.

    With `by_mode`, the method runs on each cut set, so it can miss none of them. Without, it
    runs once on the whole, which is cheaper and gives no shares.
    """

    cut_sets: Sequence[Sequence[str]]
    _: KW_ONLY
    by_mode: bool = True

    def __post_init__(self) -> None:
        if not _is_list(self.cut_sets) or not all(
            _is_list(cut) and all(isinstance(name, str) for name in cut) for cut in self.cut_sets
        ):
            raise ValueError(
                'cut_sets must be lists of names, none empty, as [["a"], ["b", "c"]], not '
                f"{self.cut_sets!r}."
            )
        if not isinstance(self.by_mode, bool):
            raise ValueError(f"by_mode must be true or false, not {self.by_mode!r}.")
        cuts = tuple(tuple(dict.fromkeys(cut)) for cut in self.cut_sets)
        if len({frozenset(cut) for cut in cuts}) < len(cuts):
            raise ValueError("cut_sets holds the same cut set twice. Remove one.")
        object.__setattr__(self, "cut_sets", cuts)

    @classmethod
    def series(cls, *names: str, by_mode: bool = True) -> "System":
        """It fails when any of the limit states does."""
        return cls([[name] for name in names], by_mode=by_mode)

    @classmethod
    def parallel(cls, *names: str) -> "System":
        """It fails when all of the limit states do."""
        return cls([names])

    def run(self, states: LimitStates, method: Method, rng: Seed = None) -> Estimate:
        """The probability that the system fails. `details` has `cut_sets` and `ditlevsen`."""
        cuts = cuts_of(self)
        runs = Runs(method, rng, planned_runs(method, cuts, self.by_mode))
        events = Events(states, runs, names_of(self))
        parts = analyse(events, cuts, self.by_mode)
        events.close()
        if parts.pf.value >= 1:
            runs.warnings.append("Every sample failed. Check the signs: failure is g ≤ 0.")
        details = breakdown(self, parts, not runs.linearises)
        return runs.estimate(parts.pf, details, parts.failures, events.judged(parts.samples, cuts))


def cuts_of(system: System) -> list[Cut]:
    return [tuple(map(Mode, cut)) for cut in system.cut_sets]


def names_of(system: System) -> list[str]:
    return list(dict.fromkeys(name for cut in system.cut_sets for name in cut))


def breakdown(system: System, parts: Parts, intervals: bool) -> dict[str, Any]:
    """Each cut set's pf and share, likeliest first, and Ditlevsen's bounds."""
    if not parts.each:
        return parts.details
    each = np.array([pf.value for pf in parts.each])
    order = np.argsort(-each, kind="stable")
    lower = upper = float(each[order[0]])
    for rank, i in enumerate(order[1:], start=1):
        overlaps = parts.overlap[i, order[:rank]]
        lower += each[i] * max(1 - np.nan_to_num(overlaps, nan=1).sum(), 0)
        upper += each[i] * (1 - np.nan_to_num(overlaps).max())
    rows = [
        {
            "modes": list(system.cut_sets[i]),
            "pf": float(each[i]),
            "interval": [parts.each[i].lower, parts.each[i].upper] if intervals else None,
            "share": float(each[i] / each.sum()) if each.any() else None,
        }
        for i in order
    ]
    bounds = [min(float(bound), 1.0) for bound in (lower, upper)]
    return {**parts.details, "cut_sets": rows, "ditlevsen": bounds}


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0
