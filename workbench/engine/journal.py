"""What a model gave, written as it comes, so that a resumed analysis need not ask again.

A method is a function of the seed and of g's values. Run again, it asks for the same batches, and
the journal answers until it runs out. A record holds some rows of one batch:

    mark | length | SHA-256 of the rest | one line of JSON | the arrays' bytes
"""

import hashlib
import json
import mmap
import os
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..base.folder import writing
from ..models.base import Solution
from ..models.fault import Fault

_MARK = b"\nBFJ1"
_LENGTH, _SUM = 8, 32
_HEAD = len(_MARK) + _LENGTH + _SUM
_SYNC_SECONDS = 1.0  # a power cut loses no more than this; a kill loses nothing


class Journal:
    """In a file, or without one in memory. `damaged` counts the stretches that were unreadable."""

    def __init__(self, path: Path | None = None, data: bytes = b"") -> None:
        self._path, self._lock, self._synced = path, threading.Lock(), time.monotonic()
        self.added = bytearray()  # if there is no file
        self._old: bytes | mmap.mmap = data
        if path is not None and path.exists() and path.stat().st_size:
            with writing(path), path.open("rb") as file:
                self._old = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self._places: dict[str, list[slice]] = defaultdict(list)
        self.damaged = self.rows = 0
        self._index()

    def _index(self) -> None:
        data, at, intact = self._old, 0, True
        while 0 <= at < len(data):
            head = data[at : at + _HEAD]
            length = int.from_bytes(head[len(_MARK) : -_SUM], "little")
            place = slice(at + _HEAD, at + _HEAD + length)
            body = data[place] if place.stop <= len(data) else b""
            if head.startswith(_MARK) and hashlib.sha256(body).digest() == head[-_SUM:]:
                header = json.loads(body[: body.index(b"\n")])
                self._places[header["batch"]].append(place)
                self.rows += header["stop"] - header["start"]
                at, intact = place.stop, True
            else:
                self.damaged += intact
                at, intact = data.find(_MARK, at + 1), False

    def read(self, batch: str) -> list[tuple[slice, Solution]]:
        """The rows of this batch that were known when the journal was opened."""
        return [_decoded(self._old[place]) for place in self._places.get(batch, ())]

    def write(self, batch: str, rows: slice, solution: Solution) -> None:
        body = _encoded(batch, rows, solution)
        length = len(body).to_bytes(_LENGTH, "little")
        self.append(_MARK + length + hashlib.sha256(body).digest() + body)

    def append(self, records: bytes) -> None:
        with self._lock:
            if self._path is None:
                self.added += records
                return
            with writing(self._path), self._path.open("ab") as file:
                file.write(records)
                if time.monotonic() - self._synced > _SYNC_SECONDS:
                    file.flush()
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()

    def contents(self) -> bytes:
        if self._path is None:
            return bytes(self._old) + self.added
        with writing(self._path):
            return self._path.read_bytes() if self._path.exists() else b""

    def forget(self) -> None:
        self.__exit__()
        if self._path is not None:
            # Windows refuses while `betafield report` reads it, and a spare journal does no harm.
            with suppress(PermissionError):
                self._path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if isinstance(self._old, mmap.mmap):
            self._old.close()


def _encoded(batch: str, rows: slice, solution: Solution) -> bytes:
    chunks: list[bytes] = []

    def listed(arrays: dict[str, Any], kind: str) -> dict[str, tuple[int, ...]]:
        chunks.extend(np.asarray(array, kind).tobytes() for array in arrays.values())
        return {name: array.shape for name, array in arrays.items()}

    header = {
        "batch": batch,
        "start": rows.start,
        "stop": rows.stop,
        "outputs": listed(solution.outputs, "<f8"),
        "events": listed(solution.events, "?"),
        "gradients": {name: listed(part, "<f8") for name, part in solution.gradients.items()},
        "faults": {row: fault.message for row, fault in solution.faults.items()},
    }
    return b"".join([json.dumps(header).encode(), b"\n", *chunks])


def _decoded(body: bytes) -> tuple[slice, Solution]:
    at = body.index(b"\n") + 1
    header = json.loads(body[:at])

    def arrays(shapes: dict[str, list[int]], kind: str) -> dict[str, Any]:
        nonlocal at
        found = {}
        for name, shape in shapes.items():
            found[name] = np.frombuffer(body, kind, int(np.prod(shape)), at).reshape(shape)
            at += found[name].nbytes
        return found

    return slice(header["start"], header["stop"]), Solution(
        arrays(header["outputs"], "<f8"),
        arrays(header["events"], "?"),
        {name: arrays(part, "<f8") for name, part in header["gradients"].items()},
        {int(row): Fault(message) for row, message in header["faults"].items()},
    )
