"""Systems of coordinates and datums, which the formats name each in their own way."""

import re
from typing import Any

# EPSG codes of latitude and longitude: ETRS89, WGS 84, ED50, NAD83, and Amersfoort.
_GEOGRAPHIC = (4258, 4937, 4326, 4979, 4230, 4269, 4289)
# GEF's own codes. Any other is taken as an EPSG code, which is what the Dutch register writes.
_GEF_SYSTEMS = {0: "", 1: "degrees", 31000: "EPSG:28992", 32000: "EPSG:31370"}
_GEF_SYSTEMS |= {code: f"GEF {code}" for code in (1000, 2000, 31001, 31002, 49000)}
_GEF_DATUMS = {0: "", 31000: "NAP", 32001: "TAW"}
# A code for a grid with its heights, such as 7415, names both.
_SYSTEMS = {
    "28992": "rd rdnew amersfoortrdnew 7415",
    "31370": "lambert72 6190",
    "27700": "osgb osgb36 bng britishnationalgrid 7405",
    "2157": "itm",
}
_DATUMS = {"nap": "5709 7415 28992", "taw": "5710 6190", "odn": "5701 7405 odnewlyn newlyn"}


def in_epsg(code: int, position: tuple[float, ...]) -> dict[str, Any]:
    """A sounding's position and coordinates. EPSG puts the latitude first, and we the longitude."""
    if code in _GEOGRAPHIC:
        ordered = position if abs(position[0]) > 90 else position[::-1]
        return {"position": ordered, "coordinates": "degrees"}
    return {"position": position, "coordinates": f"EPSG:{code}" if code else ""}


def in_gef(code: int, position: tuple[float, float]) -> dict[str, Any]:
    if code in _GEF_SYSTEMS:
        return {"position": position, "coordinates": _GEF_SYSTEMS[code]}
    return in_epsg(code, position)


def gef_datum(code: int) -> str:
    usual = datum_key(str(code))
    return _GEF_DATUMS.get(code, usual.upper() if usual in _DATUMS else f"GEF {code}")


def system_key(name: str) -> str:
    """Equal for the names of one system."""
    return _key(name, _SYSTEMS)


def datum_key(name: str) -> str:
    """Equal for the names of one datum."""
    return _key(name, _DATUMS)


def _key(name: str, known: dict[str, str]) -> str:
    plain = re.sub(r"[\W_]+", "", name.casefold()).removeprefix("epsg")
    return next((key for key, others in known.items() if plain in others.split()), plain)
