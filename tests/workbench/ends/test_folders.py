"""Full disks, and files that another program has open."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from answers.simulated_sites import SimulatedSite
from betafield.base import folder
from betafield.report import page

COMMANDS = {
    "site": "site s*.csv --correlation exponential --trend constant",
    "calibrate": "calibrate tests.csv --test a --model b",
    "field": "field --grid 4x3 --scale 2 --mean 1 --std 1 --format csv",
}
STUDY = "run r-minus-s --set method.name=form --set sweep.seed=[1,2] --jobs 1 --out o"


@pytest.fixture(autouse=True)
def inputs(cli, monkeypatch):
    Path("site.csv").write_text("\n".join(SimulatedSite(xs=(0,)).table(1).splitlines()[:150]))
    Path("tests.csv").write_text("a,b\n1,1\n2,1.9\n3,3.3\n4,3.5\n")
    monkeypatch.setattr(folder, "_PAUSES", (0,))
    monkeypatch.setattr(page, "embedded", lambda figure: "")  # drawing is slow


@contextmanager
def refused(name, number):
    """As Windows refuses to rename, or to rename on to, a file that is open."""
    rename = Path.replace

    def replace(source, target):
        if Path(target).name == name:
            raise OSError(number, os.strerror(number))
        return rename(source, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        yield


def files_in(name):
    return {path: path.read_bytes() for path in Path(name).rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_same_command_goes_on_after_a_full_disk(cli, name):
    words = [*COMMANDS[name].split(), "--out", "o"]
    for file in ("result.json", "report.html"):
        with refused(file, errno.ENOSPC):
            stopped = cli(*words)
        assert (stopped.status, "Make room" in stopped.err) == (2, True)
    before = files_in("o")
    other = COMMANDS["field" if name == "calibrate" else "calibrate"]
    assert (cli(*other.split(), "--out", "o").status, files_in("o")) == (2, before)
    assert cli(*words).status == 0 and Path("o/report.html").exists()
    assert "--overwrite" in cli(*words).err


def test_only_its_own_unfinished_folder_is_taken_again(cli):
    Path("tests-results").mkdir()
    Path("tests-results/result.json").write_text("mine")
    with refused("theta.csv", errno.ENOSPC):
        assert cli(*COMMANDS["calibrate"].split()).status == 2
    assert "tests-results-2" in cli(*COMMANDS["calibrate"].split()).out
    assert Path("tests-results/result.json").read_text() == "mine"


def test_a_new_case_can_be_written_after_a_full_disk(cli):
    with refused("mine.toml", errno.ENOSPC):
        assert cli("new", "mine").status == 2
    assert cli("new", "mine").status == 0


@contextmanager
def in_excel(path):
    with open(path) if os.name == "nt" else refused(Path(path).name, errno.EACCES):
        yield


def test_a_table_that_is_open_in_excel_costs_nothing(cli):
    assert cli(*STUDY.split()).status == 0
    before = files_in("o")
    with in_excel("o/results.csv"):
        stopped = cli(*STUDY.split(), "--overwrite")
        assert (stopped.status, "open in Excel" in stopped.err, files_in("o")) == (2, True, before)
        stopped = cli(*(longer := STUDY.replace("[1,2]", "[1,2,3]").split()))
    assert "results.csv: cannot be written" in stopped.err
    assert not Path("o/report.html").exists()  # it was that of two points
    assert "Continuing" in cli(*longer).err
    assert len(Path("o/results.csv").read_bytes().splitlines()) == 4
