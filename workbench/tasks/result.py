"""The outcome of one analysis."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..engine.answer import Answer
from ..engine.store import SAMPLES, claim
from .outcome import Outcome
from .samples import Samples


@dataclass(frozen=True, kw_only=True)
class Result(Answer, Outcome):
    """What `betafield.run` returns."""

    _kind = "run"
    _document = Answer.document
    _main = "Probability against"

    @cached_property
    def samples(self) -> Samples | None:
        """Weighted samples, as columns by name. None for a method that draws none."""
        if self._made is None and self._home is not None:
            return Samples.read(self._home / SAMPLES)
        return getattr(self._made, "samples", None)

    def _rows(self) -> Any:
        if self.samples is None:
            raise InputError(
                f'This result of "{self.method}" has no samples. Use a sampling method.'
            )
        return self.samples

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) if self._kind == "run" else Outcome.__getstate__(self)

    @contextmanager
    def _claimed(self, folder: Path, overwrite: bool) -> Iterator[Path]:
        if self._made is None:
            with super()._claimed(folder, overwrite) as out:
                yield out
            return
        with claim(self._name, folder, overwrite, self._made.draft, self._folders) as store:
            self._made.keep(store, self)
            yield store.folder
            store.end()

    def _lightened(self) -> "Result":
        """Without the prepared model, since a loop may keep a thousand results."""
        vars(self)["_made"] = replace(self._made, opened=None)
        return self
