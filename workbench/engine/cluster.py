"""A Dask cluster as a pool. Its workers need not see any file of this machine."""

import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..base.errors import Halt, InputError
from ..base.objects import given_in
from ..problem.recipe import Recipe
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
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"--scheduler: cannot reach {address} ({error}). {advice}") from None
        self._address, self._counted = address, -_COUNT_SECONDS
        super().__init__(1, _MOST_WAITING)

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted > _COUNT_SECONDS and not self.stopped.is_set():
            self._counted = time.monotonic()
            # A scheduler that is lost shows in `call`.
            with suppress(Exception):
                self._size = max(sum(self._client.nthreads().values()), 1)
        return self._size

    @size.setter
    def size(self, size: int) -> None:
        self._size = size

    def call(self, task: Callable[..., T], recipe: Recipe, *arguments: Any) -> T:
        recipe = recipe.portable()
        for given in given_in(recipe.tables):
            given.__reduce__()  # Dask would report its refusal as a lost scheduler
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
        try:
            future = self._client.submit(_deliver, parcel, pure=False)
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
        try:
            return future.result()
        except KilledWorker:
            raise WorkerLost from None
        except Exception:
            self.proceed()
            if future.status != "error":
                raise lost from None
            raise

    def close(self) -> None:
        super().close()
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)


class _Parcel:
    """Not a tuple or a dataclass, whose every part Dask would search for tasks of its own."""

    def __init__(
        self,
        task: Callable[..., Any],
        recipe: Recipe,
        files: dict[str, tuple[bytes, int]] | None,
        arguments: tuple[Any, ...],
    ) -> None:
        self.task, self.recipe, self.files, self.arguments = task, recipe, files, arguments


def _deliver(parcel: _Parcel) -> tuple[Any] | None:
    """The task's answer, or None to ask for the model's files, which thus travel seldom."""
    from distributed import get_worker

    key = parcel.recipe.files_key
    if key not in _unpacked:
        if parcel.files is None and parcel.recipe.files:
            return None
        folder = Path(tempfile.mkdtemp(prefix="betafield-", dir=get_worker().local_directory))
        for name, (data, mode) in (parcel.files or {}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
            (folder / name).chmod(mode)
        _unpacked.setdefault(key, folder)
    return (parcel.task(replace(parcel.recipe, folder=_unpacked[key]), *parcel.arguments),)
