"""Real processes, really killed. The fixture `home` fails a test that leaves one behind."""

import json
import os
import random
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import own_models as own
import psutil
import pytest
from own_models import calls, gate, reach, result_in, started, until

import betafield
from betafield.engine import journal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
home = own.home

STUDY = own.PYTHON + own.VARIABLES + own.SUBSET + own.SWEEP
FINISHED = 3  # the exit status: so few samples are quick, but cannot judge their error
SLOPES = {
    "model.element_size": 5,
    "method.samples": 150,
    "sweep": {"variables.cu.cov": [0.6, 0.8, 1.0], "variables.cu.field.scale": [20, 40]},
}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The study on one core."""
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "own.py").write_text("def margin(R, S):\n    return R - S\n")
    (folder / "c.toml").write_text(STUDY)
    return betafield.run(folder / "c.toml", jobs=1).to_dict()


@pytest.fixture(scope="module")
def slopes():
    return betafield.run("slope-study", changes=SLOPES, jobs=1).to_dict()


def test_a_study_stopped_at_random_moments_ends_as_if_undisturbed(home, cli, undisturbed):
    Path("c.toml").write_text(STUDY)
    total = undisturbed["evaluations"]
    moments = sorted(random.Random(5).sample(range(20, total - 20, 20), 3))
    for moment, sign in zip(moments, [signal.SIGKILL, signal.SIGINT, signal.SIGKILL], strict=True):
        gate(moment + 10)
        with started("run", "c.toml", "--jobs", 2) as process:
            reach(process, moment)
            refused = cli("run", "c.toml")
            assert (refused.status, "another run is using" in refused.err) == (2, True)
            # Ctrl-C reaches all the terminal's processes, and a kill only the one.
            (os.killpg if sign == signal.SIGINT else os.kill)(process.pid, sign)
            process.wait(own.PATIENCE)
        until(lambda: not own.started_in(home))
        if sign == signal.SIGINT:
            log = Path("log").read_text()
            assert (process.returncode, "Traceback" in log) == (130, False)
            assert "the same command continues" in log
    assert "of 3 points " in cli("report", "c-results").out
    Path("gate").unlink()
    assert cli("run", "c.toml", "--jobs", 1).status == FINISHED
    assert result_in("c-results") == undisturbed
    # Only the pieces in hand were lost, and a piece is at most a batch of 60.
    assert total <= len(calls()) < total + 3 * 2 * 60


def test_the_work_of_a_killed_joblib_worker_is_done_again(home, undisturbed):
    Path("c.toml").write_text(STUDY)
    gate(70)
    with started("run", "c.toml", "--jobs", 2) as process:
        reach(process, 70)
        os.kill(int(calls()[-1][0]), signal.SIGKILL)
        Path("gate").unlink()
        assert process.wait(own.PATIENCE) == FINISHED
    assert result_in("c-results") == undisturbed
    assert len(calls()) > undisturbed["evaluations"]


def test_slopes_on_two_processes_give_the_numbers_of_one(home, slopes):
    assert betafield.run("slope-study", changes=SLOPES, jobs=2).to_dict() == slopes


def test_a_full_disk_stops_one_long_analysis_and_the_same_command_goes_on(
    home, cli, undisturbed, monkeypatch
):
    Path("c.toml").write_text(STUDY)
    command, opened = ("run", "c.toml", "--set", "variables.R.mean=5", "--jobs", 1), Path.open

    def filling(path, mode="r", *arguments, **options):
        if mode == "ab" and len(calls()) > 80:
            with opened(path, mode) as file:
                file.write(journal._MARK + b"half a record")
            raise OSError(28, "No space left on device")
        return opened(path, mode, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", filling)
        stopped = cli(*command)
    assert (stopped.status, "Make room" in stopped.err) == (2, True)
    assert "not finished" in cli("report", "c-results").out
    before = len(calls())
    assert "cut off" in cli(*command).err
    result, wanted = result_in("c-results"), undisturbed["points"][2]
    assert (result["pf"], result["evaluations"]) == (wanted["pf"], wanted["evaluations"])
    assert len(calls()) - before <= wanted["evaluations"] - 60


@contextmanager
def cluster(home):
    """A scheduler and two workers on loopback, in a folder that has none of the case's files."""
    (away := home / "away").mkdir()
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *common]
            process = subprocess.Popen(command, cwd=away, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)

        def address():
            try:
                return json.loads((away / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                return None

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        until(address)
        for _ in range(2):
            start("worker", address(), "--nthreads", "1", "--no-nanny")
        yield address()


def test_dask_gives_the_same_numbers_though_a_worker_is_killed(home, cli, undisturbed, slopes):
    # A module beside the model has to travel with it.
    Path("own.py").write_text(
        "import os\nassert 'betafield-' in __file__\nfrom inner import margin"
    )
    Path("inner.py").write_text(own.FUNCTION)
    Path("c.toml").write_text(STUDY)
    with cluster(home) as address:
        assert betafield.run("slope-study", changes=SLOPES, scheduler=address).to_dict() == slopes
        gate(70)
        with started("run", "c.toml", "--scheduler", address) as process:
            reach(process, 70)
            psutil.Process(int(calls()[-1][0])).kill()
            Path("gate").unlink()
            assert process.wait(own.PATIENCE) == FINISHED, Path("log").read_text()
        assert result_in("c-results") == undisturbed

        negative = ("--set", "model.command[2]=missing.in", "--set", "method.name=deterministic")
        assert cli("run", "command-beam", *negative, "--scheduler", address).status == 3
        (kept,) = Path("command-beam-results/failed-evaluations").iterdir()
        assert "missing.in" in (kept / "stderr.txt").read_text()
