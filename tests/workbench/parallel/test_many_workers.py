"""Enough workers to be forked, and a method with a `batch` to fill them."""

import os
import signal
import sys
from pathlib import Path

import own_models as own
import pytest
from own_models import calls, gate, reach, result_in, started, until

import betafield

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere each worker starts anew")
home = own.home

CASE = own.PYTHON + own.VARIABLES + '[method]\nname = "dars"\n'


def test_a_batch_fills_the_workers_and_neither_they_nor_a_kill_change_the_result(home):
    Path("c.toml").write_text(CASE + "batch = 8\n")
    wanted = betafield.run("c.toml", jobs=1).to_dict()
    Path("calls").unlink()
    gate(9)
    with started("run", "c.toml", "--jobs", 8) as process:
        reach(process, 16)  # the second step has all eight in hand at once
        assert len({pid for pid, _ in calls()[8:]}) == 8
        os.kill(int(calls()[-1][0]), signal.SIGKILL)
        reach(process, 17)  # another takes its place
    until(lambda: not own.started_in(home))
    Path("gate").unlink()
    betafield.run("c.toml", jobs=9, out="c-results")
    assert result_in("c-results") == wanted
    assert len(calls()) == wanted["evaluations"] + 9


def test_an_error_comes_back_from_a_forked_worker(home):
    Path("c.toml").write_text(CASE)
    Path("own.py").write_text("def margin(R, S):\n    return 'text'\n")
    with pytest.raises(betafield.InputError, match="margin returned 'text'"):
        betafield.run("c.toml", jobs=8)


def test_idle_workers_get_a_note_and_nothing_else_differs(home):
    Path("c.toml").write_text(CASE.replace('"dars"', '"form"'))
    command = [sys.executable, "-S", "-c", "print({{R}} - {{S}})"]
    model = {"type": "command", "command": command, "outputs": {"m": {"pattern": r"(\S+)"}}}

    def run(jobs, **changes):
        return betafield.run("c.toml", jobs=jobs, changes={"model": model, **changes}).to_dict()

    few, many = run(2), run(32)
    assert "batch = 32" in many["notes"].pop() and many == few
    assert run(16, method={"name": "form", "batch": 16})["notes"] == few["notes"]
    assert not run(32, method={"name": "monte_carlo", "samples": 4})["notes"]
