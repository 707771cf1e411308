"""Put a calibration's figures into a case, so that the case then stands without that file."""

import json
import math
from pathlib import Path
from typing import Any, Literal

from ...base.errors import InputError, did_you_mean, in_file
from ...base.text import read_text
from .section import Section, validated

_LARGEST = 200_000_000


class Reference(Section):
    calibration: str  # its result.json, or the folder that holds it
    model: str | None = None
    group: str | None = None
    formula: Literal["lognormal", "student", "prior", "series"] | None = None


def with_calibrations(tables: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[str]]:
    """The tables with numbers in place of each reference, and notes of where they came from."""
    tables, notes = dict(tables), []
    variables, formats = tables.get("variables"), tables.get("safety_formats")
    for name, table in variables.items() if isinstance(variables, dict) else ():
        if isinstance(table, dict) and "calibration" in table:
            found = _Calibrated(table, f"variables.{name}", folder)
            tables["variables"] = {**tables["variables"], name: (law := found.law())}
            notes.append(
                f"{name} is lognormal with mean {law['mean']:.4g} and CoV {law['cov']:.3g}, "
                f"{found.origin}"
            )
    if isinstance(formats, dict) and isinstance(formats.get("gamma_rd"), dict):
        found = _Calibrated(formats["gamma_rd"], "safety_formats.gamma_rd", folder)
        tables["safety_formats"] = {**formats, "gamma_rd": found.gamma_rd}
        notes.append(f"γRd is {found.gamma_rd:.4g}, {found.origin}")
    return tables, notes


class _Calibrated:
    def __init__(self, table: dict[str, Any], place: str, folder: Path) -> None:
        reference = validated(Reference, table, place)
        path = folder / reference.calibration
        path = path / "result.json" if path.is_dir() else path
        with in_file(f"{place}.calibration: {path}"):
            text = read_text(path, _LARGEST)[0]
        try:
            self._take(json.loads(text), reference, place)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError):
            raise InputError(
                f"{place}.calibration: {path} is not the result of a calibration. Name the "
                "result.json that `betafield calibrate` wrote."
            ) from None

    def _take(self, result: Any, reference: Reference, place: str) -> None:
        models = result["models"]
        if reference.model is None and len(models) > 1:
            names = ", ".join(model["name"] for model in models)
            raise InputError(f"{place}.model: the calibration has several. Name one of: {names}.")
        model = _named(models, reference.model, f"{place}.model")
        group = _named(model["groups"], reference.group, f"{place}.group")
        if group["cov"] is None:
            raise InputError(f"{place}.group: it has fewer than three tests. Choose another.")
        factors = group["gamma_rd"]
        fullest = next((key for key in ("series", "prior") if key in factors), "student")
        self._formula = reference.formula or fullest
        if self._formula not in factors:
            raise InputError(
                f"{place}.formula: the calibration has no such factor. Run it with "
                f"--{self._formula}, or use one of: {', '.join(factors)}."
            )
        self.gamma_rd = float(factors[self._formula])
        self._mean, self._cov = float(group["mean"]), float(group["cov"])
        if self._formula != "lognormal":
            # The predictive law of ln θ is Student's, so θ would have no mean. This lognormal
            # law has its median and its design value, 1/γRd.
            options = result["case"]["calibration"]
            centre = group["posterior"] if self._formula == "prior" else group
            median = group["series_log_mean"] if self._formula == "series" else centre["log_mean"]
            std = max(median + math.log(self.gamma_rd), 0) / (options["alpha"] * options["beta"])
            self._mean, self._cov = math.exp(median + std**2 / 2), math.sqrt(math.expm1(std**2))
        count = len(result["warnings"])
        self.origin = (
            f'by the formula {self._formula} from the {group["n"]} tests of "{group["name"]}" in '
            f"{reference.calibration}."
        ) + f" That calibration gave {count} warning(s)." * bool(count)

    def law(self) -> dict[str, Any]:
        return {"distribution": "lognormal", "mean": self._mean, "cov": self._cov}


def _named(entries: list[dict[str, Any]], name: str | None, place: str) -> dict[str, Any]:
    for entry in entries:
        if name in (None, entry["name"]):
            return entry
    hint = did_you_mean(str(name), [entry["name"] for entry in entries])
    raise InputError(f'{place}: the calibration has no "{name}". {hint}')
