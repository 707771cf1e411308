"""Read the soundings, fit the layer's field, and gather the result."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.documents import FORMAT, strict, versions
from ...base.errors import InputError
from ...fields.estimation import Estimate, FieldFit, Profile, fit_field
from ...fields.estimation.profiles import FARTHEST, distances
from ...inputs.case.python import checked_options, plain
from ...inputs.soundings import Sounding, read_soundings
from ...inputs.soundings.behaviour import FINE_GRAINED, ZONES, classify
from ...inputs.soundings.strength import AREA_RATIO, area_ratios, gives_strength
from ..outcome import Delivery, Outcome, as_arguments
from .layer import Layer, Mask, select
from .options import Options
from .variables import Block, variables_block

_COARSE_SHARE = 0.1  # of a fine-grained layer's readings: seams, and a crust near the surface
_SEAM = 5  # readings
_WIDEST_COV = 0.6
_MOST_SKEW = 1.0
_SPIKE = 6.0  # standard deviations
_ONE_LAYER = "Choose one layer with --depths or --levels."


@dataclass(frozen=True, eq=False)
class Analysis:
    options: Options
    layer: Layer
    fit: FieldFit

    @cached_property
    def residuals(self) -> list[Profile]:
        """The normal field and the noise, in each profile."""
        profiles = self.layer.profiles.values()
        return [replace(p, values=self.fit.residuals(p.depths, p.values)) for p in profiles]

    @cached_property
    def skewness(self) -> float | None:
        values = np.concatenate([p.values for p in self.residuals])
        if (std := values.std()) < 1e-9:
            return None
        return float(np.mean(((values - values.mean()) / std) ** 3))

    @cached_property
    def block(self) -> Block:
        return variables_block(self.fit, self.layer, self.options)

    @cached_property
    def warnings(self) -> list[str]:
        return [*self.layer.warnings, *self.fit.warnings, *self._doubts(), *self._assumptions()]

    @cached_property
    def field(self) -> dict[str, Any]:
        fit = self.fit
        estimates = {
            "mean": fit.mean,
            "gradient": fit.gradient,
            "std": fit.std,
            "cov": fit.cov,
            "noise": fit.noise,
            "vertical_scale": fit.vertical_scale,
            "horizontal_scale": fit.horizontal_scale,
        }
        if fit.distribution == "lognormal":
            estimates["log_std"] = fit.std
            estimates["std"] = Estimate((fit.cov.value or 0) * (fit.mean.value or 0))
        return {
            "distribution": fit.distribution,
            "trend": fit.trend,
            "correlation": fit.model,
            "depth_range": list(fit.depth_range),
            "top_level": self.layer.top,
            **{k: v for name, found in estimates.items() for k, v in _flat(name, found).items()},
            "skewness": self.skewness,
            "models": [asdict(model) for model in fit.models],
        }

    @cached_property
    def soundings(self) -> list[dict[str, Any]]:
        return list(map(_described, self.layer.soundings, self.layer.used))

    @cached_property
    def zones(self) -> list[np.ndarray]:
        """The soil behaviour type of each sounding's readings; 0 where they are strengths."""
        weight = self.options.cone()["unit_weight"]
        return [
            np.zeros(len(s), np.intp) if gives_strength(s) else classify(s, weight).zones
            for s in self.layer.soundings
        ]

    @cached_property
    def behaviour(self) -> dict[str, float]:
        """Each type's share of the classified readings in the layer, the largest first."""
        zones = np.concatenate([z[m] for z, m in zip(self.zones, self.layer.used, strict=True)])
        counted = Counter(zones[zones > 0].tolist())
        return {ZONES[zone]: count / counted.total() for zone, count in counted.most_common()}

    def _seams(self) -> Iterator[str]:
        """Coarse soil that is much stronger than the rest, however little of it there is."""
        layer = self.layer
        usual = np.median(np.concatenate([p.values for p in layer.profiles.values()]))
        for k, profile in layer.profiles.items():
            sounding, zones = layer.soundings[k], self.zones[k][layer.used[k]]
            coarse = (zones > 0) & ~np.isin(zones, FINE_GRAINED) & (profile.values > 3 * usual)
            if len(depths := sounding.depths[layer.used[k]][coarse]) >= _SEAM:
                yield (
                    f'"{sounding.name}" behaves as sand between {depths[0]:.1f} and '
                    f"{depths[-1]:.1f} m"
                )

    def _doubts(self) -> Iterator[str]:
        layer, fit = self.layer, self.fit
        cones = [(layer.soundings[k], layer.used[k]) for k in layer.profiles]
        fine = [ZONES[zone] for zone in FINE_GRAINED]
        coarse = {name: share for name, share in self.behaviour.items() if name not in fine}
        if sum(coarse.values()) > _COARSE_SHARE:
            guessed = ", judged without fs" * any("fs" not in s.columns for s, _ in cones)
            yield (
                f"The layer is not fine-grained: {100 * sum(coarse.values()):.0f} % of its "
                f"readings behave as {' or '.join(list(coarse)[:2])}{guessed}. Such soil drains, "
                f"and has no undrained strength. {_ONE_LAYER}"
            )
        elif seams := [*self._seams()]:
            yield f"{', and '.join(seams[:3])}. That can distort the whole fit. {_ONE_LAYER}"
        elif (fit.cov.value or 0) > _WIDEST_COV:
            yield f"A CoV of {fit.cov.value:.2f} is more than one soil usually has. {_ONE_LAYER}"
        elif abs(self.skewness or 0) > _MOST_SKEW:
            yield (
                f"The scatter is not {fit.distribution}: the residuals have a skewness of "
                f"{self.skewness:.1f}. Look at the report's probability plot. Try the other "
                "--distribution, or a thinner layer."
            )
        spread = max(float(np.concatenate([p.values for p in self.residuals]).std()), 1e-6)
        for (sounding, used), profile in zip(cones, self.residuals, strict=True):
            if (size := np.abs(profile.values) / spread).max() > _SPIKE:
                yield (
                    f"{sounding.place(np.flatnonzero(used)[size.argmax()])}: this reading is "
                    f"{size.max():.0f} standard deviations from the trend, and may distort the "
                    "scales. If it is a stone or a fault, make it void."
                )
            if {"u2", "qt"} & set(sounding.columns) == {"u2"} and area_ratios(sounding)[1]:
                yield f'"{sounding.name}" gives no net area ratio, so qt assumes {AREA_RATIO}.'
        if len(cones) == 1 and fit.vertical_scale.value is not None:
            yield (
                "The fit rests on one sounding. If the layer is only a few true scales thick, a "
                "calm stretch makes the mean's interval too narrow. Add another sounding."
            )
        apart = distances(list(layer.profiles.values()))
        np.fill_diagonal(apart, np.inf)
        nearest = apart.min(axis=1)
        if remote := int((np.isfinite(nearest) & (nearest > FARTHEST)).sum()):
            yield (
                f"{remote} of the soundings stand over {FARTHEST:g} m from any other. All were "
                "fitted as one soil: check that they are of one site."
            )

    def _assumptions(self) -> Iterator[str]:
        """What the [variables] hold that did not come from the soundings."""
        if self.fit.vertical_scale.value is None:
            yield (
                "No scale of fluctuation can be told, so the variables have no field, and do not "
                "allow for the error of the mean."
            )
        elif self.fit.horizontal_scale.value is None:
            yield "The horizontal scale cannot be told, so the variables assume that it is inf."
        if self.fit.trend != "constant":
            yield (
                f"The strength changes with depth: in the case, set {self.options.name}_top to "
                "the y from which depth counts."
            )


