"""Temporary folders.

In a folder that it may not write to, `tempfile` on Windows tries two thousand million names. So it
is trusted only with the temporary folder that it has found and tested itself.
"""

import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import Halt


def new_folder(parent: Path | None = None) -> Path:
    """Empty and private, by default in the system's temporary folder."""
    try:
        parent = parent or Path(tempfile.gettempdir())
        (folder := parent / f"betafield-{uuid.uuid4().hex[:12]}").mkdir(0o700)
    except OSError as error:
        raise Halt(
            f"no temporary folder can be made ({error.strerror}). Make room, or name another "
            "place in the environment variable TMPDIR, and run the same command again."
        ) from None
    return folder


def remove_folder(folder: Path) -> None:
    """As much of it as can be removed."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.is_symlink():
        return
    # Windows deletes no file that is marked as read-only.
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names):
            with suppress(OSError):
                if not path.is_symlink():
                    path.chmod(stat.S_IWRITE | stat.S_IREAD)
    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def spare_temporary_folder(folder: Path) -> Iterator[None]:
    """Stand in for the system's, if there is none. Matplotlib does not load without one."""
    before = tempfile.tempdir
    try:
        before = tempfile.gettempdir()
    except OSError:
        tempfile.tempdir = os.path.abspath(folder)
    try:
        yield
    finally:
        tempfile.tempdir = before
