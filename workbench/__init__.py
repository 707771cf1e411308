"""Betafield: how likely a slope or structure is to fail when its material varies in space."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING, Any

from .tasks.outcome import Outcome

if TYPE_CHECKING:
    from .base.errors import InputError
    from .tasks.calibration.analysis import calibrate
    from .tasks.check import check
    from .tasks.field.result import field
    from .tasks.load import load
    from .tasks.result import Result
    from .tasks.run import run
    from .tasks.site.analysis import site

__all__ = ["InputError", "Outcome", "Result", "calibrate", "check", "field", "load", "run", "site"]

# Imported on first use, so that --help is quick and each library can be used without the others.
_HOMES = {
    "InputError": "base.errors",
    "Result": "tasks.result",
    "run": "tasks.run",
    "calibrate": "tasks.calibration.analysis",
    "check": "tasks.check",
    "field": "tasks.field.result",
    "load": "tasks.load",
    "site": "tasks.site.analysis",
}
# Import paths that a release had, with the modules that they stand for.
_MOVED = {
    "calibration": "tasks.calibration",
    "calibration.models": "tasks.calibration.models",
    "calibration.report": "report.calibration",
    "fem.sections": "fem.meshes",
    "site": "tasks.site",
    "site.report": "report.site",
    "site.soundings": "inputs.soundings",
    "tables": "inputs.tables",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("betafield")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in ("fem", "fields", "reliability"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "fem", "fields", "reliability"]


class _Moved:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        known = name.startswith(f"{__name__}.") and name.partition(".")[2] in _MOVED
        return ModuleSpec(name, self, is_package=True) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> Any:
        # The import takes the attribute `betafield.site`, which must go on being the function.
        return __getattr__("site") if spec.name == f"{__name__}.site" else None

    def exec_module(self, module: Any) -> None:
        home = import_module(f"{__name__}.{_MOVED[module.__spec__.name.partition('.')[2]]}")
        names = getattr(home, "__all__", [])
        vars(module).update({name: getattr(home, name) for name in names}, __all__=names)


Outcome._report = lambda: import_module(f"{__name__}.report")
sys.meta_path.insert(0, _Moved())  # type: ignore[arg-type]
