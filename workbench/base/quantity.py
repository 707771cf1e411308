"""A model's input or output: its name, its unit, and the values that it may take."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .operations import Array


@dataclass(frozen=True)
class Quantity:
    """With the variables at their means it must be in range, or the case is refused."""

    label: str
    unit: str = ""
    _: KW_ONLY
    above: float | None = None
    least: float | None = None
    most: float | None = None
    below: float | None = None
    # A mean outside the first is refused as a wrong unit, and one outside the second is warned of.
    possible: tuple[float, float] | None = None
    usual: tuple[float, float] | None = None
    hint: str = ""  # how to give it, where the unit does not say enough
    # A realisation is held between this share of the value at the means and the top of the range.
    floor: float | None = None
    single: bool = False  # it may not vary in space
    by_tangent: bool = False  # an angle in degrees, whose tangent a partial factor divides
    by_logarithm: bool = False  # only its ratios matter
    resists: bool = False  # a strength, and no load
    whole: bool = False  # a strength that the factor of safety does not divide
    mesh_error: float | None = None  # of an output: the relative change that calls for a warning
    of_failures: bool = False  # of an output: the result gives its fractiles among the failures
    categories: tuple[str, ...] = ()  # of an output that is a code: the names of 1, 2, ...

    @property
    def heading(self) -> str:
        return self.label[:1].upper() + self.label[1:] + f" ({self.unit})" * bool(self.unit)

    @property
    def range(self) -> str:
        ends = (
            ("greater than {:g}", self.above),
            ("{:g} or more", self.least),
            ("at most {:g}", self.most),
            ("under {:g}", self.below),
        )
        return " and ".join(text.format(x) for text, x in ends if x is not None) or "finite"

    @property
    def ceiling(self) -> float:
        return next((x for x in (self.most, self.below) if x is not None), math.inf)

    def names(self, codes: Array) -> list[str]:
        """Each code's category, or "" for no value."""
        return [self.categories[int(x) - 1] if x >= 1 else "" for x in codes]

    def allows(self, values: Array) -> np.ndarray:
        good = np.isfinite(values)
        tests = (np.greater, np.greater_equal, np.less_equal, np.less)
        for test, end in zip(tests, (self.above, self.least, self.most, self.below), strict=True):
            good &= True if end is None else test(values, end)
        return good

    def doubt(self, means: Array) -> str | None:
        """What suggests a wrong unit, or a ValueError if that is certain. 0 is 0 in any unit."""
        if not means.any():
            return None
        mean = float(means[means != 0].mean())
        wanted = self.hint or (f"in {self.unit}" if self.unit else "as a plain ratio")
        if self.possible and not self.possible[0] <= mean <= self.possible[1]:
            raise ValueError(f"{mean:g} looks like the wrong unit. Give it {wanted}.")
        if self.usual and not self.usual[0] <= mean <= self.usual[1]:
            where = " on average" * bool(np.ptp(means))
            return f"is {mean:g}{where}, which is unusual. Check that it is given {wanted}."
        return None

    def held(self, values: Array, means: Array) -> Array:
        return values if self.floor is None else np.clip(values, self.floor * means, self.ceiling)

    @property
    def limits(self) -> str:
        """Those at which a realisation is held, in words."""
        low = f"below {100 * self.floor:g} % of its value at the means" if self.floor else "below 0"
        return low + (f", or above {self.ceiling:g}" if self.ceiling < math.inf else "")

    def shown(self, value: float | str, digits: int = 6) -> str:
        number = value if isinstance(value, str) else f"{float(f'{value:.{digits}g}'):.12g}"
        return f"{number}{'' if self.unit == '°' else ' '}{self.unit}".rstrip()
