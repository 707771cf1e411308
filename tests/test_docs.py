"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from betafield.inputs.case.source import read
from docs.quantities import BUILT_IN, rewritten_pages

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
FILE = re.compile(r"[\w./*-]+\.(toml|csv|xlsx?|gef|xml|ags|msh|vtu)")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.S | re.M)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    split = (shlex.split(line, comments=True) for line in lines if line.startswith("betafield "))
    # The tests of studies start a scheduler of their own.
    return [words[1:] for words in split if "--scheduler" not in words]


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", PAGES[page], flags=re.S | re.M)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    for code in blocks(page, "python"):
        exec(compile(code, page, "exec"), names)
    assert set(names) - {"__name__", "__builtins__"}


@pytest.mark.parametrize("page", pages_with("toml"))
def test_case_file_examples_are_toml_and_whole_ones_are_valid(page, cli):
    for text in blocks(page, "toml"):
        tables = tomllib.loads(text)
        assert tables
        names_files = FILE.search(text) or re.search(r"\.(py|json)\b", text)
        if {"variables", "limit_state"} <= set(tables) and not names_files:
            Path("example.toml").write_text(text, encoding="utf-8")
            checked = cli("check", "example.toml")
            assert checked.status == 0, checked.err


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_commands_run(page, cli):
    """A model is run at its means, to be quick. A command on the reader's own file must get as far
    as missing that file."""
    for words in commands(page):
        missing = [
            word for word in words[1:2] if FILE.fullmatch(word) and not list(Path().glob(word))
        ]
        if words[0] == "run" and not missing and "model" in read(words[1]).tables:
            words += ["--set", 'method={name="deterministic"}']
        done = cli(*words)
        if missing:
            assert done.status == 2 and missing[0] in done.err, (words, done.err)
        else:
            assert done.status == 0, (words, done.err)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / (file or Path(page).name)
        assert target.exists(), file
        if anchor:
            assert anchor in anchors(target.resolve().relative_to(ROOT.resolve()).as_posix())


def test_the_notebook_runs_and_shows_its_results(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in data for data in shown) == 3
    pages = [data["text/html"] for data in shown if "text/html" in data]
    assert ["The failure probability is" in page for page in pages] == [True, False, True]
    assert "sliding_volume" in pages[1]
    (printed,) = (output.text for output in outputs if output.output_type == "stream")
    assert len(set(re.findall(r"0\.\d+", printed))) == 1


def test_the_tables_of_quantities_are_those_that_the_models_declare():
    assert {name: text for name, text in rewritten_pages() if text != PAGES[name]} == {}
    assert sum(text.count("<!-- quantities:") for text in PAGES.values()) == len(BUILT_IN)


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\((docs/[^)#]*)", PAGES["README.md"]))
    assert {page for page in PAGES if page.count("/") == 1} <= listed
