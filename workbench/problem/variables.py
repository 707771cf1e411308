"""The case's variables as one map of independent standard normals, with its adjoint."""

import copy
import keyword
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from ..base.errors import InputError, at, did_you_mean
from ..base.expressions import Values, Width
from ..base.operations import Array
from ..base.sharing import digest, shared
from ..fields import (
    Cells,
    ConditionedField,
    CorrelatedFields,
    Correlation,
    Generator,
    Grid,
    Points,
    make_generator,
    resolution_warning,
    underlying_correlation,
)
from ..fields.generators.factory import check_scale
from ..fields.rough import rough
from ..fields.support import Support
from ..fields.within import placed
from ..inputs.case.schema import Correlated, RandomField, Variable
from ..models.inputs import Mask
from ..reliability import Marginal, Nataf, gaussian_correlation, marginal
from .laws import Law


def widths_of(variables: Mapping[str, Variable], taken: Sequence[str]) -> dict[str, Width]:
    """How many values each variable has. `taken` are the names that formulas already know."""
    widths: dict[str, Width] = {}
    folded = set(taken)
    for name, variable in variables.items():
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(
                f"variables.{name}: a formula cannot use this name. Use letters, digits and _, "
                "begin with a letter, and avoid reserved words such as lambda."
            )
        if (plain := unicodedata.normalize("NFKC", name)) in folded:
            raise InputError(f'variables.{name}: "{name}" already has a meaning here. Rename it.')
        folded.add(plain)
        if variable.field is not None and variable.size is not None:
            raise InputError(
                f"variables.{name}.size: a field takes its size from the mesh. Remove it."
            )
        widths[name] = "field" if variable.field else variable.size or 1
    return widths


