"""Standard output and standard error that may be closed, full or without a reader."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

# Windows reports a pipe without a reader as an invalid argument.
_UNWANTED = (errno.EPIPE, errno.EINVAL, errno.EBADF, errno.ECONNRESET)


class Outlet(io.RawIOBase):
    """It drops what cannot be written. `lost` says why, unless nobody wanted it."""

    def __init__(self, target: Any) -> None:
        self._target = target
        self.lost: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            rest = bytes(data)
            while rest:
                rest = rest[self._target.write(rest) :]
            self._target.flush()
        except OSError as error:
            self.lost = self.lost or (None if error.errno in _UNWANTED else error)
            # Python flushes the stream again as it ends, and child processes inherit it.
            with suppress(OSError):
                _to_nowhere(self.fileno())
        return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._target.fileno())

    def isatty(self) -> bool:
        return bool(self._target.isatty())


def guard_streams() -> Outlet:
    """From now on no `print` can fail. The outlet is that of standard output."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            # The next file to be opened would get this number, and with it whatever is printed.
            _to_nowhere(descriptor)
    _guard("stderr")
    return _guard("stdout")


@contextmanager
def guarded_streams() -> Iterator[Outlet]:
    before = sys.stdout, sys.stderr
    try:
        yield guard_streams()
    finally:
        sys.stdout, sys.stderr = before


def _guard(name: str) -> Outlet:
    stream = getattr(sys, name) or open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    outlet = Outlet(getattr(stream, "buffer", None))
    if isinstance(stream, io.TextIOWrapper):
        # A console that lacks a letter of a title must not cost the user a finished run.
        text = io.TextIOWrapper(outlet, stream.encoding, "replace", write_through=True)  # type: ignore[type-var]
        setattr(sys, name, text)
        # Dropped, the stream would close its buffer.
        vars(outlet)["stream"] = stream
    return outlet


def _to_nowhere(descriptor: int) -> None:
    if (nowhere := os.open(os.devnull, os.O_RDWR)) != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)
    os.set_inheritable(descriptor, True)
