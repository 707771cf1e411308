import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from betafield import InputError
from betafield.inputs.tables import read_table, workbook, write_table


@pytest.fixture
def text_table(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_table(tmp_path / "t.csv", **options)

    return read


def save_book(path, rows, merges=()):
    """Merges are (top, bottom, left, right), from 0 and with both ends."""
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Tests", cell_overwrite_ok=True)
        for merge in merges:
            sheet.merge(*merge)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if cell is not None:
                    sheet.write(i, j, cell)
    else:
        book = openpyxl.Workbook()
        book.active.title = "Tests"
        for row in rows:
            book.active.append(row)
        for top, bottom, left, right in merges:
            book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)
    return path


NAMES = ["fcm,cyl", "V test", "τ_R (MPa)", "a/d", "d; eff", 'the "b"', "Stütze", "ρ"]
LABELS = ["Müller", "Kani, G.", "A;B", 'say "x"', "Červenka", "试验", "=1+1", "B-3"]


@st.composite
def tables(draw):
    """Names, each row's label, and its numbers in hundredths or None."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True))
    number = st.integers(-(10**9), 10**9)
    rows = [
        [draw(number), *(draw(number | st.none()) for _ in names[1:])]
        for _ in range(draw(st.integers(1, 8)))
    ]
    return names, [draw(st.sampled_from(LABELS)) for _ in rows], rows


def dressed(draw, table, spell):
    """The table's rows, with what people put above and between them."""
    names, labels, rows = table
    lines = draw(st.sampled_from([[], [["Tests, 2020"]], [["Tests"], []], [[], ["Year", "2020"]]]))
    lines = [*lines, ["series", *names]]
    if draw(st.booleans()):
        lines.append([None, *(draw(st.sampled_from(["[mm]", "MPa", "(kN)"])) for _ in names)])
    numbers = []
    for label, row in zip(labels, rows, strict=True):
        lines += [[]] * draw(st.integers(0, 1))
        missing = draw(st.sampled_from([None, "-", "n/a"]))
        lines.append([label, *(missing if x is None else spell(x / 100) for x in row)])
        numbers.append(len(lines))
    return lines, numbers


def assert_same(found, table, numbers):
    names, labels, rows = table
    assert (found.names, found.rows) == (("series", *names), numbers)
    assert found.texts("series") == labels
    values = np.transpose([found.numbers(name) for name in names])
    np.testing.assert_array_equal(values, np.array(rows, float) / 100)


def speller(draw):
    decimal, thousands = draw(
        st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ",\u00a0"]).map(lambda s: (s[0], s[1:]))
    )
    return lambda x: f"{x:,.2f}".translate({ord("."): decimal, ord(","): thousands})


@settings(max_examples=200, phases=[Phase.generate])  # shrinking a whole file takes minutes
@given(tables(), st.data())
def test_text_files_in_random_dialects(tmp_path_factory, table, data):
    draw, text = data.draw, io.StringIO()
    lines, numbers = dressed(draw, table, speller(draw))
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(lines)
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]))
    path.write_bytes(text.getvalue().encode(encoding))
    assert_same(read_table(path), table, numbers)


@settings(phases=[Phase.generate])
@given(tables(), st.sampled_from(["xlsx", "xls"]), st.data())
def test_workbooks_in_random_dress(tmp_path_factory, table, suffix, data):
    spell = speller(data.draw) if data.draw(st.booleans()) else float
    lines, numbers = dressed(data.draw, table, spell)
    path = tmp_path_factory.getbasetemp() / f"dress.{suffix}"
    save_book(path, [["x1" if cell == "=1+1" else cell for cell in line] for line in lines])
    labels = ["x1" if label == "=1+1" else label for label in table[1]]
    assert_same(read_table(path), (table[0], labels, table[2]), numbers)


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_merged_cells_and_a_header_of_two_rows(tmp_path, suffix):
    rows = [
        ["A title"],
        ["Series", "Test", None, "Model", None],
        [None, "V", "w", "V", "d"],
        ["Kani", 1, 2, 3, 4],
        [None, 5, 6, 7, 8],
    ]
    merges = [(0, 0, 0, 4), (1, 2, 0, 0), (1, 1, 1, 2), (1, 1, 3, 4), (3, 4, 0, 0)]
    table = read_table(save_book(tmp_path / f"t.{suffix}", rows, merges))
    assert table.names == ("Series", "Test V", "w", "Model V", "d")
    assert table.texts("Series") == ["Kani", "Kani"]
    assert table.numbers("Model d").tolist() == [4, 8]
    with pytest.raises(InputError, match='may mean "Test V" or "Model V"'):
        table.numbers("V")


