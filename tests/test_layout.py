import ast
import shutil
import subprocess
import sys
import zipfile
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LIBRARIES = ("fields", "fem", "reliability", "cases")


def imports_of(path):
    package = ".".join(["betafield", *path.relative_to(ROOT).parts[:-1]])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_imports_nothing_else_of_ours_and_draws_nothing(library):
    names = {name for path in (ROOT / library).rglob("*.py") for name in imports_of(path)}
    ours = {name for name in names if name.split(".")[0] == "betafield"}
    assert {name for name in ours if not name.startswith(f"betafield.{library}.")} == set()
    assert not {name.split(".")[0] for name in names} & {"matplotlib", "rich", "typer", "tomllib"}


def test_help_loads_no_numerical_library():
    script = "import sys, betafield.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"numpy", "scipy", "numba", "matplotlib", "pydantic"}


def test_the_wheel_holds_every_source_file_case_and_template(tmp_path):
    wanted, source = set(), tmp_path / "source"
    for folder in (*LIBRARIES, "workbench"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        home = Path("betafield", "" if folder == "workbench" else folder)
        files = [path for path in (source / folder).rglob("*") if path.is_file()]
        wanted |= {(home / path.relative_to(source / folder)).as_posix() for path in files}
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()
