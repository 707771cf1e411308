"""Run the command line in this process, as its entry point does."""

import logging
import sys
from typing import NamedTuple

import pytest

from betafield.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")  # lines wrap alike in any terminal, and under xdist
    # Whether a run compiles depends on the tests before it.
    monkeypatch.setattr(logging.getLogger("betafield.compiling"), "disabled", True)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["betafield", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Run(stopped.value.code or 0, *capsys.readouterr())

    return call