def test_every_row_left_out_has_its_number_and_reason(text_table):
    table = text_table("Title\nid,a,b\n,mm,kN\nx,1,2\n\nPart 2\nid,a,b\ny,3,4\nTotal,4,6\n* note")
    assert (table.rows, table.units["b"]) == ([4, 8], "kN")
    reasons = [(1, "above"), (3, "units"), (5, "empty"), (6, "note"), (7, "again"), (9, "totals")]
    for skipped, (row, word) in zip(table.skipped, [*reasons, (10, "note")], strict=True):
        assert skipped.row == row and word in skipped.reason


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("a;b\n1,234;0,5\n2;3", {}, [1.234, 2]),
        ("a;b\n1.234;0,5\n2;3", {}, [1234, 2]),
        ('a,b\n"1,234",0.5\n2,3', {}, [1234, 2]),
        ("a,b\n1.234,5\n2,3", {}, [1.234, 2]),
        ("a;b\n1,234;5\n2;3", {"decimal": "comma"}, [1.234, 2]),
        ("a\n1,05\n0,98", {}, [1.05, 0.98]),
        ("a  b\n 1.5  2 \n 3  4", {}, [1.5, 3]),
        ("sep=;\na;b\n−１．５;1\n2 %;1", {}, [-1.5, 0.02]),
        ("1,2\n3,4", {"header_row": 0}, [1, 3]),
        ("a,2019,2020\n1,2,3", {"header_row": 1}, [1]),
        ("名;a\n试验;1".encode("gbk"), {"encoding": "gbk"}, [1]),
        ("a,b\ntonf,kgf\n1,2", {}, [1]),
        ("id,a,b\nx,1,2\ny,3,4\nz,5,6\n,9,12", {}, [1, 3, 5]),
        ("A [kN],b\n1,2", {}, [1]),
    ],
)
def test_what_the_file_or_an_option_settles(text_table, text, options, values):
    assert text_table(text, **options).numbers("a").tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\n"1,234",5\n2,3', r'cell A2: "1,234" may be 1234 or 1.234'),
        ("a;b\n1.234;5\n2;3", "does not settle"),
        ("a\tb\n1.234\t5\n987\t3", "does not settle"),
        ("a;b\n1,234;5\n2,5;3\n2.5;3", "does not settle"),
        ("b;a\n1;2\n1;12,5 kN?", r'cell B3: "12,5 kN\?" is not a number'),
        ("a,b\n1 kN,2 kN\n3,4\n5,6", 'cell A2: "1 kN"'),
        ("a,b\n1,2\n10³,2", "is not a number"),
        ("a,b\n1,2\n1,5,2\n3,4", "row 3 runs to column C"),
        ('a,b,c\n1,2,"x\n3,4,y\n5,6,z', "row 2: a quotation mark"),
        ("a,a\n1,2", '"a @A" or "a @B"'),
        ("aa,b\n1,2", 'Did you mean "aa"'),
        ("1,2\n3,4\n5,6", "no header"),
        ("", "is empty"),
        ("a,b\n", "no rows of data"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\xd0\xcf\x11\xe0broken", "damaged"),
        (bytes(range(256)), "not a table"),
    ],
)
def test_a_fault_is_named(text_table, text, message):
    with pytest.raises(InputError, match=message):
        text_table(text).numbers("a")


def test_a_code_page_is_read_and_owned_up_to(text_table):
    table = text_table("Stütze;V\nMüller;1,5".encode("cp1252"))
    assert table.texts("Stütze") == ["Müller"]
    assert "Windows-1252" in table.warnings[0]


def test_a_formula_without_a_value_is_no_empty_cell(tmp_path):
    table = read_table(save_book(tmp_path / "t.xlsx", [["a", "b"], [1, "=A2*2"], [2, "=A3*2"]]))
    assert table.numbers("a").tolist() == [1, 2]
    with pytest.raises(InputError, match='sheet "Tests", cell B2: this formula has no stored'):
        table.numbers("b")


def test_the_sheet_is_chosen_by_name_or_by_its_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name in "xy":
        sheet = book.create_sheet(f"Sheet {name}")
        sheet.append([name, "n"])
        sheet.append([1, 2])
    book.save(path := tmp_path / "t.xlsx")
    assert read_table(path).sheet == "Sheet x"
    assert read_table(path, columns=["y"]).sheet == read_table(path, sheet="sheet Y").sheet
    with pytest.raises(InputError, match="no sheet"):
        read_table(path, sheet="z")


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(tmp_path / "big.csv")
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 1_000_000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", b" " * 2_000_000)
    with pytest.raises(InputError, match="unpacks to 2 MB"):
        read_table(tmp_path / "big.xlsx")


def test_written_text_stays_text_and_reads_back(tmp_path):
    texts = ["=SUM(A1)", "+1+1", "-x", "@x", "a;=1", "#N/A"]
    for name in ("t.csv", "t.xlsx"):
        write_table(tmp_path / name, ["=name", "x"], [[text, np.float64(-0.1)] for text in texts])
        table = read_table(tmp_path / name)
        assert (table.texts("=name"), table.values("x")) == (texts, [-0.1] * 6)
    assert {c.data_type for c in openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]} == {"s"}
    lines = (tmp_path / "t.csv").read_text("utf-8-sig").splitlines()
    assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(lines))
