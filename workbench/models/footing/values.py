"""The range of each of a footing's values, and the rule for realisations that leave it."""

from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...base.operations import Array

_FLOOR = 0.01  # of the value with the variables at their means


class Quantity(NamedTuple):
    label: str
    unit: str
    usual: tuple[float, float]  # a mean outside this, other than 0, suggests a wrong unit
    most: float = np.inf
    zero: bool = True  # whether it may be 0

    def check(self, key: str, means: Array, centres: Array) -> list[str]:
        good = np.isfinite(means) & (means <= self.most) & (means >= 0 if self.zero else means > 0)
        if not good.all():
            first = int(np.argmin(good))
            where = " at x = {:.3g}, y = {:.3g}".format(*centres[first]) if means.size > 1 else ""
            least = "0 or more" if self.zero else "greater than 0"
            most = f" and at most {self.most:g}" if self.most < np.inf else ""
            raise InputError(
                f"model.{key}: must be {least}{most}, but with any variables at their means it is "
                f"{means[first]:g}{where}."
            )
        if means.any() and not self.usual[0] <= means.mean() <= self.usual[1]:
            return [
                f"model.{key} is {means.mean():g} on average, which is unusual for a footing on "
                f"soil. Check that it is {f'in {self.unit}' if self.unit else 'a plain ratio'}."
            ]
        return []

    def held(self, values: Array, means: Array) -> Array:
        return np.clip(values, _FLOOR * means, self.most)

    @property
    def rule(self) -> str:
        above = f", or rose above {self.most:g}," if self.most < np.inf else ""
        return (
            f"The {self.label} fell below 1 % of its value at the means{above} somewhere in "
            "{count} of {total} realisations, and was held at that limit there. If that is not "
            "meant, use a law that stays in range, such as the lognormal or the beta."
        )


QUANTITIES = {
    "youngs_modulus": Quantity("Young's modulus", "kPa", (500, 1e6), zero=False),
    "poissons_ratio": Quantity("Poisson's ratio", "", (0, 0.5), most=0.499),
    "cohesion": Quantity("cohesion", "kPa", (0.5, 2000)),
    "friction_angle": Quantity("friction angle", "degrees", (1.6, 60), most=60),
    "dilation_angle": Quantity("dilation angle", "degrees", (0.8, 60), most=60),
    "unit_weight": Quantity("unit weight", "kN/m³", (3, 35)),
    "k0": Quantity("K0", "", (0.15, 4)),
    "surcharge": Quantity("surcharge", "kPa", (0.5, 1000)),
    "pressure": Quantity("net pressure", "kPa", (2, 10_000), zero=False),
}
