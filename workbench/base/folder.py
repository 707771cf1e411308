"""A run's folder: choosing one that holds no finished run, and writing into it."""

import errno
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from .errors import Halt, InputError

RESULT, REPORT = "result.json", "report.html"
SAVED, FAILED = "progress-saved", "failed-evaluations"


def choose_folder(name: str, out: Path | None, overwrite: bool) -> Path:
    """A folder that is known to take files. This comes first, so that no long run is lost to it."""
    if out is None:
        numbered = (Path(f"{name}-results" + (f"-{n}" if n > 1 else "")) for n in count(1))
        out = next(path for path in numbered if overwrite or not _is_taken(path))
    with writing(out):
        if not overwrite and _is_taken(out):
            raise InputError(
                f"{out}: this folder holds a finished run. Choose another with --out, or replace "
                "that run with --overwrite."
            )
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    return out


def _is_taken(folder: Path) -> bool:
    return any(os.path.exists(folder / name) for name in (RESULT, REPORT, SAVED))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "Make room, and run the same command again." if full else "Choose another place."
        raise Halt(f"{path}: cannot be written ({error.strerror}). {fix}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path`: whole or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.part")
    with writing(path):
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", errors="replace") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
