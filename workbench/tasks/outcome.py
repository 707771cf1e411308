"""What every task returns, and how it reaches the one who asked."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from ..base.documents import as_json, folders_in, portable
from ..base.errors import InputError
from ..base.folder import REPORT, RESULT, choose_folder, holds, remove, write_text
from ..base.scratch import spare_temporary_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Outcome(ABC):
    """Its attributes are the keys of its result.json."""

    _kind: ClassVar[str]  # its folder in `report`
    # `report` stands on this floor, so it is the package that hands it down.
    _report: ClassVar[Callable[[], Any]]

    _main: ClassVar[str] = ""  # words of the label of its main figure
    _name = "case"  # for a title, where the case has none
    _folders: frozenset[str] = frozenset()  # of this machine, which nothing stored may name
    _made: Any = None  # what its figures need besides the document, while that is at hand
    _home: Path | None = None  # the folder that it was loaded from

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    @abstractmethod
    def _rows(self) -> Any:
        """Columns by name, or a list of rows."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, as result.json holds it."""
        return portable(self._document(), self._folders)  # type: ignore[no-any-return]

    def summary(self) -> str:
        """What the command prints."""
        return Outcome._report().summary(self)  # type: ignore[no-any-return]

    def figures(self) -> "list[Figure]":
        """Those of its report, each with its caption as its label."""
        return list(Outcome._report().figures(self))

    def plot(self, which: str | int | None = None) -> "Figure":
        """Its main figure, or one of `figures` by its place or by words of its label."""
        figures = self.figures()
        if isinstance(which, int):
            return figures[which]
        for figure in figures:
            if (which or self._main).lower() in str(figure.get_label()).lower():
                return figure
        if which is not None:
            labels = ", ".join(dict.fromkeys(str(x.get_label()).partition(":")[0] for x in figures))
            raise InputError(f'No figure is about "{which}". There are: {labels or "none"}.')
        return figures[0] if figures else Outcome._report().as_figure(self)

    def to_pandas(self) -> Any:
        """Its main table, as a DataFrame."""
        return data_frame(self._rows())

    def _repr_html_(self) -> str:
        return Outcome._report().head(self).html("notebook")  # type: ignore[no-any-return]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_made": None}

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write what the command writes."""
        with as_arguments(), self._claimed(Path(folder), overwrite) as out:
            Delivery().finish(self, out)
        return out

    @contextmanager
    def _claimed(self, folder: Path, overwrite: bool) -> Iterator[Path]:
        yield choose_folder(self._name, folder, overwrite, as_json(self.to_dict()))

    def _with(self, name: str, made: Any, paths: Any = (), home: Path | None = None) -> Self:
        """`paths` is anything that holds the paths that were read."""
        vars(self).update(_name=name, _made=made, _folders=frozenset(folders_in(paths)), _home=home)
        return self


def data_frame(rows: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError('This needs pandas. Install "betafield[pandas]".') from None
    return pandas.DataFrame(dict(rows) if isinstance(rows, dict) else rows)


@contextmanager
def as_arguments(**renamed: str) -> Iterator[None]:
    """Errors name a command's flags. For a function, they name its arguments."""

    def argument(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return renamed.get(name, name)

    try:
        yield
    except InputError as error:
        raise type(error)(re.sub(r"(?<![\w-])--([a-z][a-z-]*)", argument, str(error))) from None


def _write_result(outcome: Outcome, folder: Path) -> None:
    text, home = as_json(outcome.to_dict()), outcome._home
    is_new = not holds(folder, text) and (home is None or home.resolve() != folder.resolve())
    write_text(folder / RESULT, text)
    if is_new:
        # Should the rest not get written, the old report would pass for this result's.
        remove([folder / REPORT])


@dataclass
class Delivery:
    """This one is silent, and writes only where it is told to. The command line's says more."""

    out: Path | None = None
    overwrite: bool = False

    @classmethod
    def to(cls, out: str | os.PathLike[str] | None, overwrite: bool) -> "Delivery":
        return cls(None if out is None else Path(out), overwrite)

    @property
    def writes(self) -> bool:
        return self.out is not None

    def folder(self, name: str, outcome: Outcome | None) -> Path | None:
        """Without the outcome, this only finds a bad folder before the work is done."""
        if not self.writes:
            return None
        result = None if outcome is None else as_json(outcome.to_dict())
        return choose_folder(name, self.out, self.overwrite, result)

    def finish(self, outcome: Outcome, folder: Path | None) -> None:
        """The answer is saved first, and told even if that fails, before anything is drawn."""
        if folder is None:
            self.announce(outcome)
            return
        with spare_temporary_folder(folder):
            try:
                _write_result(outcome, folder)
            finally:
                self.announce(outcome)
            Outcome._report().write(outcome, folder)

    def announce(self, outcome: Outcome) -> None:
        """The answer is known."""

    def say(self, text: str) -> None:
        """Something about the work that is no part of its result."""

    def progress(self, *, of_points: bool = False) -> AbstractContextManager[Any]:
        return nullcontext()
