"""Programs on Windows. What can be is tested on every system."""

import json
import os
import sys
from pathlib import Path

import psutil
import pytest

import betafield
from betafield.models.command import windows

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
TEXTS = ["a&b", "x > hacked", "!OS!", "a^b", "(job=1)", "", "c:\\a b\\", "Böschung"]


def run(command, **keys):
    model = {"type": "command", "command": command, "outputs": {"m": {"pattern": r"m = (\S+)"}}}
    variables = {"R": {"distribution": "normal", "mean": 4, "std": 1}}
    case = {"model": model | keys, "variables": variables, "method": {"name": "deterministic"}}
    return betafield.run(case, jobs=1)


def test_a_batch_files_arguments_are_quoted_or_refused(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name, path: rf"C:\a b\{name}")
    line = windows.command_line(["go.BAT", "-1.5e+03", "a&b", ""], {})
    assert line.endswith(r'/c ""C:\a b\go.BAT" -1.5e+03 "a&b" """')
    assert windows.command_line(["go.exe", '"'], {}) == ["go.exe", '"']
    for text in ('" & echo', "a\nb", "%OS%"):
        with pytest.raises(betafield.InputError, match="in a template"):
            windows.command_line(["go.cmd", text], {})


@on_windows
@pytest.mark.parametrize("on_path", [False, True])
def test_a_batch_file_gets_text_as_text(cli, on_path):
    Path("own.py").write_text(
        "import json, os, sys\nprint('m =', sys.argv[1])\n"
        "json.dump(sys.argv[2:], open(os.environ['SEEN'], 'w'))"
    )
    (folder := Path("my programs").absolute()).mkdir()
    (folder / "go.bat").write_text(f'@"{sys.executable}" own.py %*\n')
    environment = {"SEEN": os.path.abspath("seen"), "Path": f"{folder};{os.environ['PATH']}"}
    files = ["own.py"] + [str(folder / "go.bat")] * (not on_path)
    result = run(
        ["go" if on_path else "go.bat", "{{R}}", *TEXTS], files=files, environment=environment
    )
    assert result.outputs["m"]["value"] == 4, result.warnings
    assert json.loads(Path("seen").read_text()) == TEXTS


@on_windows
def test_a_time_out_ends_what_the_program_started(cli):
    Path("own.py").write_text(
        "import os, subprocess, sys\n"
        "child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(99)'])\n"
        "print(child.pid, file=open(os.environ['SEEN'], 'w'), flush=True)\nchild.wait()"
    )
    keys = {"files": ["own.py"], "environment": {"SEEN": os.path.abspath("seen")}}
    result = run(["{{python}}", "own.py", "{{R}}"], timeout=4, **keys)
    assert "took more than" in result.warnings[0]
    assert not psutil.pid_exists(int(Path("seen").read_text()))


def test_a_program_gets_one_thread_of_accelerate(cli, monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    code = "import os; print('m =', os.environ['VECLIB_MAXIMUM_THREADS'])"
    assert run(["{{python}}", "-c", code, "{{R}}"]).outputs["m"]["value"] == 1
    cli("--version")
    assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
