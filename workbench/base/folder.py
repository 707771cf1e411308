"""A run's folder: choosing one that holds no finished run, and writing into it."""

import errno
import os
import shutil
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from .errors import Halt, InputError

RESULT, REPORT = "result.json", "report.html"
SAVED, FAILED = "progress-saved", "failed-evaluations"

# On Windows a virus scanner or an indexer holds a new file for a moment.
_PAUSES = (0.05, 0.2, 0.75)


def choose_folder(name: str, out: Path | None, overwrite: bool, result: str | None) -> Path:
    """A folder that is known to take files, and where `result` replaces no other.

    The report is written last. So a folder without one, whose result.json is this very result, was
    left by a write that failed. Before the result is known, any such folder passes.
    """

    def is_free(folder: Path) -> bool:
        if any(os.path.exists(folder / name) for name in (REPORT, SAVED)):
            return False
        return result is None or not os.path.exists(folder / RESULT) or holds(folder, result)

    if out is None:
        out = next(path for path in numbered(name) if overwrite or is_free(path))
    if not (overwrite or is_free(out)):
        raise InputError(
            f"{out}: this folder holds a finished run, or another's {RESULT}. Choose another with "
            "--out, or replace that run with --overwrite."
        )
    make_folder(out)
    return out


def numbered(name: str) -> Iterator[Path]:
    return (Path(f"{name}-results" + (f"-{n}" if n > 1 else "")) for n in count(1))


def holds(folder: Path, result: str) -> bool:
    with suppress(OSError, ValueError), (folder / RESULT).open(encoding="utf-8") as file:
        return file.read(len(result) + 1) == result
    return False


def make_folder(folder: Path) -> None:
    """And find out whether it takes files."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (probe := _partial(folder / "probe")).touch()
    with suppress(OSError):
        probe.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "Choose another place."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            fix = "Make room, and run the same command again."
        elif error.errno in (errno.EACCES, errno.EBUSY) and os.path.isfile(path):
            fix = (
                "If it is open in Excel or another program, close it there, and run the same "
                "command again: no saved work is lost. Otherwise choose another place."
            )
        raise Halt(f"{path}: cannot be written ({error.strerror}). {fix}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path`: whole or not at all."""
    partial = _partial(path)
    with writing(path):
        try:
            yield partial
            _move(partial, path)
        finally:
            with suppress(OSError):
                partial.unlink()


def remove(paths: Iterable[Path]) -> None:
    """All of these files that exist, or none if a program has one of them open."""
    found = [path for path in paths if os.path.lexists(path)]
    for path in found:
        with writing(path):
            # This changes nothing, but Windows refuses it just where it would refuse to delete.
            _move(path, path)
    for path in found:
        with writing(path):
            path.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def copy(source: Path, path: Path) -> None:
    with replacing(path) as partial:
        shutil.copyfile(source, partial)


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.part")


def _move(source: Path, path: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(path)
            return
        time.sleep(pause)
    source.replace(path)
