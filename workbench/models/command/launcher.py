"""Run one program, and end it and all that it started when time is up or the parent is gone.

A script of its own, since a parent that is killed can clean up nothing. It reads the job from
standard input, whose closing is the sign to stop, and prints one word for how the program ended.
"""

import marshal
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable

Family = tuple["subprocess.Popen[bytes]", Callable[[], object]]  # a program, and what ends them all

if sys.platform == "win32":
    import ctypes

    _SUSPENDED = 4

    def start(arguments: list[str] | str, options: dict) -> Family:
        """In a job object, which it joins before it can start anything."""
        kernel, handle = ctypes.windll.kernel32, ctypes.c_void_p
        kernel.CreateJobObjectW.restype = handle
        job = handle(kernel.CreateJobObjectW(None, None))
        program = subprocess.Popen(arguments, creationflags=_SUSPENDED, **options)
        process = handle(int(program._handle))  # type: ignore[attr-defined]
        joined = kernel.AssignProcessToJobObject(job, process)
        ctypes.windll.ntdll.NtResumeProcess(process)
        return program, (lambda: kernel.TerminateJobObject(job, 1)) if joined else program.kill

else:

    def start(arguments: list[str] | str, options: dict) -> Family:
        program = subprocess.Popen(arguments, start_new_session=True, **options)
        return program, lambda: os.killpg(program.pid, signal.SIGKILL)


def run() -> str:
    arguments, folder, timeout, environment = marshal.load(sys.stdin.buffer)
    # Unlike a dict, this knows that Path is PATH on Windows.
    os.environ.update(environment)
    try:
        with (
            open(os.path.join(folder, "stdout.txt"), "wb") as out,
            open(os.path.join(folder, "stderr.txt"), "wb") as err,
        ):
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
            program, end_all = start(arguments, {"cwd": folder, **streams})
    except OSError as error:
        return f"unstarted {error.strerror}"
    ended, reasons = threading.Event(), []

    def end(reason: str) -> None:
        reasons.append(reason)
        ended.set()

    def watch_parent() -> None:
        os.read(0, 1)
        end("stopped")

    signal.signal(signal.SIGTERM, lambda *_: end("stopped"))
    threading.Thread(target=watch_parent, daemon=True).start()
    threading.Thread(target=lambda: end(f"exit {program.wait()}"), daemon=True).start()
    reason = reasons[0] if ended.wait(timeout) else "timeout"
    try:  # noqa: SIM105
        end_all()
    except OSError:
        pass
    program.wait()
    if reason != "stopped":
        return reason
    import shutil

    shutil.rmtree(folder, ignore_errors=True)
    return ""


if __name__ == "__main__":
    word = run().encode(errors="replace")
    try:
        os.write(1, word)
    finally:
        # On Windows an orderly exit may wait for the thread that still reads standard input.
        os._exit(0)
