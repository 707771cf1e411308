"""The command's start: a word when it compiles, and no time lost in collecting what it imports."""

import atexit
import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .console import remark

_COMPILING = "Compiling the solver for this machine. Later runs of this kind will not wait for it."


@contextmanager
def compiling_announced() -> Iterator[None]:
    said = False

    def announce(_: logging.LogRecord) -> bool:
        nonlocal said
        if not said:
            said = True
            remark(_COMPILING)
        return False

    log = logging.getLogger("betafield.compiling")
    level = log.level
    log.setLevel(logging.INFO)
    log.addFilter(announce)
    try:
        yield
    finally:
        log.removeFilter(announce)
        log.setLevel(level)


@contextmanager
def imports_not_collected() -> Iterator[None]:
    """What modules make lives to the end, and going through it again and again takes 0.3 s."""
    known = len(sys.modules)

    def set_aside(phase: str, _: object) -> None:
        nonlocal known
        if phase == "stop" and len(sys.modules) != known:
            known = len(sys.modules)
            gc.freeze()

    gc.callbacks.append(set_aside)
    try:
        yield
    finally:
        gc.callbacks.remove(set_aside)
        gc.unfreeze()
        atexit.register(gc.freeze)  # the interpreter collects again as it ends
