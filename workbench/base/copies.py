"""Work that holds the interpreter's lock, shared with short-lived copies of this process."""

import os
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import BinaryIO, TypeVar

T = TypeVar("T")

# Windows cannot fork, and the system libraries of macOS do not survive it.
CAN_FORK = sys.platform == "linux"
_MOST = 4
_cores = ContextVar("cores", default=1)


@contextmanager
def copies_allowed(cores: int) -> Iterator[None]:
    """For the command line. A user's own program may hold what must not be copied."""
    token = _cores.set(min(cores, _MOST) if CAN_FORK else 1)
    try:
        yield
    finally:
        _cores.reset(token)


def in_copies(task: Callable[[T], str], items: Sequence[T]) -> list[str]:
    """The task on each item. What a copy fails to bring is done here, with any error."""
    count, found = max(min(_cores.get(), len(items)), 1), dict[int, str]()

    def share(first: int) -> dict[int, str]:
        return {i: task(items[i]) for i in range(first, len(items), count)}

    with ExitStack() as stack:
        pipes = []
        with suppress(OSError):
            for first in range(count - 1):
                pipes.append(stack.enter_context(_copy(share, first)))
        found |= share(count - 1)
        for pipe in pipes:
            with suppress(EOFError, pickle.UnpicklingError):
                found |= pickle.load(pipe)
    return [found[i] if i in found else task(item) for i, item in enumerate(items)]


@contextmanager
def _copy(share: Callable[[int], object], first: int) -> Iterator[BinaryIO]:
    ours, theirs = os.pipe()
    with open(ours, "rb") as pipe:
        with open(theirs, "wb") as back, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of threads, which are idle
            if not (child := os.fork()):
                try:
                    pipe.close()
                    pickle.dump(share(first), back)
                    back.flush()
                finally:
                    os._exit(0)
        try:
            yield pipe
        finally:
            os.kill(child, 9)
            os.waitpid(child, 0)
