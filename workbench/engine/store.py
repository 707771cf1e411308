"""What a run keeps in its folder so that it can go on: who owns it, results and journals."""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..base.documents import FORMAT, numeric, portable, versions
from ..base.errors import InputError
from ..base.folder import (
    FAILED,
    REPORT,
    RESULT,
    SAVED,
    make_folder,
    numbered,
    remove,
    write_text,
    writing,
)
from ..base.scratch import remove_folder
from ..base.sharing import Stamp, digest
from .journal import Journal

TABLE, SAMPLES = "results.csv", "samples.csv"
_MANIFEST, _LOCK = "run", "lock"


class Store:
    """A manifest has `identity`, and `points`, each with its `values` and `fingerprint`.

    In the draft that a run brings, those two are `Stamp`s: each version that has worked in the
    folder gave them other values. Nothing that is written names one of the `folders`.
    """

    def __init__(self, folder: Path, folders: Collection[str] = ()) -> None:
        self.folder, self._saved, self._folders = folder, folder / SAVED, folders
        self.files, self._eras = self._saved / "files", [numeric(versions())]
        self.damaged: set[str] = set()

    def read(self, name: str) -> Any:
        """What was saved under this name, or None if there is nothing or it fails its checksum."""
        try:
            saved = json.loads((self._saved / f"{name}.json").read_bytes())
            if saved["checksum"] == digest(name, saved["content"]):
                return saved["content"]
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            pass
        self.damaged.add(name)
        return None

    def write(self, name: str, content: Any) -> None:
        content = portable(content, self._folders)
        text = json.dumps({"checksum": digest(name, content), "content": content}, default=str)
        write_text(self._saved / f"{name}.json", text)

    def name_of(self, stamp: Stamp, *, journals: bool = False) -> str:
        """This version's fingerprint, unless an earlier one left a result, or such a journal."""
        names, endings = [*map(stamp, self._eras)], (".json", ".journal")[: 1 + journals]
        left = (name for name in names for end in endings if (self._saved / (name + end)).exists())
        return next(left, names[0])

    def journal(self, fingerprint: str) -> Journal:
        journal = Journal(self._saved / f"{fingerprint}.journal")
        if journal.damaged:
            self.damaged.add(fingerprint)
        return journal

    def manifest(self) -> Any:
        return self.read(_MANIFEST)

    def is_finished(self) -> bool:
        return any(os.path.exists(self.folder / name) for name in (RESULT, TABLE, REPORT))

    def has_ended(self) -> bool:
        """Whether the last run wrote all its files. `betafield report` writes some before that."""
        return bool((self.manifest() or {}).get("ended"))

    def end(self) -> None:
        self.write(_MANIFEST, self.manifest() | {"ended": True})

    def work(self) -> list[Path]:
        names = (f"{_MANIFEST}.json", _LOCK, self.files.name)
        return [path for path in self._saved.glob("[!.]*") if path.name not in names]

    def _continues(self, draft: dict[str, Any]) -> bool:
        old, now = self.manifest(), self._eras[:1]
        if old is None:
            # The manifest may be what was cut off. A result's name still ties it to its case.
            names = {path.stem for path in self.work()}
            return any(point["fingerprint"](now[0]) in names for point in draft["points"])
        earlier = [numeric(old["versions"]), *old.get("earlier", ())]
        self._eras = now + [era for era in earlier if era != now[0]]
        before = {self._key(point): point["fingerprint"] for point in old["points"]}
        return old["identity"] == draft["identity"](earlier[0]) and all(
            self._key(p) not in before or before[self._key(p)] in map(p["fingerprint"], earlier)
            for p in draft["points"]
        )

    def _key(self, point: dict[str, Any]) -> str:
        return digest(portable(point["values"], self._folders))

    def _clear(self) -> None:
        remove([*(self.folder / name for name in (TABLE, SAMPLES, REPORT, RESULT)), *self.work()])
        if self.manifest() is not None:
            remove_folder(self.folder / FAILED)
        remove_folder(self.files)
        del self._eras[1:]

    def _take(self, draft: dict[str, Any], *, named: bool, overwrite: bool) -> bool:
        """Make the folder this run's, unless that would lose another's work."""
        same, ended = self._continues(draft), self.has_ended()
        if overwrite:
            # A run with --overwrite that is interrupted goes on with the same command.
            if ended or not same:
                self._clear()
        elif same:
            if ended and not named and not draft["is_study"]:
                return False
        elif self.is_finished() or self.work():
            return False
        for partial in (*self._saved.glob(".*.part"), *self.folder.glob(".re*.part")):
            partial.unlink()
        points = [p | {"fingerprint": self.name_of(p["fingerprint"])} for p in draft["points"]]
        own = {"identity": draft["identity"](self._eras[0]), "earlier": self._eras[1:]}
        self.write(_MANIFEST, {"format": FORMAT, **draft, **own, "points": points})
        return True


@contextmanager
def claim(
    name: str, out: Path | None, overwrite: bool, draft: dict[str, Any], folders: Collection[str]
) -> Iterator[Store]:
    """The folder of this run, new or to be continued, which no other run can have meanwhile."""
    for folder in numbered(name) if out is None else [out]:
        store = Store(folder, folders)
        if not overwrite and store.is_finished() and not os.path.isdir(folder / SAVED):
            continue
        # On Windows a lock that cannot be written looks like one that another run holds.
        make_folder(folder)
        with writing(folder):
            (folder / SAVED).mkdir(exist_ok=True)
            lock, held = FileLock(folder / SAVED / _LOCK, timeout=0), False
            with suppress(Timeout):
                held = bool(lock.acquire())
        if not held:
            if out is None and not overwrite and store.manifest() and not store._continues(draft):
                continue
            raise InputError(
                f"{folder}: another run is using this folder. Wait for it to end, or choose "
                "another folder with --out."
            )
        try:
            with writing(folder):
                taken = store._take(draft, named=out is not None, overwrite=overwrite)
            if taken:
                yield store
                return
        finally:
            lock.release()
    kind = "a finished" if store.has_ended() or not store.work() else "an unfinished"
    raise InputError(
        f"{out}: this folder holds {kind} run of another case, or of other files. "
        "Choose another with --out, or replace that run with --overwrite."
    )
