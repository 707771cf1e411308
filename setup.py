"""The source folders as one package, so that a new folder needs no entry here."""

from setuptools import find_packages, setup

FOLDERS = {"betafield": "workbench"} | {
    f"betafield.{name}": name for name in ("cases", "fem", "fields", "reliability")
}
inner = [f"{top}.{name}" for top, folder in FOLDERS.items() for name in find_packages(folder)]
setup(package_dir=FOLDERS, packages=[*FOLDERS, *inner])
