import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from answers.files.sounding_files import AGS, BRO, DEPTHS, FILES, GEF, QC, TABLE
from betafield import InputError
from betafield.inputs.soundings import read_soundings
from betafield.inputs.soundings.strength import undrained_strength

PUBLIC = Path(__file__).parents[4] / "shared" / "data" / "soundings"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(name, text, saved_as="utf-8", **options):
        Path(name).write_bytes(text.encode(saved_as))
        return read_soundings(name, **options)

    return call


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")]
)
def test_every_format_gives_the_same_sounding(read, name, encoding, line_end):
    (found,) = read(name, FILES[name].replace("\n", line_end), encoding)
    assert (found.name, found.position, found.surface) == ("A1", (1000.5, 2000.5), -1.25)
    assert_allclose(found.depths, DEPTHS)
    assert_allclose(found.qc, np.array(QC, float))
    # (1000 (qc + 0.25 u2) − 20 z) / 10. AGS4 has no pre-drilled depth.
    first = 41.5 if name == "a.ags" else np.nan
    assert_allclose(undrained_strength(found, 10, 20), [first, 50.5, np.nan, 71])


@pytest.mark.parametrize("text", [GEF, BRO, AGS], ids=["GEF", "BRO-XML", "AGS4"])
@pytest.mark.parametrize(
    ("option", "named"),
    [
        ({"columns": {"qc": "Tip"}}, "columns"),
        ({"sheet": "CPT"}, "sheet"),
        ({"header_row": 0}, "header row"),
        ({"encoding": "cp1250", "decimal": "comma"}, "encoding, decimal mark"),
    ],
)
def test_another_format_says_that_it_left_a_tables_options_unused(read, text, option, named):
    (plain,), (found,) = read("a.txt", text, columns={}), read("a.txt", text, **option)
    assert_allclose(found.qc, plain.qc)
    (warning,) = set(found.warnings) - set(plain.warnings)
    assert warning.startswith("a.txt is ") and f"({named})" in warning
    assert not any("options for tables" in warning for warning in plain.warnings)


def test_the_content_tells_the_format(read):
    assert read("a.txt", GEF.replace("= A1", "= A1\0\0"))[0].name == "A1"


def test_depth_follows_the_inclination_and_may_be_negative(read):
    head = (
        "#GEFID=1,1,0\n#COLUMNINFO=1,m,l,1\n#COLUMNINFO=2,MPa,q,2\n#COLUMNINFO=3,deg,i,8\n#EOH=\n"
    )
    (found,) = read("a.gef", head + "0 1 60\n-1.0E+00 1 60\n-2 1 60\n")
    assert_allclose(found.depths, [0, 0.5, 1])


def test_a_table_may_have_levels_other_headings_and_several_soundings(read):
    text = "x,surface,level,Tip\n0,2,1,0.5\n0,2,0,0.6\n9,3,1,0.7\n9,3,-1,0.8\n"
    one, other = read("a.csv", text, columns={"qc": "Tip"})
    assert (one.depths.tolist(), other.depths.tolist()) == ([1, 2], [2, 4])
    assert (other.position, other.qc.tolist()) == ((9, 0), [0.7, 0.8])


def test_ags_pushes_down_one_hole_are_joined_unless_they_overlap(read):
    assert [len(s) for s in read("a.ags", AGS + '"DATA","A1","2","0.9","2.50","0"\n')] == [5]
    assert [len(s) for s in read("a.ags", AGS + '"DATA","A1","2","0.9","1.20","0"\n')] == [4, 1]


def test_bro_records_are_sorted_with_a_warning(read):
    (found,) = read("a.xml", BRO.replace("\n1.0,", "\n1.7,"))
    assert found.depths.tolist() == [0.5, 1.5, 1.7, 2] and found.qc[2] == 0.5
    assert "a.xml, line 11, record 3: the depths are out of order" in found.warnings[0]


FAULTS = [
    ("a.gef", GEF[:-9], 19, "cut off"),
    ("a.gef", GEF.removesuffix("700;2.0;0.2;!\n"), 18, "cut off"),
    ("a.gef", GEF.partition("#LAST")[0], 9, "cut off"),
    ("a.gef", GEF.replace("weerstand, 2", "weerstand, 4"), 15, "cone resistance"),
    ("a.gef", GEF.replace(";1.5;", ";0.7;"), 18, "out of order"),
    ("a.gef", GEF.replace("500;1.0;", "500;"), 17, "2 values"),
    ("a.gef", GEF.replace("500;1.0", "5OO;1.0"), 17, "not a number"),
    ("a.gef", GEF.replace("kPa", "MPa"), 16, "beyond any cone"),
    ("a.gef", GEF.replace("kPa", "stone"), 3, "not a known unit"),
    ("a.xml", BRO.partition("1.5,")[0], 11, "cut off"),
    ("a.xml", BRO.replace("\n1.0,-999999,", "\n1.0,"), 10, "24 values"),
    ("a.xml", "<borehole/>", 1, "not a cone"),
    ("a.ags", AGS[:-4], 18, "cut off"),
    ("a.ags", AGS.replace("SCPT_RES", "SCPT_REM"), 12, "no column SCPT_RES"),
    ("a.ags", AGS.replace('"1.50"', '"0.70"'), 17, "out of order"),
    ("a.csv", TABLE.replace("qc [", "Tip ["), 2, "--column qc=NAME"),
    ("a.csv", TABLE.replace(";150;", ";70;"), 4, "out of order"),
    ("a.csv", TABLE.replace(";100;", ";;"), 3, "no depth"),
]


@pytest.mark.parametrize(
    ("name", "text", "line", "words"), FAULTS, ids=[f"{f[0]} {f[3]}" for f in FAULTS]
)
def test_a_fault_is_named_with_its_file_and_line(read, name, text, line, words):
    with pytest.raises(InputError, match=rf"^{name}, line {line}\b.*{re.escape(words)}"):
        read(name, text)


@pytest.mark.parametrize("definition", ['"expanded"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_not_expanded(read, definition):
    Path("other.txt").write_text("expanded")
    text = BRO.replace("<CPT_O", f"<!DOCTYPE a [<!ENTITY e {definition}>]>\n<CPT_O")
    with pytest.raises(InputError, match=r"a\.xml, line 2: XML entities are not expanded"):
        read("a.xml", text.replace(">A1<", ">&e;<"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(
    st.sampled_from(list(FILES)),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text(',;"#\n-1e<', max_size=3),
)
def test_a_damaged_file_is_refused_or_has_ordered_depths(read, name, share, length, put):
    start = int(share * len(FILES[name]))
    with suppress(InputError):
        for found in read(name, FILES[name][:start] + put + FILES[name][start + length :]):
            assert (np.diff(found.depths) >= 0).all() and len(found.qc) == len(found) > 0


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public soundings are not at hand")
@pytest.mark.parametrize(
    ("name", "readings", "deepest", "strongest"),
    [
        ("cpt.gef", 1004, 20.004, 18.949),
        ("cpt3.gef", 5939, 29.695, 48.4),
        ("cpt4.gef", 2021, 20.155, 41.475),
        ("CPT000000155283.xml", 305, 6.57, 10.359),
    ],
)
def test_public_soundings_are_read_whole(name, readings, deepest, strongest):
    (found,) = read_soundings(PUBLIC / name)
    assert len(found) == readings
    assert_allclose([found.depths[-1], np.nanmax(found.qc)], [deepest, strongest], atol=1e-3)
