"""Outcomes, progress and remarks in the terminal."""

import sys
import time
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from ..base.documents import as_json
from ..base.folder import REPORT
from ..base.terminal import printable
from ..tasks.outcome import Delivery, Outcome

_SPELT = {
    "αβ": "alpha beta",
    "θ": "theta",
    "γRd": "gamma_Rd",
    "γ": "gamma",
    "α": "alpha",
    "β": "beta",
    "Φ": "Phi",
}
_SPELT |= {"μ": "mu", "ν": "nu", "δ": "d", "−": "-", "–": "-", "√": "sqrt", "′": "'", "″": "''"}
_SPELT |= {"φ": "phi", "ρ": "rho", "σ": "sigma", "≤": "<=", "≥": ">=", "²": "2", "³": "3"}


@dataclass
class Console(Delivery):
    as_json: bool = False
    start: float = field(default_factory=time.monotonic)

    @property
    def writes(self) -> bool:
        return True

    def finish(self, outcome: Outcome, folder: Path | None) -> None:
        super().finish(outcome, folder)
        done = f"Done in {time.monotonic() - self.start:.1f} s. Open {Path(folder or '', REPORT)}"
        self.say(done) if self.as_json else show(done)

    def announce(self, outcome: Outcome) -> None:
        show(as_json(outcome.to_dict()).rstrip() if self.as_json else outcome.summary())

    def say(self, text: str) -> None:
        remark(text)

    def progress(self, *, of_points: bool = False) -> AbstractContextManager[Any]:
        from .progress import points_on_stderr, progress_on_stderr

        return points_on_stderr() if of_points else progress_on_stderr()


def show(text: str) -> None:
    print(_legible(text, sys.stdout), flush=True)


def remark(text: str) -> None:
    print(_legible(text, sys.stderr), file=sys.stderr, flush=True)


def _legible(text: str, stream: TextIO) -> str:
    """With Greek letters and signs spelt out, for a console or a pipe that lacks them."""
    if not (stream.encoding or "utf").lower().startswith("utf"):
        for sign, word in _SPELT.items():
            text = text.replace(sign, word)
    return printable(text)
