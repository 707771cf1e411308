"""What a run loads, sets up and says before its work."""

import gc
import logging
import os
import subprocess
import sys
import threading
import time

import pytest

import betafield
from betafield.base.copies import CAN_FORK, copies_allowed, in_copies
from betafield.base.cores import meanwhile
from betafield.fem.kernels.compiling import kernel
from betafield.problem import methods, variables

LOADED = """
import sys
from betafield.cli import main
try:
    main()
finally:
    print(*sys.modules, file=sys.stderr)
"""
HEAVY = {
    *("joblib", "meshio", "numba", "openpyxl", "pandas", "rich", "skfem"),
    *(f"scipy.{x}" for x in ("fft", "linalg", "optimize", "sparse", "spatial", "stats")),
    *(f"betafield.{x}" for x in ("fem", "inputs.soundings", "reliability.surrogates")),
}
FIXED = {"method": {"name": "deterministic"}, "model.element_size": 2.5}


def test_a_formula_loads_none_of_the_heavy_packages(tmp_path):
    command = [sys.executable, "-c", LOADED, "run", "r-minus-s"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = set(done.stderr.split())
    assert "matplotlib" in loaded and not loaded & HEAVY


def test_each_method_is_found_without_loading_the_others():
    assert all(methods._known(name) == {name: kind} for name, kind in methods._known().items())


def test_a_deterministic_run_checks_its_field_without_making_it(monkeypatch):
    assert "Cholesky" in betafield.check("slope-clay", changes=FIXED).summary()
    with pytest.raises(betafield.InputError, match=r"variables\.cu\.field\.terms"):
        betafield.run("slope-clay", changes=FIXED | {"variables.cu.field.terms": 10**6})
    monkeypatch.setattr(variables, "make_generator", None)
    warnings = betafield.run("slope-clay", changes=FIXED).warnings
    assert any("less than two element sizes" in text for text in warnings)
    with pytest.raises(betafield.InputError, match="scale is so short"):
        betafield.run("slope-clay", changes=FIXED | {"variables.cu.field.scale": 1e-4})


def doubled(x):
    return 2 * x


def test_compiling_is_announced_once_and_the_collector_is_left_as_it_was(cli, monkeypatch):
    def compile_two():
        assert (kernel(doubled)(2), kernel(doubled)(0.25)) == (4, 0.5)

    monkeypatch.setattr("numba.config.CACHE_DIR", "cache")
    monkeypatch.setattr("betafield.cli.catalogue.list_cases", compile_two)
    logging.getLogger("betafield.compiling").disabled = False
    callbacks = list(gc.callbacks)
    first, second = cli("cases"), cli("cases")
    assert (first.out, first.err.count("Compiling"), second.err) == ("", 1, "")
    assert (gc.callbacks, gc.get_freeze_count()) == (callbacks, 0)


@pytest.mark.parametrize("jobs", [1, 2])
def test_work_beside_gives_its_result_or_its_error(jobs):
    with meanwhile(threading.get_ident, jobs) as result:
        assert (result() == threading.get_ident()) == (jobs == 1)
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0, jobs) as result:
        result()


def test_work_beside_does_not_outlive_an_error():
    ended = []
    with pytest.raises(KeyError), meanwhile(lambda: ended.append(time.sleep(0.05)), 2):
        raise KeyError
    assert ended


@pytest.mark.skipif(not CAN_FORK, reason="only Linux makes copies")
def test_copies_share_the_work_and_what_they_lose_is_done_here():
    here = os.getpid()

    def named(item):
        if item == "fatal" and os.getpid() != here:
            os._exit(1)
        return f"{item} {os.getpid() == here}"

    assert in_copies(named, "ab") == ["a True", "b True"]
    with copies_allowed(2):
        assert in_copies(named, "abc") == ["a False", "b True", "c False"]
        assert in_copies(named, ["fatal", "b"]) == ["fatal True", "b True"]
