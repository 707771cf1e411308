"""What the fuzzer has found, and that it still runs."""

import io
import time
import zipfile
from contextlib import suppress
from random import Random

import pytest
from sounding_files import AGS, GEF, TABLE

from benchmarks import fuzz
from betafield import InputError

LONG = 60_000
MSH = (fuzz.MESHES / "plain.msh").read_text()
FINDINGS = {
    "a long name of a group": ("msh", MSH.replace('"clay"', f'"c{" " * 3 * LONG}y"')),
    "a depth that overflows": ("gef", GEF.replace("400;0.5", "400;-1e308")),
    "a long number of a variable": ("gef", GEF.replace("= 13,", f"= {'9' * 5000},")),
    "digits that end as no number": ("ags", AGS.replace("0.400", "4" * LONG + "-")),
    "a long heading": ("soundings", TABLE.replace("Ground level", "a" + "/" * LONG + "!")),
    "many blanks in a heading": ("table", f"a{' ' * LONG}b,c\n1,2\n"),
    "a very wide row": ("table", "a,b\n" + "1," * 20_000 + "\n"),
    "long cells in a code page": ("table", "a,b\n" + "x" * 19_000 + ",1\né,2\n"),
    "a long position": ("sweep", f"model.soil[{'0' * 5000}].x\n1\n"),
    "a long index": ("template", f"{{{{X[{'2' * 5000}]}}}}"),
    "braces that never close": ("template", "{" * 20_000),
    "tables nested without end": ("case", f"[{'a.' * 2000}a]"),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_a_finding_is_read_or_refused_quickly(tmp_path, name):
    kind, text = FINDINGS[name]
    path = tmp_path / f"input{fuzz.PARSERS[kind].suffix}"
    path.write_bytes(text.encode("cp1252"))
    start = time.process_time()
    with suppress(InputError):
        fuzz.PARSERS[kind].use(path)
    assert time.process_time() - start < 1


def test_a_row_beyond_any_spreadsheet_is_damage(tmp_path):
    source = zipfile.ZipFile(io.BytesIO(fuzz.workbooks(tmp_path)[0]))
    with zipfile.ZipFile(tmp_path / "far.xlsx", "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b'<row r="4"', b'<row r="99999999"'))
    with pytest.raises(InputError, match="is damaged"):
        fuzz.use_table(tmp_path / "far.xlsx")


@pytest.mark.parametrize("name", fuzz.PARSERS)
def test_a_few_damaged_inputs_are_read_or_refused(tmp_path, name):
    parser, rng = fuzz.PARSERS[name], Random(0)
    seeds, path = parser.seeds(tmp_path), tmp_path / f"input{parser.suffix}"
    path.write_bytes(seeds[0])
    parser.use(path)
    for _ in range(10):
        path.write_bytes(fuzz.damaged(rng.choice(seeds), seeds, rng))
        with suppress(InputError):
            parser.use(path)
