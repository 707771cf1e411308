"""A Dask cluster as a pool. Its workers need not see any file of this machine."""

import pickle
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from ..base.errors import Halt, InputError
from ..base.scratch import new_folder
from ..problem.recipe import Recipe
from .agreement import require_same_versions
from .pools import Pool, Processes, Threads, WorkerLost

T = TypeVar("T")

_CONNECT_SECONDS = 20
_COUNT_SECONDS = 2.0  # between counts of the workers, which may come and go
_MOST_WAITING = 4096  # threads here, one for each task on the cluster

_unpacked: dict[str, Path] = {}  # on a worker, by the digest of the files


def open_pool(jobs: int, scheduler: str | None, processes: bool) -> Pool:
    if scheduler is not None:
        return Cluster(scheduler)
    return Processes(jobs) if processes else Threads(jobs)


class Cluster(Threads):
    remote = True

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler: this needs Dask. Install "betafield[dask]".') from None
        advice = "Give the address that `dask scheduler` printed, such as tcp://HOST:8786."
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"--scheduler: the address is empty. {advice}")
        try:
            with warnings.catch_warnings():
                # Those that matter are refused below.
                warnings.filterwarnings("ignore", "Mismatched versions")
                self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"--scheduler: cannot reach {address} ({error}). {advice} If that is the address, "
                "look for a mismatch of the versions of Dask there and here."
            ) from None
        self._address, self._counted = address, -_COUNT_SECONDS
        self._workers, self._compared = set[str](), set[str]()
        super().__init__(1, _MOST_WAITING)
        try:
            require_same_versions(self._client)
        except Halt:
            self.close()
            raise

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted > _COUNT_SECONDS and not self.stopped.is_set():
            self._counted = time.monotonic()
            # A scheduler that is lost shows in `call`.
            with suppress(Exception):
                threads = self._client.nthreads()
                self._workers, self._size = set(threads), max(sum(threads.values()), 1)
        return self._size

    @size.setter
    def size(self, size: int) -> None:
        self._size = size

    def call(self, task: Callable[..., T], recipe: Recipe, *arguments: Any) -> T:
        recipe = recipe.portable()
        answer = self._run(_Parcel(task, recipe, None, arguments))
        if answer is None:
            answer = self._run(_Parcel(task, recipe, recipe.contents(), arguments))
        return answer[0]  # type: ignore[no-any-return]

    def _run(self, parcel: "_Parcel") -> Any:
        from distributed import KilledWorker

        self.proceed()
        lost = Halt(
            f"--scheduler: {self._address} no longer answers. Start it again, and run the same "
            "command to continue."
        )
        packed = cloudpickle.dumps(parcel)
        try:
            future = self._client.submit(pickle.loads, packed, pure=False)
        except Exception:
            self.proceed()
            raise lost from None
        # Not result(timeout): a time-out there cancels a transfer that other threads share.
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not (done.wait(0.5) or future.done()):
            self.proceed()
            if self._client.status in ("closing", "closed"):
                raise lost
            self._compare_newcomers()
        try:
            return future.result()
        except Exception as error:
            self.proceed()
            if not isinstance(error, InputError) and self._client.status == "running":
                require_same_versions(self._client)
            if isinstance(error, KilledWorker):
                raise WorkerLost from None
            if future.status != "error":
                raise lost from None
            raise

    def _compare_newcomers(self) -> None:
        """Workers may join during a run."""
        if self.size and not self._workers <= self._compared:
            self._compared |= self._workers
            require_same_versions(self._client)

    def close(self) -> None:
        super().close()
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)


@dataclass
class _Parcel:
    """To unpickle it is to deliver it, so Dask itself handles only bytes.

    A worker that lacks Betafield would otherwise die of reading the task, and never say why.
    """

    task: Callable[..., Any]
    recipe: Recipe
    files: dict[str, tuple[bytes, int]] | None
    arguments: tuple[Any, ...]

    def __reduce__(self) -> Any:
        return _deliver, (self.task, self.recipe, self.files, self.arguments)


def _deliver(
    task: Callable[..., Any],
    recipe: Recipe,
    files: dict[str, tuple[bytes, int]] | None,
    arguments: tuple[Any, ...],
) -> tuple[Any] | None:
    """The task's answer, or None to ask for the model's files, which thus travel seldom."""
    from distributed import get_worker

    key = recipe.files_key
    if key not in _unpacked:
        if files is None and recipe.files:
            return None
        folder = new_folder(Path(get_worker().local_directory))
        for name, (data, mode) in (files or {}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
            (folder / name).chmod(mode)
        _unpacked.setdefault(key, folder)
    return (task(replace(recipe, folder=_unpacked[key]), *arguments),)
