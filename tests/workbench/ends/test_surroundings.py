"""No place for a cache, a user's own pool, a cluster of other versions, and missing letters."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pytest

import betafield
from betafield.base.folder import choose_folder
from betafield.base.scratch import new_folder, remove_folder
from betafield.fem.kernels import compiling as of_fem
from betafield.fields.averaging import compiling as of_fields

ROOT = Path(__file__).parents[3]

NO_CACHES = """
import tempfile
tempfile._candidate_tempdir_list = list
import betafield.fields.averaging.solid
from betafield.cli import main
main()
"""
POOLS = """
import multiprocessing, sys
import betafield

def margin(R, S):
    return R - S

def work(changes):
    return betafield.run("r-minus-s", changes={"method.name": "form"} | changes, jobs=2).to_dict()

if __name__ == "__main__":
    model = {"type": "python", "function": margin, "outputs": ["m"]}
    jobs = [{"model": model, "limit_state.g": "m", "sweep.seed": [1]}]
    beta = work({})["beta"]
    for start in ["spawn"] + ["fork"] * (sys.platform == "linux"):
        with multiprocessing.get_context(start).Pool(1) as pool:
            (study,) = pool.map(work, jobs)
        assert abs(study["points"][0]["beta"] - beta) < 1e-4, study
"""


def test_it_runs_where_only_its_own_folder_can_be_written(tmp_path):
    """A file stands where each folder would be, which stops root too."""
    package, ignored = tmp_path / "betafield", shutil.ignore_patterns("*.nb?")
    shutil.copytree(ROOT / "workbench", package, ignore=ignored)
    for library in ("fields", "fem", "reliability", "cases"):
        shutil.copytree(ROOT / library, package / library, ignore=ignored)
    shutil.rmtree(blocked := package / "fields/averaging/__pycache__", ignore_errors=True)
    blocked.touch()
    names = "HOME LOCALAPPDATA XDG_CACHE_HOME XDG_CONFIG_HOME NUMBA_CACHE_DIR MPLCONFIGDIR"
    environment = os.environ | dict.fromkeys(names.split(), str(blocked / "x"))
    command = [sys.executable, "-c", NO_CACHES, "run", "r-minus-s", "--set", "method.name=form"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    written = {path.name for path in (tmp_path / "r-minus-s-results").iterdir()}
    assert written == {"progress-saved", "report.html", "result.json"}


def doubled(x):
    return 2 * x


@pytest.mark.parametrize("library", [of_fem, of_fields])
@pytest.mark.parametrize("refuses", ["pathlib.Path.touch", "os.replace"])
def test_a_kernel_needs_no_cache(library, refuses, monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryFile", None)  # on Windows it may never return
    monkeypatch.setattr(refuses, refuse)
    assert library.kernel(doubled)(2) == 4


def test_no_folder_is_tried_with_tempfile(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "_get_candidate_names", None)
    assert not list(choose_folder("a", tmp_path, False, None).iterdir())
    ((folder := new_folder(tmp_path)) / "read-only").touch(0o444)
    remove_folder(folder)
    assert not folder.exists()


def test_it_runs_in_a_users_pool(tmp_path):
    (tmp_path / "script.py").write_text(POOLS)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_cluster_of_other_versions_is_named_as_that(monkeypatch):
    from distributed import LocalCluster, versions

    def reporting(**others):
        def handler(packages=None):
            known = versions.get_versions(packages)
            return known | {"packages": known["packages"] | others}

        return handler

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        for node, others, message in (
            (cluster.workers[0], {"betafield": None}, "a worker has no betafield"),
            (cluster.workers[0], {"python": "3.9.1.final.0"}, "a worker has python 3.9 "),
            (cluster.scheduler, {"distributed": "2023.1.0"}, "scheduler has distributed 2023.1.0"),
        ):
            with monkeypatch.context() as patch:
                patch.setitem(node.handlers, "versions", reporting(**others))
                with pytest.raises(betafield.InputError, match=f"version mismatch: .*{message}"):
                    betafield.run("command-beam", scheduler=cluster.scheduler_address)


def test_missing_letters_print_no_warnings(cli, caplog):
    laws = {name: {"distribution": "normal", "mean": 3, "std": 1} for name in ("抗力", "भार")}
    case = {"variables": laws, "limit_state": {"g": "抗力 - 0.1 * भार"}, "method": {"name": "form"}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = betafield.run(case, out="o").figures()[0]
        figure._repr_png_()
        figure.savefig(io.BytesIO(), format="svg", bbox_inches="tight")
    assert ([str(warning.message) for warning in caught], caplog.messages) == ([], [])


def test_another_font_is_used_for_a_letter_that_it_has():
    from matplotlib.figure import Figure

    from betafield.report.lettering import lettered

    text = (figure := Figure()).text(0, 0, "ℊ ⌖")
    lettered(figure)
    assert len(text.get_fontfamily()) > 1
