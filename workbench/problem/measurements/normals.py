"""From readings in their own units to measurements of a field's underlying normal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.errors import InputError
from ...base.operations import Array
from ...inputs.case.measurements import MeasurementsSection
from ...inputs.measurements import Readings

# The reading that each normal value would give at each point.
Response = Callable[[Array, Array], Array]

_RANGE = 8.0  # standard deviations, beyond which many laws cannot be evaluated
_STEP = 1e-4
_ONE_POINT = 1e-6  # m
_SAME = 1e-3  # standard deviations of the field
_FAR_APART = 6.0  # standard deviations of the noise


@dataclass(frozen=True, eq=False)
class Normals:
    """Measurements of the normal under `field`. `first` is each one's first reading."""

    field: str
    readings: Readings
    first: np.ndarray
    points: Array
    values: Array
    noise: Array  # variances

    def averaged(self, step: float) -> "Normals":
        """Over steps of a sounding's depth, each of which is then taken as one point."""
        if self.readings.sounding is None:
            return self
        steps = np.floor((self.points[0, -1] - self.points[:, -1]) / step + 1e-6)
        _, first, count = np.unique(steps, return_index=True, return_counts=True)
        points, values, noise = (
            np.add.reduceat(x, first) for x in (self.points, self.values, self.noise)
        )
        averages = points / count[:, None], values / count, noise / count**2
        return Normals(self.field, self.readings, first, *averages)


def to_normals(
    field: str, readings: Readings, table: MeasurementsSection, response: Response, law: str
) -> Normals:
    points, wanted = readings.points, readings.values
    low, high = np.full(len(wanted), -_RANGE), np.full(len(wanted), _RANGE)
    trials = np.array([response(low + z, points) for z in np.linspace(0, 2 * _RANGE, 33)])
    rising = trials[-1] > trials[0]
    steady = (np.diff(trials, axis=0) * np.where(rising, 1, -1) >= 0).all(axis=0)
    for i in np.flatnonzero(~steady | (trials[0] == trials[-1]))[:1]:
        raise InputError(
            f'{readings.place(i)}: "{table.of}" does not rise or fall steadily with {field} '
            "here, so the reading does not tell the field's value. Change the formula."
        )
    least, most = trials.min(axis=0), trials.max(axis=0)
    if len(beyond := np.flatnonzero((wanted <= least) | (wanted >= most))):
        raise InputError(_beyond(readings, beyond, field, law, least, most))
    for _ in range(50):
        z = (low + high) / 2
        above = (response(z, points) > wanted) == rising
        low, high = np.where(above, low, z), np.where(above, z, high)
    error = (table.noise_std or 0.0) + (table.noise_cov or 0.0) * wanted
    slope = (response(z + _STEP, points) - response(z - _STEP, points)) / (2 * _STEP)
    noise = (error / np.maximum(np.abs(slope), 1e-12 * (most - least))) ** 2
    return Normals(field, readings, np.arange(len(z)), points, z, noise)


def _beyond(
    readings: Readings, beyond: np.ndarray, field: str, law: str, least: Array, most: Array
) -> str:
    negative = beyond[readings.values[beyond] <= 0] if law == "lognormal" else beyond[:0]
    i = int((negative if len(negative) and least[negative[0]] > 0 else beyond)[0])
    value = readings.values[i]
    if len(negative) and value <= 0 < least[i]:
        fault = f"cannot be of the lognormal field {field}, which is above 0"
    else:
        fault = f"is beyond the {law} field {field}, which gives {least[i]:.4g} to {most[i]:.4g}"
    others = f", and {len(beyond) - 1} more readings are out of its range" * (len(beyond) > 1)
    if readings.sounding is None:
        return f"{readings.place(i)}: {value:.4g} {fault}{others}. Correct it, or the field's law."
    return (
        f"{readings.place(i)}: the strength of {value:.4g} kPa at a level of "
        f"{readings.points[i, -1]:.4g} m {fault}{others}. Correct the reading or the field's law, "
        "or keep to the soil with depths or levels."
    )


def check_repeats(parts: Sequence[Normals]) -> list[str]:
    """Refuse exact readings that differ at one point, and warn of noisy ones that differ widely."""
    warnings = []
    for field in dict.fromkeys(part.field for part in parts):
        own = [part for part in parts if part.field == field]
        places = np.vstack(
            [np.c_[p.points, np.full(len(p.values), p.readings.offset)] for p in own]
        )
        z = np.concatenate([part.values for part in own])
        noise = np.concatenate([part.noise for part in own])
        site = np.unique(np.round(places / _ONE_POINT), axis=0, return_inverse=True)[1].ravel()
        order = np.lexsort((noise, site))
        a, b = order[:-1], order[1:]
        spread = np.sqrt(noise[a] + noise[b])
        apart = (site[a] == site[b]) & (np.abs(z[a] - z[b]) > _SAME + _FAR_APART * spread)
        for k in np.flatnonzero(apart & (spread == 0))[:1]:
            raise conflict(own, a[k], b[k], "at the same point")
        for k in np.flatnonzero(apart)[:1]:
            warnings.append(
                f"{_both(own, a[k], b[k], 'at the same point')}, by far more than their noise "
                "allows. Both were used: check them, and the noise."
            )
    return warnings


def conflict(parts: Sequence[Normals], first: int, second: int, where: str) -> ValueError:
    """Of two measurements, by their positions among those of all the parts."""
    return ValueError(
        f"{_both(parts, first, second, where)}. Both are taken as exact. Remove one, or allow for "
        "their error with noise_cov or noise_std."
    )


def _both(parts: Sequence[Normals], first: int, second: int, where: str) -> str:
    every = [(part.readings, int(i)) for part in parts for i in part.first]
    (a, i), (b, j) = every[min(first, second)], every[max(first, second)]
    return (
        f"{b.place(j)}: the value {b.values[j]:.6g} conflicts with {a.values[i]:.6g} {where}, "
        f"from {a.place(i)}"
    )
