"""The cores of this machine: how many to use, and BLAS kept from competing for them."""

import multiprocessing
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from .errors import InputError

T = TypeVar("T")

# BLAS rounds differently for different shapes, so whatever uses it sees these blocks alone.
_BLOCK = 128
THREAD_VARIABLES = (
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",  # Accelerate, on macOS
)

_lock = threading.Lock()
_limits: list[Any] = []


class Workers:
    """Threads for the map from standard normals to a model's inputs."""

    def __init__(self, pool: ThreadPoolExecutor | None = None) -> None:
        self._pool = pool

    def in_blocks(self, task: Callable[[slice], T], rows: int, size: int = _BLOCK) -> list[T]:
        """The task on blocks of rows that are the same for any number of workers."""
        parts = split(0, rows, -(-rows // size))
        if self._pool is None or len(parts) == 1:
            return [task(part) for part in parts]
        return list(self._pool.map(task, parts))


def split(start: int, rows: int, parts: int) -> list[slice]:
    return [slice(start + rows * i // parts, start + rows * (i + 1) // parts) for i in range(parts)]


def job_count(jobs: int | None) -> int:
    if jobs is None and multiprocessing.current_process().daemon:
        return 1  # the user's own pool fills the cores
    if jobs is None or jobs == -1:
        import joblib  # it knows the quota of a container

        return int(joblib.cpu_count())
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or not 1 <= jobs <= 1024:
        raise InputError(f"jobs: must be from 1 to 1024, not {jobs}. Omit it to use every core.")
    return int(jobs)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """More would compete with the workers, and change the rounding.

    The limit is the whole process's, so it ends only when the last thread has left.
    """
    with _lock:
        _limits.append(None if _limits else threadpool_limits(1))
    try:
        yield
    finally:
        with _lock:
            if (first := _limits.pop()) is not None:
                first.restore_original_limits()


@contextmanager
def workers(jobs: int) -> Iterator[Workers]:
    with one_blas_thread(), ThreadPoolExecutor(jobs) as pool:
        yield Workers(pool if jobs > 1 else None)


@contextmanager
def meanwhile(task: Callable[[], T], jobs: int) -> Iterator[Callable[[], T]]:
    """Begin the task on a spare core, and give the function that waits for its result.

    With one job, that function does the task. Only Ctrl-C leaves it running.
    """
    if jobs == 1:
        yield cache(task)
        return
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(task())
        except BaseException as error:
            future.set_exception(error)

    def result() -> T:
        while thread.is_alive():
            thread.join(0.5)  # on Windows, Ctrl-C does not end a wait that has no time limit
        return future.result()

    (thread := threading.Thread(target=work, daemon=True)).start()
    try:
        yield result
    except Exception:
        thread.join()
        raise
    thread.join()
