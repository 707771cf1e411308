"""The laws of soil, by the names that a case file gives them."""

from typing import Any

from .mohr_coulomb import MohrCoulomb

LAWS: dict[str, Any] = {
    "mohr_coulomb": MohrCoulomb,
}
