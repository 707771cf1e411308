"""Many workers as copies of one process that has done the importing.

A new process takes two seconds of a core and 120 MB to import what a worker needs. A copy takes
milliseconds, and shares that memory. The process that is copied has no threads and runs no task.
`multiprocessing`'s own fork server would run the user's script again in every worker.
"""

import gc
import os
import pickle
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

import cloudpickle
import numpy as np
import psutil

from ..base.cores import THREAD_VARIABLES, one_blas_thread
from ..base.documents import versions

T = TypeVar("T")

_NEEDED = tuple(f"betafield.{name}." for name in ("engine", "inputs", "models", "reliability"))
_SCRIPT = f"""
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path, *arguments = pickle.loads(bytes.fromhex(sys.argv.pop()))
from {__name__} import _serve
_serve(*arguments)
"""


class Original:
    """The process that is copied. Each copy first calls `begin` with this one's id."""

    def __init__(self, begin: Callable[[int], object]) -> None:
        self._socket, theirs = socket.socketpair()
        modules = [name for name in list(sys.modules) if name.startswith(_NEEDED)]
        job = [*map(str, sys.path)], theirs.fileno(), modules, pickle.dumps(begin)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SCRIPT, pickle.dumps(job).hex()],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1"),
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def copy(self) -> "Copy":
        ours, theirs = socket.socketpair()
        # If the original has died, the copy's first call says so.
        with theirs, suppress(OSError):
            socket.send_fds(self._socket, [b"."], [theirs.fileno()])
        return Copy(ours)

    def close(self) -> None:
        """End it, its copies, and all that they started."""
        family = []
        if self.alive:
            with suppress(psutil.Error):
                family = psutil.Process(self._process.pid).children(recursive=True)
        self._process.kill()
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        self._process.wait()
        self._socket.close()


class Copy:
    """One worker. It answers to as much of an executor as `Processes` uses."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._answers = connection, connection.makefile("rb")

    def call(self, task: Callable[..., T], *arguments: Any) -> T:
        request = _packed((task, arguments))
        try:
            self._socket.sendall(request)
            answer = pickle.load(self._answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise BrokenExecutor from None
        value, error = pickle.loads(answer)
        if error is not None:
            raise error
        return value  # type: ignore[no-any-return]

    def shutdown(self, kill_workers: bool) -> None:
        with self._socket, self._answers, suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)


def _packed(message: Any) -> bytes:
    """Twice, so that a message which cannot be rebuilt is still read to its end."""
    return pickle.dumps(cloudpickle.dumps(message))


def _serve(descriptor: int, modules: list[str], packed_begin: bytes) -> None:
    """Make a copy for each socket that the parent sends, until the parent is gone."""
    for name in modules:
        import_module(name)
    with one_blas_thread():
        versions()  # both look through many files the first time
    begin, original = pickle.loads(packed_begin), os.getpid()
    gc.freeze()  # a collection would touch, and so duplicate, all that the copies share
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that dead copies need no waiting for
    with socket.socket(fileno=descriptor) as parent:
        while sent := socket.recv_fds(parent, 1, 1)[1]:
            if not os.fork():
                parent.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                np.random.seed()  # noqa: NPY002 (or a user's function draws alike in every copy)
                try:
                    begin(original)
                    _work(socket.socket(fileno=sent[0]))
                finally:
                    os._exit(0)
            os.close(sent[0])


def _work(connection: socket.socket) -> None:
    # A child of the user's function that kept it open would hide this worker's death.
    connection.set_inheritable(False)
    os.register_at_fork(after_in_child=connection.close)
    requests = open(connection.fileno(), "rb", closefd=False)  # noqa: SIM115
    while True:
        request = pickle.load(requests)
        try:
            task, arguments = pickle.loads(request)
            answer = _packed((task(*arguments), None))
        except Exception as error:
            answer = _packed((None, error))
        connection.sendall(answer)
