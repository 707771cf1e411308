"""What every task returns, and how it reaches the one who asked."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from ..base.documents import as_json, folders_in, portable
from ..base.folder import RESULT, choose_folder, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Outcome(ABC):
    """Its attributes are the keys of its result.json."""

    _kind: ClassVar[str]  # its folder in `report`
    # `report` stands on this floor, so it is the package that hands it down.
    _report: ClassVar[Callable[[], Any]]

    _name = "case"  # for a title, where the case has none
    _folders: frozenset[str] = frozenset()  # of this machine, which nothing stored may name
    _made: Any = None  # what its figures need besides the document, while that is at hand
    _home: Path | None = None  # the folder that it was loaded from

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, as result.json holds it."""
        return portable(self._document(), self._folders)  # type: ignore[no-any-return]

    def summary(self) -> str:
        """What the command prints."""
        return Outcome._report().summary(self)  # type: ignore[no-any-return]

    def figures(self) -> "list[Figure]":
        """Those of its report, each with its caption as its label."""
        return list(Outcome._report().figures(self))

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write what the command writes."""
        with self._claimed(Path(folder), overwrite) as out:
            Delivery().finish(self, out)
        return out

    @contextmanager
    def _claimed(self, folder: Path, overwrite: bool) -> Iterator[Path]:
        yield choose_folder(self._name, folder, overwrite)

    def _with(self, name: str, made: Any, paths: Any = (), home: Path | None = None) -> Self:
        """`paths` is anything that holds the paths that were read."""
        vars(self).update(_name=name, _made=made, _folders=frozenset(folders_in(paths)), _home=home)
        return self


@dataclass
class Delivery:
    """This one is silent, and writes only where it is told to. The command line's says more."""

    out: Path | None = None
    overwrite: bool = False

    @property
    def writes(self) -> bool:
        return self.out is not None

    def folder(self, name: str) -> Path | None:
        return choose_folder(name, self.out, self.overwrite) if self.writes else None

    def finish(self, outcome: Outcome, folder: Path | None) -> None:
        """The answer is saved first, and told even if that fails, before anything is drawn."""
        try:
            if folder is not None:
                write_text(folder / RESULT, as_json(outcome.to_dict()))
        finally:
            self.announce(outcome)
        if folder is not None:
            Outcome._report().write(outcome, folder)

    def announce(self, outcome: Outcome) -> None:
        """The answer is known."""

    def say(self, text: str) -> None:
        """Something about the work that is no part of its result."""

    def progress(self, *, of_points: bool = False) -> AbstractContextManager[Any]:
        return nullcontext()
