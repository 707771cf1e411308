from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom, sem

from answers.simulated_sites import CORRELATIONS, SimulatedSite
from betafield.fields.estimation import Profile, fit_field
from betafield.fields.estimation.averages import Averages
from betafield.fields.estimation.likelihood import Likelihood

SITE = SimulatedSite()


def dense_deviance(site, profiles, averages, columns):
    """−2 ln L of the restricted likelihood, from the covariance of every pair of readings."""
    x, z = np.repeat(site.xs, site.readings), np.concatenate([p.depths for p in profiles])
    across, down = (np.abs(np.subtract.outer(v, v)) for v in (x, z))
    rho = CORRELATIONS[site.model](across / site.horizontal, down / site.vertical)
    covariance = averages.of(averages.of(site.std**2 * rho + site.noise**2 * np.eye(len(z))).T)
    white = np.linalg.solve(np.linalg.cholesky(covariance), columns)
    design, squares = white[:, :-1], np.linalg.lstsq(white[:, :-1], white[:, -1])[1][0]
    return np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(design.T @ design)[1] + squares


@pytest.mark.parametrize("model", CORRELATIONS)
@pytest.mark.parametrize(
    ("readings", "merged", "error"), [(40, 1, 1e-6), (160, 4, 1e-6), (320, 4, 0.5)]
)
def test_the_likelihood_is_that_of_a_dense_matrix(model, readings, merged, error):
    """Exactly for two slabs, and nearly for more."""
    site = replace(SITE, xs=(0, 5, 15), readings=readings, model=model)
    profiles = site.profiles(1)
    averages = Averages(profiles, merged)
    z, su = np.hstack([(p.depths, p.values) for p in profiles])
    columns = averages.of(np.c_[np.ones(len(z)), z, np.log(su)])
    parameters = np.log([site.std**2, site.vertical, site.horizontal, site.noise**2])
    found = Likelihood(averages, model, columns, 0.0)(parameters).deviance
    assert found == pytest.approx(dense_deviance(site, profiles, averages, columns), abs=error)


def test_estimates_are_unbiased_and_their_intervals_hold():
    fits = [fit_field(SITE.profiles(seed), model="exponential") for seed in range(16)]
    truths = {"vertical_scale": SITE.vertical, "horizontal_scale": SITE.horizontal}
    truths |= {"mean": SITE.mean, "std": SITE.std, "noise": SITE.noise}
    for key, truth in truths.items():
        found = [getattr(fit, key) for fit in fits]
        errors = np.log([estimate.value / truth for estimate in found])
        low, high = np.log([estimate.interval for estimate in found]).T - np.log(truth)
        assert abs(errors.mean()) < 4 * sem(errors), key
        assert ((low < 0) & (high > 0)).sum() >= binom.ppf(0.001, len(fits), 0.95), key
        # The noise's interval is wider than need be, since it presumes no model of the soil.
        assert key == "noise" or np.mean(high - low) < 3 * 3.92 * errors.std(), key


@pytest.mark.parametrize("model", ["exponential", "gaussian", "separable_exponential"])
def test_the_true_model_is_chosen(model):
    fit = fit_field(replace(SITE, model=model, readings=1500).profiles(1))
    assert fit.model == model
    assert {m.model: m.rejected for m in fit.models}["matern"]


def test_a_level_site_has_no_trend():
    flat = replace(SITE, gradient=0, xs=(0,), readings=2000)
    assert sum(fit_field(flat.profiles(seed)).trend == "constant" for seed in range(6)) >= 4


def test_the_slope_of_a_smooth_field_is_found():
    smooth = replace(SITE, model="gaussian")
    assert sum(fit_field(smooth.profiles(seed)).trend != "constant" for seed in range(5)) >= 4


def test_soundings_are_compared_at_equal_levels():
    profiles = replace(SITE, gradient=0).profiles(1)
    lowered = [replace(p, depths=p.depths + k, surface=k) for k, p in enumerate(profiles)]
    one, other = (
        fit_field(p, trend="constant").horizontal_scale.value for p in (profiles, lowered)
    )
    assert other == pytest.approx(one, rel=0.02)


def test_a_normal_field_keeps_its_scales_in_another_unit():
    profiles = SITE.profiles(2)
    scaled = [replace(p, values=1000 * p.values) for p in profiles]
    one, other = (fit_field(p, distribution="normal") for p in (profiles, scaled))
    assert_allclose(other.vertical_scale.interval, one.vertical_scale.interval, rtol=0.02)
    assert_allclose(other.mean.interval, 1000 * np.array(one.mean.interval), rtol=0.01)


@pytest.mark.parametrize(
    ("site", "key", "reason"),
    [
        (replace(SITE, xs=(0, 5)), "horizontal_scale", "too few"),
        (replace(SITE, xs=(0, 200, 400, 600)), "horizontal_scale", "too far apart"),
        (replace(SITE, xs=(0, 2e3, 4e3)), "horizontal_scale", "too far apart"),
        (replace(SITE, horizontal=1e9), "horizontal_scale", "too close"),
        (replace(SITE, spacing=1.0, readings=30, vertical=0.05), "vertical_scale", "too far apart"),
        (replace(SITE, xs=(0,), vertical=50), "vertical_scale", "too short"),
        (replace(SITE, xs=(0,), readings=10), "vertical_scale", "too few"),
        (replace(SITE, std=0, noise=0), "vertical_scale", "do not fluctuate"),
    ],
)
def test_a_scale_that_cannot_be_told_has_a_reason_and_no_number(site, key, reason):
    fit = fit_field(site.profiles(1))
    found = getattr(fit, key)
    assert (found.value, found.interval) == (None, None) and reason in found.reason
    assert all(getattr(model, key) is None for model in fit.models)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="in order"):
        Profile([2, 1], [1, 1])
    with pytest.raises(ValueError, match="above 0"):
        fit_field([Profile([1, 2], [1, -1])])
    with pytest.raises(ValueError, match="model must be one of"):
        fit_field([Profile([1, 2], [1, 1])], model="markov")
