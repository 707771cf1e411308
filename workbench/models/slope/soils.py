"""The soils' values: from each soil's formulas to one value for each element, and back."""

import inspect
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...base.errors import InputError, did_you_mean
from ...base.operations import Array
from ...fem.limit.laws import LAWS, law_named
from ...fem.limit.laws.cut_off import CutOff
from ...fem.meshes import Ground
from ..inputs import Input, Inputs, Mask, declared, inputs_of, stated
from .table import Soil

Values = Mapping[str, Array]  # by name, such as "cohesion", and shaped as inputs are

_DEFAULT_LAW = "mohr_coulomb"
_OF_LOADS = {"unit_weight", "ru", "permeability"}  # every other value is for a law to take


class Soils:
    def __init__(self, soils: Sequence[Soil], ground: Ground, cracks: bool = False) -> None:
        self._soils, self._ground, self._cracks = soils, ground, cracks
        self._within = [ground.soil == i for i in range(len(soils))]
        self._keys = {
            name: {
                i: f"soil[{i}].{name}" for i, s in enumerate(soils) if getattr(s, name) is not None
            }
            for name in declared(Soil)
        }
        self.inputs: dict[str, Input] = {}
        for i, soil in enumerate(soils):
            self.inputs |= inputs_of(soil, f"soil[{i}].", self._within[i])
        laws = [self._law(i) for i in range(len(soils))]
        self.laws = [laws[i] for i in ground.soil]

    def _law(self, i: int) -> type:
        name = self._soils[i].law or _DEFAULT_LAW
        if name not in LAWS:
            raise InputError(
                f'model.soil[{i}].law: unknown law "{name}". {did_you_mean(name, LAWS)}'
            )
        law = CutOff if self._cracks and name == _DEFAULT_LAW else law_named(name)
        taken = inspect.signature(law.of).parameters
        for key in self._keys.keys() - _OF_LOADS:
            if key not in taken and getattr(self._soils[i], key) != Soil.model_fields[key].default:
                raise InputError(
                    f'model.soil[{i}].{key}: the law "{name}" would ignore this. Remove it.'
                )
            if key in taken and taken[key].default is not None and i not in self._keys[key]:
                raise InputError(f'model.soil[{i}].{key}: the law "{name}" needs this. Add it.')
        return law  # type: ignore[no-any-return]

    def having(self, name: str) -> Mask:
        """The elements whose soil gives this value."""
        return np.isin(self._ground.soil, list(self._keys[name]))

    def __call__(self, inputs: Inputs) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for name, keys in self._keys.items():
            # A soil without a dilation angle has associated flow.
            value = np.full((1, 1), np.inf if name == "tensile_strength" else 0.0)
            value = found["friction_angle"] if name == "dilation_angle" else value
            for i, key in keys.items():
                own = inputs[key]
                found[name] = value = (
                    own if len(self._soils) == 1 else np.where(self._within[i], own, value)
                )
        return found

    def strengths(self, values: Values) -> dict[str, Array]:
        return {name: value for name, value in values.items() if name not in _OF_LOADS}

    def pullback(self, slopes: Values) -> dict[str, Array]:
        """From derivatives by the elements' values to those by the inputs."""
        return {
            key: slope if len(self._soils) == 1 else slope * self._within[i]
            for name, slope in slopes.items()
            for i, key in self._keys[name].items()
        }

    def check(self, means: Values) -> Iterator[str]:
        c, phi = means["cohesion"][0], means["friction_angle"][0]
        psi = means.get("dilation_angle", phi[None])[0]
        faults = {
            "cohesion: must be greater than 0 where there is no friction": (c == 0) & (phi == 0),
            "dilation_angle: must be from 0 to the friction angle": psi > phi,
        }
        for i, within in enumerate(self._within):
            for fault, bad in faults.items():
                for x, y in self._ground.mesh.centres[within & bad]:
                    raise InputError(
                        f"model.soil[{i}].{fault}, but with any variables at their means it is "
                        f"not, as at x = {x:.3g}, y = {y:.3g}."
                    )
            own = np.broadcast_to(c, within.shape)[within]
            if len(own) and not (within & (phi > 0)).any() and own.mean() < 1:
                yield (
                    f"model.soil[{i}].cohesion is {own.mean():g} on average, which is unusual for "
                    "an undrained soil. Check that it is in kPa."
                )

    def describe(self) -> list[tuple[str, str]]:
        rows, several = [], len(self._soils) > 1
        for i, soil in enumerate(self._soils):
            drained, angle = soil.friction_angle != 0, f"soil[{i}].friction_angle"
            given = {key: x for key, x in self.inputs.items() if drained or key != angle}
            parts = stated(given, f"soil[{i}].")
            parts += [f"anisotropy = {soil.anisotropy:g}"] if soil.anisotropy else []
            kind = soil.law or ("Mohr-Coulomb" if drained else "undrained (Tresca)")
            area = f"; {self._ground.areas[self._within[i]].sum():.3g} m² of the section" * several
            label = f"Soil {soil.name or (i + 1 if several else '')}".strip()
            rows.append((label, f"{kind}; {', '.join(parts)}{area}"))
        return rows