class Variables:
    """u holds the correlated numbers, then the other numbers and vectors, then the fields."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        widths: Mapping[str, Width],
        correlations: Sequence[Correlated],
        cells: Cells | None,
        regions: Mapping[str, Mask] | None = None,
        named: Mapping[str, str | float] | None = None,
    ) -> None:
        """`regions` are the only cells in which some of the fields are used.

        The fields have no share of u until `make_fields`, which is the long work.
        """
        self.widths, self.cells = widths, cells
        self._held: dict[str, Array] = {}
        self.laws: dict[str, Law] = {}
        self.means: dict[str, Array] = {}
        for name, variable in variables.items():
            earlier = {known: widths[known] for known in self.laws}
            self.laws[name] = Law(name, variable, earlier, self.means, named)
            size = variable.size or 1
            self.means[name] = np.full((1, size), self.laws[name].at_means.mean)
        random = [name for name, law in self.laws.items() if law.at_means.std != 0]
        pairs = self._gaussian_pairs(correlations, widths, random)
        tied = {name for pair in pairs for name in pair}
        self._tied = [n for n in random if n in tied and widths[n] == 1]
        self.fields = [n for n in random if widths[n] == "field"]
        free = [n for n in random if n not in self._tied and n not in self.fields]

        self.warnings = [text for law in self.laws.values() for text in law.warnings]
        self.generators: dict[str, Generator] = {}
        self.correlations: dict[str, Correlation] = {}
        # By conditioned field: the variance that measurements take from its normal in each cell.
        self.explained: dict[str, Array] = {}
        with at("correlations"):
            self._factor = _factor(_matrix(self._tied, pairs))
            _factor(_matrix(self.fields, pairs))
        self._regions = _shared_regions(regions or {}, variables, pairs)
        self._among_fields = _matrix(self.fields, pairs)
        self._unmade: dict[str, tuple[RandomField, Cells]] = {}
        for name, variable in variables.items():
            if variable.field is not None:
                self._add_field(name, variable.field, cells)
        self.columns: dict[str, slice] = {}
        self.dimension = 0
        for name in self._tied + free:
            self._take_columns(name, variables[name].size or 1)
        self._first_of_fields = self.dimension

    @property
    def may_hide_faults(self) -> bool:
        """Whether making the fields could find fault with a setting of theirs."""
        return int(np.count_nonzero(self._among_fields)) > len(self.fields) or any(
            x.generator != "auto" or x.of == "values" or (x.terms, x.variance_kept) != (None, None)
            for x, _ in self._unmade.values()
        )

    def make_fields(self) -> None:
        if self.generators or not self.fields:
            return
        made: dict[str, Generator] = {}  # fields that differ only in their laws share one
        for name, (field, cells) in self._unmade.items():
            make = partial(
                make_generator,
                self.correlations[name],
                cells,
                method=field.generator,
                average=field.average,
                terms=field.terms,
                variance_kept=field.variance_kept,
            )
            key = _generator_key(field, self.laws[name].at_means, cells)
            with at(f"variables.{name}.field", RandomField.model_fields):
                generator = made[key] = made.get(key) or shared("generator", key, make)
            region = self._regions.get(name)
            self.generators[name] = generator if region is None else placed(generator, region)
            self.warnings += [f"Field {name}: {warning}" for warning in generator.warnings]
        with at("correlations"):
            self.prior = CorrelatedFields([*self.generators.values()], self._among_fields)
        self._joint: CorrelatedFields | ConditionedField = self.prior
        self.warnings += self.prior.warnings
        for name, generator in zip(self.fields, self.prior.generators, strict=True):
            self._take_columns(name, generator.dimension)

    def _take_columns(self, name: str, count: int) -> None:
        self.columns[name] = slice(self.dimension, self.dimension + count)
        self.dimension += count

    def __call__(self, u: Array) -> dict[str, Array]:
        return self.from_normals(self.normals(u))

    def given(self, values: Mapping[str, float]) -> "Variables":
        """Of the same u, with these held. Those whose laws depend on them follow."""
        other, rough = copy.copy(self), copy.copy(self._rough)
        held = {name: np.full((1, 1), float(x)) for name, x in values.items()}
        other._held = rough._held = self._held | held
        other._rough = rough
        return other

    def means_given(self, held: Mapping[str, float]) -> dict[str, Array]:
        """The other variables stay at their means, or follow the held ones that they depend on."""
        values = dict(self.means)
        for name, law in self.laws.items():
            if name in held:
                values[name] = np.full_like(values[name], held[name])
            elif law.names:
                z = np.zeros_like(values[name])
                now, before = (law.from_normal(z, known) for known in (values, self.means))
                scaled = values[name] * now / np.where(before == 0, 1, before)
                values[name] = np.where(before == 0, values[name] + now, scaled)
        return values

    def roughly(self, u: Array) -> dict[str, Array]:
        """The values, with fields in single precision."""
        return self.from_normals(self._rough.normals(u))

    @cached_property
    def _rough(self) -> "Variables":
        other = copy.copy(self)
        if self.fields:
            other._joint = rough(self._joint)
        return other

    def numbers(self, u: Array) -> dict[str, Array]:
        """The values, with fields left at their means."""
        return self.from_normals(self.normals(u, fields=False))

    def from_normals(self, normals: Values) -> dict[str, Array]:
        values = self.means | self._held
        for name, law in self.laws.items():
            if (name in normals or law.names) and name not in self._held:
                values[name] = law.from_normal(normals.get(name, 0 * values[name]), values)
        return values

    def adjoint(self, u: Array, values: Values, slopes: Values) -> Array:
        """From derivatives by the variables, whose `values` are those at u, to those by u."""
        normals, slopes = self.normals(u), dict(slopes)
        by_normal = {name: np.zeros_like(z) for name, z in normals.items()}
        for name in reversed(self.laws):
            if name in slopes and name not in self._held:
                z = normals.get(name, 0 * self.means[name])
                by_normal[name], earlier = self.laws[name].pullback(z, values, slopes[name])
                slopes |= {known: slopes.get(known, 0) + slope for known, slope in earlier.items()}
        result = np.empty(u.shape)
        for name, columns in self.columns.items():
            if name not in self.fields:
                result[:, columns] = by_normal[name]
        result[:, : len(self._tied)] @= self._factor
        if self.fields:
            stacked = np.stack([by_normal[name] for name in self.fields], axis=1)
            result[:, self._first_of_fields :] = self._joint.adjoint(stacked)
        return result

    def importance(self, alpha: Array) -> dict[str, float]:
        """Shares of the slope by the correlated normals, which no order of them changes."""
        own, tied = alpha.copy(), len(self._tied)
        own[:tied] = np.linalg.lstsq(self._factor.T, alpha[:tied])[0]
        for members, root in self.prior._groups if self.fields else ():
            columns = np.array([np.r_[self.columns[self.fields[i]]] for i in members])
            own[columns] = np.linalg.lstsq(root, alpha[columns])[0]
        return {n: float(own[c] @ own[c] / (own @ own or 1)) for n, c in self.columns.items()}

    def condition(self, field: ConditionedField) -> None:
        """Use `field` in place of `prior`. The means of its fields then vary from cell to cell."""
        self._joint = field
        for name, mean, explained in zip(self.fields, field.mean, field.explained, strict=True):
            if explained.any():
                self.explained[name] = explained
                # With a point's variance, so that far from any measurement it is the law's mean.
                law = self.laws[name].at_means
                self.means[name] = moments_of(law, mean, 1 - explained)[0][None]

    def moments(self, name: str) -> tuple[Array, Array]:
        """The mean and standard deviation of a field's values, with other variables at means."""
        mean = self.normal_mean(name)
        variance = self.generators[name].variance - self.explained.get(name, 0)
        return moments_of(self.laws[name].at_means, mean, variance)

    def normal_mean(self, name: str) -> Array:
        if isinstance(self._joint, ConditionedField):
            return self._joint.mean[self.fields.index(name)]
        return np.zeros(self._joint.size)

    def explained_among(self, name: str, chosen: np.ndarray) -> Array:
        """The covariance that measurements take from a field's normal, among some of its cells."""
        if isinstance(self._joint, ConditionedField):
            return self._joint._explained_among(self.fields.index(name), chosen)
        return np.zeros((len(chosen), len(chosen)))

    def at(self, values: Values, coordinates: Mapping[str, Array]) -> Values:
        """The values on another mesh: a cell averages those of this one that it is nearest to."""
        varying = [name for name in self.fields if values[name].shape[1] > 1]
        if not varying or self.cells is None:
            return values
        places = np.vstack(list(coordinates.values())).T
        moved = {}
        for name in varying:
            own = np.arange(self.cells.size)[self._regions.get(name, slice(None))]
            centres, areas = self.cells.centres[own], self.cells.weights[own]
            owners = scipy.spatial.KDTree(places).query(centres)[1]
            # A small cell may own none, so each takes a trace of the nearest as well.
            nearest = scipy.spatial.KDTree(centres).query(places)[1]
            pairs = np.r_[: len(own), nearest], np.r_[owners, : len(places)]
            shares = scipy.sparse.csr_array((np.r_[areas, 1e-9 * areas[nearest]], pairs))
            moved[name] = values[name][:, own] @ shares / shares.sum(axis=0)
        return {**values, **moved}

    def normals(self, u: Array, *, fields: bool = True) -> dict[str, Array]:
        normals = {
            name: u[:, columns] for name, columns in self.columns.items() if name not in self.fields
        }
        tied = u[:, : len(self._tied)] @ self._factor.T
        normals |= {name: tied[:, i : i + 1] for i, name in enumerate(self._tied)}
        if self.fields and fields:
            joint = self._joint(u[:, self._first_of_fields :])
            normals |= {name: joint[:, i] for i, name in enumerate(self.fields)}
        return normals

    def _add_field(self, name: str, field: RandomField, cells: Cells | None) -> None:
        place = f"variables.{name}.field"
        if cells is None:
            raise InputError(
                f"{place}: a field needs a [model] to vary over. Add one, or use size."
            )
        if name not in self.fields:
            raise InputError(f"{place}: a constant cannot vary in space. Remove the field.")
        if (region := self._regions.get(name)) is not None:
            cells = Cells(cells.corners[region])
        with at(place, RandomField.model_fields):
            self.correlations[name] = correlation = _correlation(field, self.laws[name].at_means)
            check_scale(correlation, cells, field.average)
        self._unmade[name] = field, cells
        if not isinstance(cells, Points) and (coarse := resolution_warning(correlation, cells)):
            self.warnings.append(f"Field {name}: {coarse}")

    def _gaussian_pairs(
        self, correlations: Sequence[Correlated], widths: Mapping[str, Width], random: list[str]
    ) -> dict[frozenset[str], float]:
        pairs: dict[frozenset[str], float] = {}
        for number, entry in enumerate(correlations):
            pair = frozenset(entry.between)
            with at(f"correlations[{number}].between"):
                for name in entry.between:
                    if name not in widths:
                        raise ValueError(f'unknown variable "{name}". {did_you_mean(name, widths)}')
                    if name not in random or self.laws[name].names:
                        raise ValueError(f'"{name}" is constant or conditional. Remove this entry.')
                if len(pair) == 1 or pair in pairs:
                    raise ValueError("each entry must name a new pair of two different variables.")
                if {widths[name] for name in pair} not in ({1}, {"field"}):
                    raise ValueError("only two numbers or two fields can be correlated.")
            with at(f"correlations[{number}].rho"):
                a, b = (self.laws[name].at_means for name in entry.between)
                gaussian = entry.of == "gaussian"
                pairs[pair] = entry.rho if gaussian else gaussian_correlation(a, b, entry.rho)
        return pairs


