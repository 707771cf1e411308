"""Undrained shear strength from cone resistance: su = (qt − σv) / Nkt."""

import numpy as np

from ...base.errors import InputError
from .sounding import Array, Sounding

NKT, NKT_COV = 15.0, 0.15
UNIT_WEIGHT = 18.0  # kN/m³
AREA_RATIO = 0.8  # of a cone whose file gives none


def corrected_resistance(sounding: Sounding) -> Array:
    """qt in MPa: the file's own, or else qc + (1 − a) u2, or else qc."""
    columns = sounding.columns
    qt = sounding.qc
    if "u2" in columns and (read := ~np.isnan(columns["u2"])).any():
        # Across a void, so that a missing pore pressure puts no step in the profile.
        u2 = np.interp(sounding.depths, sounding.depths[read], columns["u2"][read])
        qt = qt + (1 - area_ratios(sounding)[0]) * np.where(read, columns["u2"], u2)
    return np.where(np.isnan(columns["qt"]), qt, columns["qt"]) if "qt" in columns else qt


def area_ratios(sounding: Sounding) -> tuple[Array, bool]:
    """The net area ratio at each reading, and whether any had to be assumed."""
    given = sounding.columns.get("area_ratio", np.full(len(sounding), sounding.area_ratio or 0.0))
    valid = (given > 0) & (given <= 1)
    return np.where(valid, given, AREA_RATIO), not valid.all()


def gives_strength(sounding: Sounding) -> bool:
    """Whether the file has su itself, so that Nkt plays no part."""
    return "su" in sounding.columns and bool(np.isnan(corrected_resistance(sounding)).all())


def undrained_strength(
    sounding: Sounding, nkt: float = NKT, unit_weight: float = UNIT_WEIGHT
) -> Array:
    """su in kPa at each reading; NaN where it is void or above the pre-drilled depth.

    σv is the unit weight times the depth. A table with su and no cone resistance gives its su.
    The result is negative where the cone bore less than σv.
    """
    if gives_strength(sounding):
        su = sounding.columns["su"]
    else:
        su = (1000 * corrected_resistance(sounding) - unit_weight * sounding.depths) / nkt
    along = np.fmax(sounding.depths, sounding.columns.get("length", sounding.depths))
    return np.where(along < sounding.predrilled, np.nan, su)


def require_positive(sounding: Sounding, su: Array, fix: str) -> None:
    """Refuse strengths that no lognormal field can have. `su` is NaN at readings not in use."""
    if (bad := su <= 0).any():
        i = int(bad.argmax())
        more = f", and {bad.sum() - 1} more readings are not above 0" if bad.sum() > 1 else ""
        raise InputError(
            f"{sounding.place(i)}: the strength at a depth of {sounding.depths[i]:.4g} m is "
            f"{su[i]:.3g} kPa{more}. A lognormal field cannot be zero or negative. {fix}"
        )
