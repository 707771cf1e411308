"""What a run keeps in its folder so that it can go on: who owns it, results and journals."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..base.errors import InputError
from ..base.folder import FAILED, REPORT, RESULT, SAVED, write_text, writing
from ..base.sharing import digest
from .journal import Journal

TABLE = "results.csv"
_MANIFEST, _LOCK = "run", "lock"


class Store:
    """A manifest has `identity`, and `points`, each with its `values` and `fingerprint`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._saved = folder, folder / SAVED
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
        text = json.dumps({"checksum": digest(name, content), "content": content}, default=str)
        write_text(self._saved / f"{name}.json", text)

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
        names = (f"{_MANIFEST}.json", _LOCK)
        return [path for path in self._saved.glob("[!.]*") if path.name not in names]

    def _continues(self, manifest: dict[str, Any]) -> bool:
        old = self.manifest()
        if old is None:
            # The manifest may be what was cut off. A result's name still ties it to its case.
            names = {path.stem for path in self.work()}
            return any(point["fingerprint"] in names for point in manifest["points"])
        before = {digest(point["values"]): point["fingerprint"] for point in old["points"]}
        return old["identity"] == manifest["identity"] and all(
            before.get(digest(p["values"]), p["fingerprint"]) == p["fingerprint"]
            for p in manifest["points"]
        )

    def _clear(self) -> None:
        for name in (RESULT, TABLE, REPORT):
            (self.folder / name).unlink(missing_ok=True)
        if self.manifest() is not None:
            shutil.rmtree(self.folder / FAILED, ignore_errors=True)
        for path in self.work():
            path.unlink()

    def _take(self, manifest: dict[str, Any], *, named: bool, overwrite: bool) -> bool:
        """Make the folder this run's, unless that would lose another's work."""
        same, ended = self._continues(manifest), self.has_ended()
        if overwrite:
            # A run with --overwrite that is interrupted goes on with the same command.
            if ended or not same:
                self._clear()
        elif same:
            if ended and not named and not manifest["is_study"]:
                return False
        elif self.is_finished() or self.work():
            return False
        for partial in (*self._saved.glob(".*.part"), *self.folder.glob(".re*.part")):
            partial.unlink()
        self.write(_MANIFEST, manifest)
        return True


@contextmanager
def claim(
    name: str, out: Path | None, overwrite: bool, manifest: dict[str, Any]
) -> Iterator[Store]:
    """The folder of this run, new or to be continued, which no other run can have meanwhile."""
    numbered = (Path(f"{name}-results" + (f"-{n}" if n > 1 else "")) for n in count(1))
    for folder in numbered if out is None else [out]:
        store = Store(folder)
        if not overwrite and store.is_finished() and not os.path.isdir(folder / SAVED):
            continue
        with writing(folder):
            (folder / SAVED).mkdir(parents=True, exist_ok=True)
            lock, held = FileLock(folder / SAVED / _LOCK, timeout=0), False
            with suppress(Timeout):
                held = bool(lock.acquire())
        if not held:
            if (
                out is None
                and not overwrite
                and store.manifest()
                and not store._continues(manifest)
            ):
                continue
            raise InputError(
                f"{folder}: another run is using this folder. Wait for it to end, or choose "
                "another folder with --out."
            )
        try:
            with writing(folder):
                taken = store._take(manifest, named=out is not None, overwrite=overwrite)
            if taken:
                yield store
                return
        finally:
            lock.release()
    kind = "a finished" if store.has_ended() or not store.work() else "an unfinished"
    raise InputError(
        f"{out}: this folder holds {kind} run of another case, or of other files or versions. "
        "Choose another with --out, or replace that run with --overwrite."
    )
