"""Events made of named limit states, as the single limit state that a method needs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import log_ndtr

from ..checks import Array
from ..estimate import Estimate
from ..limit_state import Evaluation, LimitState
from ..samples import Samples
from .runs import Runs
from .states import LimitStates

PILOT = 16
JUST_SAFE = 1e-200


class Mode(NamedTuple):
    """That a limit state fails, or that it does not."""

    name: str
    fails: bool = True


# Stands for p ≤ cL, with p the uniform variable of BUS. No output can have this name.
ACCEPTED = Mode("\0")
Cut: TypeAlias = tuple[Mode, ...]  # all of these modes together
LogLikelihood: TypeAlias = Callable[[Mapping[str, Array]], Array]


class Events:
    """The model of one analysis. A `likelihood`, at most 0, adds a last variable for `ACCEPTED`.

    `names` are the limit states that the events use, and `measured` the likelihood's outputs.
    """

    def __init__(
        self,
        states: LimitStates,
        runs: Runs,
        names: Sequence[str],
        likelihood: LogLikelihood | None = None,
        measured: Sequence[str] = (),
    ) -> None:
        if not isinstance(states, LimitStates):
            raise ValueError(f"states must be a LimitStates(function, dimension), not {states!r}.")
        self.states, self.runs = states, runs
        self.dimension = states.dimension + (likelihood is not None)
        self._names, self._needed = set(names), [*names, *measured]
        self._likelihood, self._sharers = likelihood, max(runs.planned, 1)
        self._scales: dict[str, float] = {}
        self.alone: dict[str, Estimate] = {}

    def _values(self, u: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """The limit states, and the model's values as it gave them."""
        given = self.states.evaluate(u[:, : self.states.dimension], self._needed)
        self.runs.no_value += int(
            np.isnan([given[name] for name in self._needed]).any(axis=0).sum()
        )
        return self._limit_states(u, given), given

    def _limit_states(self, u: Array, given: Mapping[str, Array]) -> dict[str, Array]:
        values = {name: given[name] for name in self._names}
        if self.states.no_value == "failure":
            values = {name: np.where(np.isnan(g), -np.inf, g) for name, g in values.items()}
        if self._likelihood is not None:
            values[ACCEPTED.name] = log_ndtr(u[:, -1]) - self._likelihood(given)
        return values

    def values(self, u: Array) -> dict[str, Array]:
        """The limit states at each row of u, outside any run of the method."""
        batches = np.array_split(u, math.ceil(len(u) / self.states.batch))
        parts = [self._values(points.copy())[0] for points in batches]
        self.runs.evaluations += len(u)
        if self.states.progress is not None:
            self.states.progress(self.runs.evaluations, None)
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def margins(
        self, values: Mapping[str, Array], cuts: Sequence[Cut], scaled: bool = True
    ) -> Array:
        """g of each cut set, of shape (cut sets, n); NaN only where a missing value decides."""
        rows = []
        for cut in cuts:
            modes = np.array([self._margin(values, mode, scaled) for mode in cut])
            known = np.fmax.reduce(modes)
            rows.append(np.where(known > 0, known, modes.max(axis=0)))
        return np.array(rows)

    def _margin(self, values: Mapping[str, Array], mode: Mode, scaled: bool) -> Array:
        with np.errstate(over="ignore"):
            g = values[mode.name] / (self._scales.get(mode.name, 1.0) if scaled else 1.0)
        return g if mode.fails else np.where(g == 0, JUST_SAFE, -g)

    def margins_at(self, samples: Samples, cuts: Sequence[Cut]) -> Array:
        """As `margins`, from the outputs of solved samples, and in the limit states' own units."""
        return self.margins(self._limit_states(samples.u, samples.outputs), cuts, scaled=False)

    def judged(self, samples: Samples | None, cuts: Sequence[Cut]) -> Samples | None:
        """With the g of these cut sets, in place of the one that steered the run."""
        if samples is None or not samples.solved.any():
            return samples
        return replace(samples, g=_weakest(self.margins_at(samples, cuts)))

    def run(
        self,
        cuts: Sequence[Cut],
        target: float | None = None,
        watch: Callable[[np.ndarray], object] | None = None,
    ) -> Estimate:
        """One run on the event that any cut set fails. `watch` sees which did, at every point."""
        if watch is None and sum(map(len, cuts)) > 1 and not self._scales:
            self._measure_scales()

        def function(u: Array) -> Evaluation:
            values, given = self._values(u)
            margins = self.margins(values, cuts)
            if watch is not None:
                watch(margins <= 0)
            return Evaluation(_weakest(margins), given)

        progress, states = self.runs.progress(self.states.progress), self.states
        g = LimitState(
            function,
            self.dimension,
            progress=progress,
            batch=states.batch,
            keep=states.keep,
            free=states.free // self._sharers,
            labels=(*states.labels, "the measurements")[: self.dimension] if states.labels else (),
        )
        return self.runs.run(g, target)

    def _measure_scales(self) -> None:
        """Each limit state's scatter, so that one in metres can be joined to one in kN."""
        count = int(min(PILOT, self.runs.allowance / 2))
        if count < 2:
            return
        pilot = self.values(self.runs.rng.standard_normal((count, self.dimension)))
        for name, values in pilot.items():
            finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.ones(1)
            spread = np.median(np.abs(finite - np.median(finite)))
            self._scales[name] = float(spread or np.abs(finite).max() or 1.0)

    def close(self) -> None:
        """Say what became of the points without a value, where no run has."""
        runs = self.runs
        if runs.no_value and self.states.no_value == "failure":
            runs.warnings.append(
                f"The model gave no value in {runs.no_value} of {runs.evaluations} evaluations. "
                "Those limit states count as failed, as asked."
            )


def _weakest(margins: Array) -> Array:
    """g of the cut sets in series; NaN only where a missing value decides."""
    known = np.fmin.reduce(margins)
    return np.where(known <= 0, known, margins.min(axis=0))


def label(cut: Cut) -> str:
    return " and ".join(mode.name for mode in cut if mode.fails and mode != ACCEPTED) or "evidence"
