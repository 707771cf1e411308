"""What the points of a study have in common is made once: prepared models and generators."""

import hashlib
import json
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
# From the libraries' versions to a fingerprint, which is equal for work that gives equal numbers.
Stamp = Callable[[Mapping[str, str]], str]

# Of each kind. Points that share run one after another, so few are needed and memory stays flat.
KEPT = 4
_LARGE = {"model": 2, "refined": 2}  # fewer of these, which hold a factorisation


@dataclass
class _Slot:
    lock: threading.Lock = field(default_factory=threading.Lock)
    made: list[Any] = field(default_factory=list)


_lock = threading.Lock()
_users: list[None] = []
_shelves: dict[str, OrderedDict[str, _Slot]] = defaultdict(OrderedDict)


def digest(*parts: Any) -> str:
    """A name for these bytes, arrays and JSON values, which any change to them changes."""
    sha = hashlib.sha256()
    for part in parts:
        if isinstance(part, bytes):
            sha.update(part)
        elif isinstance(part, np.ndarray):
            sha.update(repr(part.shape).encode())
            sha.update(np.ascontiguousarray(part, float).data if part.size else b"")
        else:
            sha.update(json.dumps(part, default=str).encode())
    return sha.hexdigest()[:32]


def shared(kind: str, key: str, make: Callable[[], T]) -> T:
    """What `make` gave before under this key. Outside `sharing`, nothing is kept."""
    slot = _Slot()
    with _lock:
        if _users:
            shelf = _shelves[kind]
            slot = shelf[key] = shelf.pop(key, slot)
            if len(shelf) > _LARGE.get(kind, KEPT):
                shelf.popitem(last=False)
    with slot.lock:
        if not slot.made:
            slot.made.append(make())
        return slot.made[0]  # type: ignore[no-any-return]


def share_from_now_on() -> None:
    with _lock:
        _users.append(None)


@contextmanager
def sharing() -> Iterator[None]:
    share_from_now_on()
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _shelves.clear()
