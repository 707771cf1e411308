"""The laws of soil, by the names that a case file gives them."""

from importlib import import_module
from typing import Any

# Each one's file and class.
LAWS = {
    "mohr_coulomb": "mohr_coulomb.MohrCoulomb",
}


def law_named(name: str) -> Any:
    module, _, kind = LAWS[name].partition(".")
    return getattr(import_module(f"{__name__}.{module}"), kind)