def _shared_regions(
    regions: Mapping[str, Mask], variables: Mapping[str, Variable], pairs: Iterable[frozenset[str]]
) -> dict[str, Mask]:
    """Correlated fields need one region. A truncated expansion is that of the whole section."""
    found: dict[str, Any] = {
        name: True if x.field.terms or x.field.variance_kept else regions.get(name, True)
        for name, x in variables.items()
        if x.field
    }
    for a, b in [pair for pair in pairs if pair <= found.keys()] * len(found):
        found[a] = found[b] = found[a] | found[b]
    return {name: region for name, region in found.items() if np.any(region) and not np.all(region)}


def moments_of(law: Marginal, mean: Array, variance: Array) -> tuple[Array, Array]:
    """Of the values whose normal has this mean and variance, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    weights, spread = weights / weights.sum(), np.sqrt(np.maximum(variance, 0))
    values = law.from_normal(np.clip(mean + np.outer(nodes, spread), -8, 8))
    return weights @ values, np.sqrt(weights @ (values - weights @ values) ** 2)


def _generator_key(field: RandomField, law: Marginal, cells: Support) -> str:
    shape = law.from_normal(np.linspace(-4, 4, 17)) if field.of == "values" else None
    if isinstance(cells, Grid):
        return digest(field.model_dump(), shape, repr(cells))
    place = cells.corners if isinstance(cells, Cells) else cells.centres
    return digest(field.model_dump(), shape, type(cells).__name__, place, cells.weights)


def _correlation(field: RandomField, law: Marginal) -> Correlation:
    if (field.scale is None) == (field.length is None):
        raise ValueError("give either scale, the scale of fluctuation, or length, but not both.")
    make = Correlation if field.length is None else Correlation.from_length
    correlation = make(
        field.correlation,
        field.scale if field.length is None else field.length,
        angle=field.angle,
        floor=field.floor,
        smoothness=field.smoothness,
    )
    if field.of == "values":
        return underlying_correlation(correlation, law.from_normal)
    return correlation


def _matrix(names: list[str], pairs: Mapping[frozenset[str], float]) -> Array:
    rows = [[pairs.get(frozenset((a, b)), float(a == b)) for b in names] for a in names]
    return np.array(rows).reshape(len(names), len(names))


def _factor(matrix: Array) -> Array:
    """The lower factor of the normals' correlation matrix, if a joint law has it."""
    if not len(matrix):
        return matrix
    normals = [marginal("normal", mean=0, std=1)] * len(matrix)
    try:
        return Nataf(normals, matrix, of="gaussian").correlated(np.eye(len(matrix))).T
    except ValueError as error:
        raise ValueError(str(error).removeprefix("correlation: ")) from None