@dataclass(frozen=True, kw_only=True)
class Site(Outcome):
    """docs/site.md describes the attributes."""

    status: str
    soundings: list[dict[str, Any]]
    cone: dict[str, float] | None
    field: dict[str, Any]
    variables: str
    strength: str
    warnings: list[str]
    versions: dict[str, str]
    behaviour: dict[str, float] | None = None

    _kind = "site"

    def _rows(self) -> Any:
        return self.soundings

    def _document(self) -> dict[str, Any]:
        own = {k: x for k, x in asdict(self).items() if k != "behaviour" or x is not None}
        return {"format": FORMAT, **strict(own)}


def site(
    soundings: Any,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Site:
    """Fit a field to one file of soundings or a list of them, as the command does.

    The options are its flags, such as `depths=(2, 9)`, and `column={"qc": "Tip"}`.
    """
    files, given = plain(soundings), plain(options)
    if isinstance(given.get("column"), dict):
        given["column"] = [f"{quantity}={name}" for quantity, name in given["column"].items()]
    files = [files] if isinstance(files, str) else plain(list(files))
    if not files or not all(isinstance(file, str) for file in files):
        raise InputError("soundings: give the path of a file, or a list of paths.")
    with as_arguments():
        return fit_site(files, checked_options(Options, given), Delivery.to(out, overwrite))


def fit_site(files: Sequence[str], options: Options, delivery: Delivery) -> Site:
    found = analyse(files, options)
    fitted = Site(
        status="converged" if found.fit.converged else "not_converged",
        soundings=found.soundings,
        cone=options.cone() if found.layer.by_cone else None,
        field=found.field,
        variables=found.block.text,
        strength=found.block.strength,
        warnings=found.warnings,
        versions=versions(),
        behaviour=found.behaviour or None,
    )
    delivery.finish(fitted._with("site", found, files), delivery.folder("site", fitted))
    return fitted


def analyse(files: Sequence[str], options: Options) -> Analysis:
    soundings = [s for file in files for s in read_soundings(file, **options.of_tables())]
    layer = select(soundings, options)
    profiles = list(layer.profiles.values())
    one_depth = np.ptp(np.concatenate([p.depths for p in profiles])) == 0
    if one_depth and options.trend not in ("auto", "constant"):
        raise InputError("--trend: the layer's readings are all at one depth. Make it constant.")
    fit = fit_field(
        profiles, distribution=options.distribution, trend=options.trend, model=options.correlation
    )
    return Analysis(options, layer, fit)


def _flat(name: str, found: Estimate) -> dict[str, Any]:
    flat = {name: found.value, f"{name}_interval": found.interval and list(found.interval)}
    return flat | ({f"{name}_reason": found.reason} if name.endswith("scale") else {})


def _described(sounding: Sounding, used: Mask) -> dict[str, Any]:
    strongest = float(np.fmax.reduce(sounding.qc))
    return {
        "name": sounding.name,
        "file": sounding.file,
        "readings": len(sounding),
        "used": int(used.sum()),
        "depth_range": sounding.depths[[0, -1]].tolist(),
        "qc_max": None if math.isnan(strongest) else strongest,
        "position": sounding.position and list(map(float, sounding.position)),
        "surface": sounding.surface,
        "predrilled": sounding.predrilled,
    }
