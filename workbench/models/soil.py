"""The quantities of soil, which slopes and footings share."""

from typing import Any

from ..base.quantity import Quantity

ANGLE: Any = {"least": 0, "hint": "in degrees, not radians", "by_tangent": True}

UNIT_WEIGHT = Quantity("unit weight", "kN/m³", above=0, usual=(3, 35), floor=0.01)
COHESION = Quantity("cohesion", "kPa", least=0, usual=(0, 2000), floor=0.01, resists=True)
FRICTION = Quantity(
    "friction angle", "°", below=80, usual=(1.6, 60), floor=0.01, **ANGLE, resists=True
)
DILATION = Quantity("dilation angle", "°", below=80, floor=0, **ANGLE)
