"""Numbers and units as the formats write them."""

import math
import re
import unicodedata

from ...base.errors import InputError

_METRES = {"m": 1.0, "cm": 0.01, "dm": 0.1, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
_METRES |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
_MEGAPASCALS = {
    **dict.fromkeys(("mpa", "megapascal", "mn/m2", "n/mm2"), 1.0),
    **dict.fromkeys(("kpa", "kilopascal", "kn/m2"), 1e-3),
    **dict.fromkeys(("pa", "n/m2"), 1e-6),
    **dict.fromkeys(("kg/cm2", "kgf/cm2"), 0.0980665),
    "bar": 0.1,
    "psi": 0.006894757293,
    "psf": 4.788025898e-5,
    "ksf": 0.04788025898,
    "tsf": 0.09576051796,  # short tons
}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "graden", "graad", "gr", "grd", "°"), 1.0)
_DEGREES["rad"] = 180 / math.pi

LENGTHS = ("depth", "length", "level", "surface", "x", "y", "predrilled")
PRESSURES = ("qc", "qt", "fs", "u1", "u2", "u3")
_FACTORS = {
    **dict.fromkeys(LENGTHS, _METRES),
    **dict.fromkeys(PRESSURES, _MEGAPASCALS),
    **dict.fromkeys(("inclination", "inclination_1", "inclination_2"), _DEGREES),
    "su": {unit: 1000 * factor for unit, factor in _MEGAPASCALS.items()},
}
UNITS = frozenset(unit for factors in _FACTORS.values() for unit in factors)
_ABOVE_DATUM = re.compile(r"m[+-]?(t\.?o\.?v\.?)?[+-]?(nap|taw|a?od|a?sl|msl|bgl|bs[bf]|mv|nh?n)")
# The Dutch register spells each unit out, as in "MPa (megaPascal)". A number there is a multiplier.
_GLOSSED = re.compile(r"([^()]+)\(([^()0-9]*)\)")
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")


def factor(quantity: str, unit: str, place: str) -> float:
    """What turns the quantity into a sounding's unit. No unit at all means that one."""
    spelt = re.sub(r"[\s^()\[\]]", "", unicodedata.normalize("NFKC", unit).lower())
    if quantity not in _FACTORS or spelt in ("", "-"):
        return 1.0
    spelt = "m" if _ABOVE_DATUM.fullmatch(spelt) else spelt
    if spelt in _FACTORS[quantity]:
        return _FACTORS[quantity][spelt]
    if glossed := _GLOSSED.fullmatch(unit.strip()):
        scale = factor(quantity, glossed[1].strip(), place)
        if _FACTORS[quantity].get(glossed[2].strip().lower(), scale) == scale:
            return scale
    if quantity.startswith("inclination"):
        return 1.0  # degrees have too many spellings to list, and nothing else is in use
    usual = "m, cm, mm or ft" if quantity in LENGTHS else "MPa, kPa, MN/m2, kN/m2, bar, psi or tsf"
    raise InputError(f'{place}: "{unit[:30]}" is not a known unit of {quantity}. Use {usual}.')


def number(text: str, place: str) -> float:
    """These formats have no thousands separators, so a comma can only be a decimal mark."""
    plain = text.strip().replace(",", ".").replace("−", "-")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.lower().replace("d", "e"))):
        return value
    raise InputError(f'{place}: "{text.strip()[:40]}" is not a number. Correct it.')
