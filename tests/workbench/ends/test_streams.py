"""The files are written whatever becomes of standard output and standard error."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

CASE = """
model = { type = "python", file = "own.py", function = "margin", outputs = ["m"] }
variables.R = { distribution = "normal", mean = 4, std = 1 }
method.name = "deterministic"
"""


class Failing(io.BytesIO):
    def write(self, data):
        raise OSError(self.number, os.strerror(self.number))


def failing(number):
    stream = io.TextIOWrapper(Failing())
    stream.buffer.number = number
    return stream


@pytest.mark.skipif(sys.platform != "linux", reason="needs a shell and /dev/full")
@pytest.mark.parametrize(
    ("redirection", "status"), [("2>&1 | true", 0), ("<&- >/dev/full 2>&-", 4)]
)
def test_a_model_that_prints_runs_to_the_end(tmp_path, redirection, status):
    (tmp_path / "c.toml").write_text(CASE)
    (tmp_path / "own.py").write_text("def margin(R):\n    print(R, flush=True)\n    return R\n")
    line = f'set -o pipefail; "$0" -m betafield run c.toml --json {redirection}'
    assert subprocess.run(["bash", "-c", line, sys.executable], cwd=tmp_path).returncode == status
    assert (tmp_path / "c-results/report.html").exists()


@pytest.mark.parametrize(("number", "status"), [(errno.EPIPE, 0), (errno.ENOSPC, 4)])
@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("calibrate --n 20 --mean 1 --cov 0.1 --json", "summary-results/report.html"),
        ("new mine", "mine.toml"),
        ("--help", "."),
        ("--version", "."),
    ],
)
def test_every_command_does(cli, monkeypatch, command, file, number, status):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", failing(number))
        done = cli(*command.split())
    assert (done.status, "No space left" in done.err) == (status, bool(status))
    assert Path(file).exists()


def test_bad_input_keeps_its_status(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", failing(errno.ENOSPC))
        assert (cli("run", "nothing").status, cli("--nothing").status) == (2, 2)


def test_a_console_without_greek_gets_words(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        cli("run", "β边")
    assert stream.buffer.getvalue().startswith(b"beta?: no such file")
