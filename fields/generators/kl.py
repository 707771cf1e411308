"""The Karhunen-Loève expansion, from the eigenvectors of the area-weighted covariance matrix."""

from collections.abc import Iterator

import numpy as np
import scipy

from .._arrays import Array
from ..generator import NOTABLE_ERROR, Generator
from .cmd import Dense, eigenpairs, indefinite_warning

DEFAULT_VARIANCE_KEPT = 0.999
# Up to this size, all the eigenvectors take about a second.
_FULL_SIZE = 2000


def expand(
    covariance: Array, weights: Array, terms: int | None, variance_kept: float | None
) -> Generator:
    """The leading terms, by count or by the share of variance kept. The matrix is overwritten."""
    size = len(covariance)
    diagonal = covariance.diagonal().copy()
    roots = np.sqrt(weights / (weights @ diagonal))
    covariance *= roots
    covariance *= roots[:, None]
    share = (variance_kept or DEFAULT_VARIANCE_KEPT) - 1e-12

    def count(values: Array) -> int:
        return terms or 1 + int(np.count_nonzero(np.maximum(values, 0).cumsum() < share))

    blocks = [2 * terms + 16] if terms else [64, 256, 1024, 2048]
    blocks = [block for block in blocks if size > max(_FULL_SIZE, 4 * block)]
    for values, vectors in _leading_pairs(covariance, blocks, passes=4):  # noqa: B007
        # Only the first half of a block has converged.
        if 2 * count(values) <= len(values):
            break
    else:
        values, vectors = eigenpairs(covariance)
    kept = min(count(values), int(np.count_nonzero(values > 4e-15 * values[0])))
    modes = _modes(values[:kept], vectors[:, :kept]) / roots[:, None]
    return _generator(modes, diagonal, weights, negative=-values[values < 0].sum())


def low_rank(covariance: Array, weights: Array, tolerance: float) -> Generator | None:
    """A short expansion that has every variance to the relative tolerance, if there is one."""
    size = len(covariance)
    diagonal = covariance.diagonal()
    blocks = [size] if size <= 400 else [block for block in (24, 128, 400) if 2 * block <= size]
    for values, vectors in _leading_pairs(covariance, blocks, passes=2):
        negative = -values[values < 0].sum() / diagonal.sum()
        most = min(max(size // 2, 1), int(np.count_nonzero(values > 0)))
        modes = _modes(values[:most], vectors[:, :most])
        errors = np.abs(np.cumsum(modes**2, axis=1) / diagonal[:, None] - 1).max(axis=0)
        if errors.min() <= tolerance and negative <= tolerance:
            kept = 1 + np.argmax(errors <= tolerance)
            return _generator(modes[:, :kept], diagonal, weights, negative)
        # A spectrum with 1 % left after a hundred terms will not be spent after four hundred.
        if len(values) > 100 and values.sum() < 0.99 * diagonal.sum():
            break
    return None


def _leading_pairs(matrix: Array, blocks: list[int], passes: int) -> Iterator[tuple[Array, Array]]:
    """Leading eigenpairs for each block size, by subspace iteration from a random start."""
    for block in blocks:
        # A fixed start, so that the same input always gives the same generator.
        basis = np.random.default_rng(0).standard_normal((len(matrix), block))
        for _ in range(passes):
            basis = scipy.linalg.qr(
                matrix @ basis, mode="economic", overwrite_a=True, check_finite=False
            )[0]
        values, vectors = eigenpairs(basis.T @ (matrix @ basis))
        yield values, basis @ np.ascontiguousarray(vectors)


def _modes(values: Array, vectors: Array) -> Array:
    # An eigenvector's sign is arbitrary. It is fixed by a probe that no symmetry is orthogonal to.
    probe = np.random.default_rng(0).random(len(vectors))
    return vectors * np.copysign(np.sqrt(values), probe @ vectors)


def _generator(modes: Array, diagonal: Array, weights: Array, negative: float) -> Generator:
    expansion = Dense(np.ascontiguousarray(modes))
    variance = expansion.variance()
    dropped = max(1 - float(weights @ variance / (weights @ diagonal)), 0.0)
    worst = max(1 - float((variance / diagonal).min()), 0.0)
    terms = f"{expansion.dimension} term{'s' * (expansion.dimension > 1)}"
    loss = f"{100 * round(dropped, 9):.3g}% of the variance ({100 * round(worst, 9):.3g}% at worst)"
    warnings = indefinite_warning(negative)
    if dropped > NOTABLE_ERROR or worst > 5 * NOTABLE_ERROR:
        warnings += (
            f"The Karhunen-Loève expansion with {terms} drops {loss}, so the field is too smooth "
            'and failure may seem less likely than it is. Keep more terms, or use "cmd".',
        )
    description = f"Karhunen-Loève expansion of {len(modes)} values in {terms}, dropping {loss}."
    return Generator(expansion, variance, "kl", description, warnings)
