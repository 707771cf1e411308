import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from answers.slopes import CLAY
from betafield.fem import GaussPoints, Slope

lengths = st.floats(2, 25)
slopes = st.builds(
    Slope,
    height=st.floats(4, 12),
    run=st.just(0.0) | lengths,
    crest=lengths,
    toe=lengths,
    depth=st.just(0.0) | st.floats(0.1, 8),
)


def test_the_clay_slope_has_1000_elements_and_6020_unknowns():
    mesh = CLAY.mesh(1.0)
    assert (len(mesh.elements), GaussPoints.of(mesh).unknowns) == (1000, 6020)


@given(slopes, st.floats(1.5, 6))
def test_elements_fill_the_section_and_are_counted_beforehand(slope, size):
    mesh = slope.mesh(size)
    x, y = mesh.corners.T
    areas = (x * np.roll(y, -1, 0) - y * np.roll(x, -1, 0)).sum(axis=0) / 2
    whole = slope.height * (slope.crest + slope.run / 2) + slope.depth * slope.width
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(whole)
    assert len(areas) == slope.count_elements(size)
    assert len(np.unique(mesh.nodes.round(9), axis=0)) == len(mesh.nodes)


@given(slopes, st.lists(st.floats(-1, 1), min_size=4, max_size=4))
def test_patch_a_linear_displacement_has_its_exact_strain(slope, slopes_of_u):
    mesh = slope.mesh(4.0)
    gradient = np.reshape(slopes_of_u, (2, 2))
    nodal = (mesh.nodes @ gradient.T)[mesh.elements]
    found = np.einsum("eni,enjp->epij", nodal, GaussPoints.of(mesh).gradients)
    assert np.allclose(found, gradient, atol=1e-9)


@pytest.mark.parametrize("change", [{"height": 0}, {"run": -1}, {"toe": 0}, {"depth": np.nan}])
def test_an_impossible_length_is_named(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))} must be a length"):
        Slope(**{"height": 10, "run": 20, "crest": 20, "toe": 20, "depth": 10, **change})
