"""The fitted field as a case's [variables], and the formula that gives a soil its strength."""

import math
import textwrap
from typing import NamedTuple

from ...fields.estimation import FieldFit
from ...fields.estimation.likelihood import SMOOTHNESS
from .layer import Layer
from .options import Options

_WEAKEST = 0.1  # kPa, to which a normal field's negative values are raised


class Block(NamedTuple):
    text: str
    strength: str  # with the trend, and the uncertainty of the mean and of Nkt


def variables_block(fit: FieldFit, layer: Layer, options: Options) -> Block:
    name, lognormal = options.name, fit.distribution == "lognormal"
    tables, read = [_field(name, fit)], name
    if fit.trend != "constant":
        read, origin = _with_trend(name, fit, layer)
        tables.append(origin)
    strength = read
    if fit.mean_error:
        about = "What the soundings leave unknown of the mean, alike over the whole site."
        law = {"mean": 1, "cov": math.sqrt(math.expm1(min(fit.mean_error, 3) ** 2))}
        law = law if lognormal else {"mean": 0, "std": fit.mean_error}
        tables.append(_table(f"{name}_error", about, fit.distribution, law))
        strength += f" {'*' if lognormal else '+'} {name}_error"
    if not lognormal:
        strength = f"max({strength}, {_WEAKEST})"
    cone = options.cone()
    if layer.by_cone and cone["nkt_cov"]:
        about = "The cone factor, alike over the whole site. No number of soundings narrows it."
        law = {"mean": cone["nkt"], "cov": cone["nkt_cov"]}
        tables.append(_table(f"{name}_nkt", about, "lognormal", law))
        strength += f" * {cone['nkt']:.5g} / {name}_nkt"
    head = ["# Give the soil this strength, in kPa:", f'#   cohesion = "{strength}"']
    if fit.model:
        noise = f"noise_{'cov' if lognormal else 'std'} = {round(fit.noise.value or 0, 4):g}"
        head += ["# To condition it on the soundings, give [[measurements]]:"]
        head += [f'#   of = "{read}"', f"#   {noise}"]
        if layer.by_cone:
            head += [f"#   {key} = {cone[key]:g}" for key in ("nkt", "unit_weight")]
    return Block("\n\n".join(["\n".join(head), *tables]) + "\n", strength)


def _field(name: str, fit: FieldFit) -> str:
    where = "" if fit.trend == "constant" else f" at a depth of {fit.middle:.4g} m"
    about = f"The undrained strength{where}, without the readings' noise."
    spread = {"cov": fit.cov.value} if fit.distribution == "lognormal" else {"std": fit.std.value}
    law = {key: value or 0.0 for key, value in {"mean": fit.mean.value, **spread}.items()}
    if fit.vertical_scale.value is None:
        about = (
            f"The undrained strength{where}. The soundings tell no scale of fluctuation, so it is "
            "one number for the whole layer, which no averaging helps. Add a field if you know one."
        )
        if (fit.cov.value or fit.std.value or 0) < 1e-9:
            return _table(name, about, "constant", {"mean": law["mean"]})
        return _table(name, about, fit.distribution, law)
    if (across := fit.horizontal_scale.value) is None:
        about += (
            " The soundings do not tell the horizontal scale. inf is an assumption: it allows no "
            "averaging along the layer. Replace it before conditioning, where it is unsafe."
        )
    scale = f"[{_number(across or math.inf, 3)}, {_number(fit.vertical_scale.value, 3)}]"
    smoothness = f", smoothness = {SMOOTHNESS}" * (fit.model == "matern")
    field = f'field = {{ correlation = "{fit.model}", scale = {scale}{smoothness} }}'
    return f"{_table(name, about, fit.distribution, law)}\n{field}"


def _with_trend(name: str, fit: FieldFit, layer: Layer) -> tuple[str, str]:
    """What a sounding would read, and the table of the level from which its depth counts."""
    (top, bottom), mean, gradient = fit.depth_range, fit.mean.value or 0, fit.gradient.value or 0
    depth = f"min(max({name}_top - y, {top:.6g}), {bottom:.6g})"
    if fit.distribution == "normal":
        read = f"{name}{_signed(gradient)} * ({depth}{_signed(-fit.middle)})"
    elif fit.trend == "linear":
        at_zero = 1 - gradient / mean * fit.middle
        read = f"{name} * ({at_zero:.6g}{_signed(gradient / mean)} * {depth})"
    else:
        read = f"{name} * exp({gradient / mean:.6g} * ({depth}{_signed(-fit.middle)}))"
    what = "the ground at the soundings" if layer.top is None else "the top of the layer"
    level = layer.ground if layer.top is None else layer.top
    source = "The files give no level" if level is None else "This is its level in the files"
    about = f"SET THIS to the case's y of {what}, from which depth counts. {source}."
    return read, _table(f"{name}_top", about, "constant", {"mean": level or 0.0})


def _table(name: str, about: str, distribution: str, law: dict[str, float]) -> str:
    comment = textwrap.wrap(about, 100, initial_indent="# ", subsequent_indent="# ")
    keys = [f"{key} = {_number(value, 5 if key == 'mean' else 3)}" for key, value in law.items()]
    return "\n".join([*comment, f"[variables.{name}]", f'distribution = "{distribution}"', *keys])


def _number(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def _signed(value: float) -> str:
    return f" {'-' if value < 0 else '+'} {abs(value):.6g}"
