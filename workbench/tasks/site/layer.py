"""The strengths that soundings read in one layer, as profiles to fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...fields.estimation import Profile
from ...inputs.soundings import Sounding
from ...inputs.soundings.strength import gives_strength, require_positive, undrained_strength
from . import plan
from .options import Options

Mask = NDArray[np.bool_]

_STRAYS = 0.01  # the share of a sounding's readings that may bear less than the overburden
_ENTRY = 0.5  # m, in which a cone may not yet be in the soil
_LARGEST = 1e6  # kPa
_WIDEST = 5.0  # the standard deviation of ln su; clay over dense sand has 3


@dataclass(frozen=True, eq=False)
class Layer:
    """A profile's depths are below the ground, or below `top` if the layer is between levels."""

    soundings: Sequence[Sounding]
    used: list[Mask]  # of each sounding's readings
    profiles: dict[int, Profile]  # by the sounding's index, if it has readings in use
    top: float | None
    ground: float | None  # the soundings' mean level
    by_cone: bool
    warnings: list[str]


def select(soundings: Sequence[Sounding], options: Options) -> Layer:
    warnings = [warning for sounding in soundings for warning in sounding.warnings]
    if not (by_cone := not all(map(gives_strength, soundings))):
        options.refuse_cone()
    if options.levels and isinstance(fault := plan.surfaces(soundings), str):
        raise InputError(f"{fault}, so --levels cannot find the layer in it. Use --depths.")
    cone = options.cone()
    strengths = [undrained_strength(s, cone["nkt"], cone["unit_weight"]) for s in soundings]
    used = []
    for k, (sounding, su) in enumerate(zip(soundings, strengths, strict=True)):
        inside = _inside(sounding, options) & ~np.isnan(su)
        if twin := next((s for s in soundings[:k] if _same(s, sounding)), None):
            warnings.append(
                f"{sounding.label} repeats {twin.place(0)}, so it was left out of the fit."
            )
            inside[:] = False
        elif not inside.any():
            warnings.append(f"{sounding.label} has no readings in the layer.")
        for i in np.flatnonzero(inside & (np.abs(su) > _LARGEST))[:1]:
            raise InputError(f"{sounding.place(i)}: no soil has {su[i]:g} kPa. Correct the value.")
        if options.distribution == "lognormal":
            inside = _positive(sounding, su, inside, warnings)
        used.append(inside)
    if not (indices := [k for k, inside in enumerate(used) if inside.any()]):
        raise InputError(_nothing_in_use(soundings[0], options))
    if options.distribution == "lognormal":
        _require_one_scale(
            soundings, [np.where(m, su, np.nan) for m, su in zip(used, strengths, strict=True)]
        )

    chosen = [soundings[k] for k in indices]
    levels, ground = plan.surfaces(chosen), None
    if isinstance(levels, str):
        if len(chosen) > 1 and any(s.surface is not None for s in chosen):
            warnings.append(f"{levels}, so the soundings were compared at equal depths.")
        levels = [0.0] * len(chosen)
    else:
        ground = float(np.mean(levels))
    top = max(options.levels) if options.levels else None
    profiles = {}
    for k, position, level in zip(indices, plan.positions(chosen, warnings), levels, strict=True):
        origin = level if top is None else top
        depths = soundings[k].depths[used[k]] + (origin - level)
        profiles[k] = Profile(depths, strengths[k][used[k]], position=position, surface=origin)
    return Layer(soundings, used, profiles, top, ground, by_cone, warnings)


def _inside(sounding: Sounding, options: Options) -> Mask:
    along = sounding.levels if options.levels else sounding.depths
    assert along is not None
    low, high = sorted(options.levels or options.depths or (-np.inf, np.inf))
    return (low - 1e-9 <= along) & (along <= high + 1e-9)


def _same(one: Sounding, other: Sounding) -> bool:
    """One test, given twice."""
    return (
        (one.position, len(one)) == (other.position, len(other))
        and np.allclose(one.depths, other.depths)
        and np.allclose(undrained_strength(one), undrained_strength(other), equal_nan=True)
    )


def _positive(sounding: Sounding, su: np.ndarray, inside: Mask, warnings: list[str]) -> Mask:
    """A cone bears nothing until it is in the soil, and may be unloaded while a rod is added."""
    if not (weak := inside & (su <= 0)).any():
        return inside
    fix = "Correct the reading, leave it out with --depths, or use --distribution normal."
    excused = np.zeros(len(su), dtype=bool)
    if not gives_strength(sounding):
        entering = (np.cumsum(su > 0) == 0) & (sounding.depths <= sounding.predrilled + _ENTRY)
        few = (weak & ~entering).sum() <= _STRAYS * inside.sum()
        excused = weak & (entering | (few & ~(sounding.qc < 0)))
        fix += " In a light soil such as peat, lower --unit-weight."
    require_positive(sounding, np.where(inside & ~excused, su, np.nan), fix)
    more = f", as at {weak.sum() - 1} more readings" * int(weak.sum() > 1)
    warnings.append(
        f"{sounding.place(int(weak.argmax()))}: the cone bore no more than the overburden{more}. "
        "A lognormal field cannot be zero or negative, so the fit leaves that out."
    )
    return inside & ~weak


def _require_one_scale(soundings: Sequence[Sounding], strengths: list[np.ndarray]) -> None:
    """`strengths` are NaN at the readings that are not in use."""
    every = np.concatenate(strengths)
    if np.nanstd(np.log(every)) > _WIDEST:
        least = np.nanmin(every)
        sounding, su = next(
            (s, su) for s, su in zip(soundings, strengths, strict=True) if least in su
        )
        raise InputError(
            f"{sounding.place(int(np.nanargmin(su)))}: the strengths run from {least:.3g} kPa here "
            f"to {np.nanmax(every):.3g} kPa, which no lognormal field of one soil does. Choose one "
            "layer with --depths or --levels, or use --distribution normal."
        )


def _nothing_in_use(sounding: Sounding, options: Options) -> str:
    if not (options.depths or options.levels):
        return f"{sounding.place(0)}: all readings are void or pre-drilled. Give other soundings."
    key, along = ("levels", sounding.levels) if options.levels else ("depths", sounding.depths)
    assert along is not None
    return (
        f'--{key}: no sounding has a usable reading there. "{sounding.name}" ({sounding.file}) '
        f"runs from {along[0]:.4g} to {along[-1]:.4g} m. Choose a layer that the soundings reach."
    )
