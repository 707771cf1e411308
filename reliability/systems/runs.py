"""Several runs of one method, with one budget, one progress report and one verdict."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..auto.plain import UNSEEN
from ..checks import Array, Seed
from ..design.form import Form
from ..estimate import Estimate, Moments
from ..limit_state import LimitState
from ..rounds import DEFAULT_TARGET, Method
from ..samples import Samples
from .bounded import Bounded


class Runs:
    """The method's `max_evaluations` is for all runs together. `planned` is their number."""

    def __init__(self, method: Method, rng: Seed, planned: int) -> None:
        if isinstance(method, type) or not callable(getattr(method, "run", None)):
            raise ValueError(f"method must be a method such as Subset(), not {method!r}.")
        self.method, self.rng, self.planned = method, np.random.default_rng(rng), planned
        self.name = str(getattr(method, "name", type(method).__name__))
        self.linearises = isinstance(method, Form)
        self.limit = getattr(method, "max_evaluations", None) or math.inf
        if self.limit < 2 * planned:
            raise ValueError(
                f"max_evaluations is {self.limit}, too few to share among the {planned} runs that "
                "this analysis takes. Raise it."
            )
        self.evaluations = self.no_value = 0
        self.converged, self.has_gaps = True, False
        self.warnings: list[str] = []
        self._notes: dict[str, None] = {}
        self._unseen: dict[str, float] = {}
        self._unseen_notes: list[str] = []
        self._outputs: Mapping[str, Moments] = {}

    @property
    def target(self) -> float | None:
        """The CoV that the method aims at, if any."""
        if not hasattr(self.method, "target_cov"):
            return None
        one_round = getattr(self.method, "samples", None) is not None
        return self.method.target_cov or (None if one_round else DEFAULT_TARGET)

    @property
    def allowance(self) -> float:
        """The next run's part of what is left."""
        return (self.limit - self.evaluations) / max(self.planned, 1)

    def run(self, g: LimitState, target: float | None = None) -> Estimate:
        """One run, to a CoV of its own if the method aims at one. Its caller judges it."""
        changes: dict[str, Any] = {}
        if self.target and target:
            changes["target_cov"] = target
        if math.isfinite(self.limit):
            changes["max_evaluations"] = max(int(self.allowance), 1)
        method: Any = self.method
        estimate = (dataclasses.replace(method, **changes) if changes else method).run(g, self.rng)
        self.planned -= 1
        self.evaluations += estimate.evaluations
        self.has_gaps |= bool(estimate.no_value) and not g.no_value_fails
        self._notes |= dict.fromkeys(x for x in estimate.notes if not x.startswith(UNSEEN))
        # Of what the runs could have missed, the largest speaks for all.
        if estimate.details.get("unseen", 0) > self._unseen.get("unseen", 0):
            self._unseen = {"unseen": estimate.details["unseen"]}
            self._unseen_notes = [x for x in estimate.notes if x.startswith(UNSEEN)]
        self._outputs = self._outputs or estimate.outputs
        return estimate

    def heed(self, label: str, estimate: Estimate) -> None:
        """Make a run's verdict and warnings those of the whole."""
        self.converged &= estimate.converged
        # The part of a whole may well be certain, and that says nothing about the sign of g.
        quiet = estimate.converged and estimate.pf >= 0.5 and not estimate.no_value
        self.warnings += [] if quiet else [f"{label}: {text}" for text in estimate.warnings]

    def doubt(self, warning: str) -> None:
        self.converged = False
        self.warnings.append(warning)

    def progress(
        self, report: Callable[[int, int | None], object] | None
    ) -> Callable[[int, int | None], object] | None:
        """A report for the next run that counts the earlier ones, and takes later ones as alike."""
        if report is None:
            return None
        before, runs = self.evaluations, max(self.planned, 1)
        return lambda done, expected: report(
            before + done, None if expected is None else before + runs * expected
        )

    def estimate(
        self,
        pf: Bounded,
        details: Mapping[str, Any],
        failures: Array,
        samples: Samples | None = None,
        *,
        prior_outputs: bool = True,
    ) -> Estimate:
        pf = pf.capped()
        return Estimate(
            method=self.name,
            pf=pf.value,
            interval=None if self.linearises else (pf.lower, pf.upper),
            cov=None if self.linearises else pf.cov,
            evaluations=self.evaluations,
            converged=self.converged,
            warnings=tuple(dict.fromkeys(self.warnings)),
            notes=(*self._notes, *self._unseen_notes),
            no_value=self.no_value,
            failures=failures,
            samples=samples and samples.scaled(pf.value),
            outputs=self._outputs if prior_outputs else {},
            details={**details, **self._unseen},
        )

    def note(self, text: str) -> None:
        self._notes[text] = None
