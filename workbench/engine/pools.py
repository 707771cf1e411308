"""Places to run a task: this thread, other threads, and other processes."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from queue import LifoQueue
from typing import Any, Self, TypeVar

import psutil

from ..base.copies import CAN_FORK
from ..base.cores import THREAD_VARIABLES
from ..base.errors import InputError, Stopped
from ..base.streams import guard_streams
from ..problem.recipe import Recipe
from .forks import Original

T = TypeVar("T")

_DEATHS = 3  # of workers on one task, after which the task is taken to be the cause
_MANY = 8  # workers, from which on they are forked where that is possible

_starting = threading.Lock()


class WorkerLost(InputError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            "the workers died each time that they tried one part of this analysis. The model may "
            "crash there, or need more memory than a worker has."
        )


class Pool:
    """This one runs each task at once, in the thread that asks."""

    size = 1  # tasks that run at one time
    remote = False  # whether workers are other processes, which build the model from a recipe

    def __init__(self) -> None:
        self.stopped = threading.Event()

    def submit(self, work: Callable[[], T]) -> "Future[T]":
        """Do this in a thread of this process, where it may wait for `call`."""
        future: Future[T] = Future()
        future.set_result(work())
        return future

    def call(self, task: Callable[..., T], recipe: Recipe, *arguments: Any) -> T:
        """`task(recipe, *arguments)` on a worker, and on another if that one dies."""
        return task(recipe, *arguments)

    def proceed(self) -> None:
        if self.stopped.is_set():
            raise Stopped

    def close(self) -> None:
        self.stopped.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Threads(Pool):
    """For solvers that release the interpreter's lock, which can then share one factorisation."""

    def __init__(self, size: int, threads: int | None = None) -> None:
        super().__init__()
        self.size, self._threads = size, ThreadPoolExecutor(threads or size)

    def submit(self, work: Callable[[], T]) -> "Future[T]":
        try:
            return self._threads.submit(work)
        except RuntimeError:
            self.proceed()
            raise

    def close(self) -> None:
        super().close()
        # Not cancelled: whoever waits for the work in the queue learns from it of the stop.
        self._threads.shutdown()


class Processes(Threads):
    """Each worker has an executor of its own, since one death would end all that shared one."""

    remote = True

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._lock = threading.Lock()
        self._running: dict[int, Any] = {}
        self._original: Original | None = None
        self._idle: LifoQueue[int] = LifoQueue()
        for slot in range(size):
            self._idle.put(slot)

    def call(self, task: Callable[..., T], recipe: Recipe, *arguments: Any) -> T:
        slot = self._idle.get()
        try:
            for _ in range(_DEATHS):
                try:
                    return self._start(slot, task, recipe, *arguments)()
                except BrokenExecutor:
                    with self._lock:
                        if broken := self._running.pop(slot, None):
                            broken.shutdown(kill_workers=True)
                except Exception:
                    self.proceed()
                    raise
            self.proceed()
            raise WorkerLost
        finally:
            self._idle.put(slot)

    def _start(self, slot: int, task: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """What to call for the task's answer."""
        from joblib.externals.loky import ProcessPoolExecutor

        with self._lock:
            self.proceed()
            if CAN_FORK and self.size >= _MANY:
                return partial(self._forked(slot).call, task, *arguments)
            if slot not in self._running:
                self._running[slot] = ProcessPoolExecutor(
                    1,
                    initializer=_start_worker,
                    initargs=(os.getpid(),),
                    env=dict.fromkeys(THREAD_VARIABLES, "1"),
                )
            with _allowed_children():
                return self._running[slot].submit(task, *arguments).result  # type: ignore[no-any-return]

    def _forked(self, slot: int) -> Any:
        if slot not in self._running:
            if self._original is not None and not self._original.alive:
                self._original.close()
                self._original = None
            self._original = self._original or Original(_start_worker)
            self._running[slot] = self._original.copy()
        return self._running[slot]

    def close(self) -> None:
        with self._lock:
            self.stopped.set()
            if self._original is not None:
                self._original.close()
            while self._running:
                self._running.popitem()[1].shutdown(kill_workers=True)
        super().close()


@contextmanager
def _allowed_children() -> Iterator[None]:
    """A worker of a user's `multiprocessing.Pool` may have none, lest they outlive it.

    Ours end with their parent.
    """
    with _starting:
        process = multiprocessing.current_process()
        was_daemon, process.daemon = process.daemon, False
        try:
            yield
        finally:
            process.daemon = was_daemon


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches every process of the terminal, and is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A print that failed in a user's function would count as a failure of the model.
    guard_streams()
    # With --json, standard output holds the result alone, whatever a user's function prints.
    os.dup2(2, 1)

    def end_with_parent() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
