"""The last release, installed beside the checkout, for benchmarks that compare with it."""

import io
import subprocess
import sys
import tarfile
from importlib.metadata import version
from pathlib import Path

COMMIT = "0bc7632"
ROOT = Path(__file__).parents[1]


def release_python():
    """The Python of an environment that has the release, with this one's numerical libraries."""
    home = ROOT / f".venv-{COMMIT}"
    python = home / Path(sys.executable).relative_to(sys.prefix)
    if not (home / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(home / "source", filter="data")
        same = [f"{name}=={version(name)}" for name in ("numpy", "scipy", "numba", "scikit-fem")]
        subprocess.run([python, "-m", "pip", "install", "-q", home / "source", *same], check=True)
        (home / "installed").touch()
    return python
