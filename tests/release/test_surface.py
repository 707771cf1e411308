"""All that a release offered is still there."""

import re
from pathlib import Path

import pytest
from release.surface import flags, of_cases, of_name

RECORDS = sorted(Path(__file__).parent.glob("*/surface.txt"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)
def test_no_name_parameter_flag_or_key_has_gone(record):
    then = set(record.read_text(encoding="utf-8").splitlines())
    names = [line.split(":") for line in then if re.fullmatch(r"[\w.]+:\w+", line)]
    now = {line for name in names for line in of_name(*name)} | {*flags(), *of_cases()}
    assert len(names) > 100
    assert sorted(then - now) == []
    # A new parameter without a default would break every call.
    called = {line.partition("(")[0] for line in then if ":" in line}
    added = [line for line in now - then if line.endswith(")") and line.partition("(")[0] in called]
    assert [line for line in added if f"{line} may be left out" not in now] == []
