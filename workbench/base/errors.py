"""Errors that say where the input is wrong, what is wrong, and what to do."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A fault in a user's input. Its text is one whole message."""


class Halt(InputError):
    """A fault of the run's surroundings, such as a full disk. It stops a whole study."""


class Stopped(Exception):
    """The run is ending, so this work was dropped. It says nothing about the model."""


@contextmanager
def at(place: str, keys: Collection[str] = ()) -> Iterator[None]:
    """Report a ValueError as a fault at `place`.

    The libraries begin a message with the argument's name. If that is one of `keys`, it is added
    to the place.
    """
    try:
        yield
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        message = str(error)
        first = re.match(r"\w*", message)
        if first and first[0] in keys:
            place = f"{place}.{first[0]}"
        raise InputError(f"{place}: {message}") from None


@contextmanager
def in_file(source: str) -> Iterator[None]:
    """Put the file's name before the place."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}" if source else str(error)) from None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known word, or with all of them if none is near."""
    by_case = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), by_case, n=1):
        return f'Did you mean "{by_case[near[0]]}"?'
    return f"Known here: {', '.join(by_case.values())}." if by_case else "Remove it."


def listed(items: Sequence[Any], most: int = 8) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def changed_files() -> Halt:
    return Halt(
        "the model's files changed during the run, which stopped so as not to mix two models. "
        "Restore them to continue, or start afresh."
    )
