import sys
from collections import Counter
from pathlib import Path

import numpy as np
import own_models as own
import pytest
from hypothesis import given
from hypothesis import strategies as st

import betafield
from betafield.inputs.case.source import read
from betafield.models.command.outputs import Output, Unreadable
from betafield.models.command.template import Template

home = own.home
CASE = (
    """
[model]
type = "command"
command = ["{{python}}", "-S", "own.py", "{{R}}", "{{S}}", "; echo $HOME > hacked"]
files = ["own.py"]
outputs.m = { pattern = 'm = (\\S+)' }
"""
    + own.VARIABLES
    + '[method]\nname = "monte_carlo"\nsamples = 24\n'
)
PROGRAM = own.FUNCTION + "import sys\nprint('m =', margin(*map(float, sys.argv[1:3])))\n"
ONCE = ("--set", "method.name=deterministic")


def write(program):
    Path("own.py").write_text(program)
    Path("c.toml").write_text(CASE)


def test_a_copy_of_the_packaged_example_gives_its_answer(home, cli):
    assert cli("new", "mine", "--from", "command-beam").status == 0
    assert "Runs code" in cli("check", "mine.toml").out
    expected = read("command-beam").tables["expected"]
    assert betafield.run("mine.toml").pf == pytest.approx(expected["pf"], expected["tolerance"])


def test_no_finished_evaluation_is_repeated_after_a_kill(home, cli):
    write(PROGRAM)
    own.gate(12)
    with own.started("run", "c.toml", "--jobs", 1) as process:
        own.reach(process, 12)
    own.until(lambda: not own.started_in(home))
    assert list((home / "scratch").iterdir()) == []
    Path("gate").unlink()
    cli("run", "c.toml", "--jobs", 2)
    counts = list(Counter(arguments for _, arguments in own.calls()).values())
    # The twelfth was running when the kill came.
    assert counts == [1] * 11 + [2] + [1] * 12
    formula = {key: table for key, table in read("c.toml").tables.items() if key != "model"}
    wanted = betafield.run(formula, changes={"limit_state.g": "R - S"})
    assert own.result_in("c-results")["curve"]["value"] == wanted.curve["value"]


def test_a_second_try_may_succeed_and_there_is_no_shell(home, cli):
    write(
        PROGRAM
        + "sys.exit(len((HOME / 'calls').read_text().split()) < 6 or '$' not in sys.argv[3])"
    )
    assert cli("run", "c.toml", *ONCE, "--set", "model.retries=1").status == 0
    assert (own.result_in("c-results")["outputs"]["m"], len(own.calls())) == ({"value": 2}, 2)
    assert not Path("c-results/failed-evaluations").exists()


@pytest.mark.parametrize(
    ("program", "timeout", "message"),
    [
        ("import sys; print('m = 1'); sys.exit('singular')", 900, "status 1. It said: singular"),
        ("print('m = ****')", 900, "'****' is not a number"),
        ("import os, time; os.fork(); time.sleep(900)", 1, "more than 1 s"),
    ],
)
@pytest.mark.skipif(sys.platform == "win32", reason="forks")
def test_a_failure_gives_no_value_and_keeps_its_folder(home, cli, program, timeout, message):
    write(program)
    assert cli("run", "c.toml", *ONCE, "--set", f"model.timeout={timeout}").status == 3
    result = own.result_in("c-results")
    assert result["outputs"]["m"] == {"value": None}
    assert message in result["warnings"][0]
    (kept,) = Path("c-results/failed-evaluations").iterdir()
    assert {path.name for path in kept.iterdir()} == {"own.py", "stdout.txt", "stderr.txt"}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.command=['no-such-program --flag', '{{R}}']", "cannot be started"),
        ("model.command=['bin/solver', '{{R}}']", "leads nowhere"),
        ("model.command[3]='{{T}}'", '"T" is no variable'),
        ("model.command[3]='{{R.__class__}}'", "is not understood"),
        ("model.command[3]='{{R[1]}}'", "positions 0 to 0"),
        ("model.templates=['none.in']", "there is no file"),
        ("model.outputs.m.file=../x", "inside the folder"),
        ("model.outputs.m.key=a", "give one of"),
        ("model.inputs.T=R", "does not take this"),
    ],
)
def test_bad_input(home, cli, setting, message):
    write(PROGRAM)
    done = cli("run", "c.toml", "--set", setting)
    assert (done.status, own.calls()) == (2, [])
    assert message in done.err


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=5))
def test_a_template_loses_no_digit(values):
    text = Template("{{E|,}}", "here").filled({"E": np.array(values)})
    assert [float(x) for x in text.split(",")] == values


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_template_keeps_its_encoding_and_line_ends(tmp_path, encoding):
    (tmp_path / "t").write_bytes("Böschung {x}\r\n{{E}}\r\n{{ E[1]:8.2f }}".encode(encoding))
    Template.read(tmp_path / "t").write(tmp_path / "out", {"E": np.array([1.0, 2.5])})
    assert (tmp_path / "out").read_bytes() == "Böschung {x}\r\n1.0\r\n2.5\r\n    2.50".encode(
        encoding
    )


@pytest.mark.parametrize(
    ("text", "way", "value"),
    [
        ('{"a": [1, {"b": 2.5}]}', {"key": "a[1].b"}, 2.5),
        ('{"a": null}', {"key": "a"}, None),
        ("step;F\n1;1,5\n2;2,5\n", {"column": "F"}, 2.5),
        ("step,F\n1,1.5\n2,2.5\n", {"column": "F", "row": 0}, 1.5),
        ("F\n2.5\n", {"column": "F"}, 2.5),
        ("step,F\n1,1.5\n2,1.6\n3,\n", {"column": "F"}, None),
        ("step,F\n1,1.5\n2,1.6\ndiverged\n", {"column": "F"}, None),
        ("F = 1.0\r\nF = -0.25D+01\r\n", {"pattern": r"F = (\S+)$"}, -2.5),
        ("F = 1.5-103", {"pattern": r"F = (\S+)"}, 1.5e-103),
        ("F = NaN", {"pattern": r"F = (\S+)"}, None),
    ],
)
def test_outputs_are_read_or_refused(tmp_path, text, way, value):
    (tmp_path / "stdout.txt").write_bytes(text.encode())
    if value is None:
        with pytest.raises(Unreadable):
            Output(**way).read(tmp_path)
    else:
        assert Output(**way).read(tmp_path) == value
