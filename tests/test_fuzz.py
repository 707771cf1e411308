"""What the fuzzer has found, and that it still runs."""

import io
import zipfile
from contextlib import suppress
from random import Random

import pytest

from answers.files.damage import damaged
from answers.files.parsers import AWKWARD, PARSERS, use_table, workbooks
from betafield import InputError


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_input_is_read_or_refused_in_a_few_words(tmp_path, name):
    kind, text = AWKWARD[name]
    path, said = tmp_path / f"input{PARSERS[kind].suffix}", ""
    path.write_bytes(text.encode("cp1252"))
    try:
        PARSERS[kind].use(path)
    except InputError as error:
        said = str(error)
    assert len(said) < 1000


def test_a_row_beyond_any_spreadsheet_is_damage(tmp_path):
    source = zipfile.ZipFile(io.BytesIO(workbooks(tmp_path)[0]))
    with zipfile.ZipFile(tmp_path / "far.xlsx", "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b'<row r="4"', b'<row r="99999999"'))
    with pytest.raises(InputError, match="is damaged"):
        use_table(tmp_path / "far.xlsx")


@pytest.mark.parametrize("name", PARSERS)
def test_a_few_damaged_inputs_are_read_or_refused(tmp_path, name):
    parser, rng = PARSERS[name], Random(0)
    seeds, path = parser.seeds(tmp_path), tmp_path / f"input{parser.suffix}"
    path.write_bytes(seeds[0])
    parser.use(path)
    for _ in range(10):
        path.write_bytes(damaged(rng.choice(seeds), seeds, rng))
        with suppress(InputError):
            parser.use(path)
