"""Any fit gives an answer that the readings bear out, or says why not."""

import json

import numpy as np
import pytest

from betafield import InputError
from betafield.fields.estimation import Profile, fit_field
from betafield.tasks.site.analysis import analyse
from betafield.tasks.site.options import Options


def downhole(seed, apart):
    """19 short pushes in clay or dense sand. In each, qc takes a while to build up."""
    rng, along = np.random.default_rng(seed), np.arange(0, 0.5, 0.02)
    full = np.where(rng.random(19) < 0.5, rng.uniform(1.5, 4, 19), rng.uniform(40, 120, 19))
    qc = 0.2 + full[:, None] * np.sin(np.pi * along) ** 2
    depths = apart * (np.arange(19)[:, None] + along / 3)
    return depths.ravel(), (qc + 0.018 * depths).ravel()


def fitted(tmp_path, depths, qc, **options):
    rows = "".join(f"{z:.6f},{q:.12e}\n" for z, q in zip(depths, qc, strict=True))
    (tmp_path / "a.csv").write_text("depth,qc\n" + rows)
    return analyse([str(tmp_path / "a.csv")], Options(**options))


RAMP = np.linspace(0, 1, 60)
PROFILES = {
    "downhole": downhole(14, 3.0),
    "downhole, close": downhole(0, 0.5),
    "steep ramp": (3 * RAMP, np.exp(8 * RAMP - 3) + 0.054 * RAMP),
    "falling ramp": (3 * RAMP, np.exp(4 - 8 * RAMP) + 0.054 * RAMP),
    "clay and sand in turn": (RAMP, np.where(np.arange(60) % 2, 120, 0.2)),
    "one spike": (RAMP, np.where(np.arange(60) == 30, 150, 1)),
}


@pytest.mark.parametrize("correlation", ["auto", "gaussian"])
@pytest.mark.parametrize("name", PROFILES)
def test_the_mean_lies_among_the_readings_or_is_disowned(tmp_path, name, correlation):
    found = fitted(tmp_path, *PROFILES[name], correlation=correlation, trend="constant")
    result = json.loads(
        json.dumps({"field": found.field, "warnings": found.warnings}, allow_nan=False)
    )
    greatest = found.layer.profiles[0].values.max()
    assert result["field"]["mean"] < greatest or "not lognormal" in str(result["warnings"])
    assert result["field"]["vertical_scale"] or result["field"]["vertical_scale_reason"]


def test_strengths_over_many_powers_of_ten_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv, line 61: the strengths run from"):
        fitted(tmp_path, RAMP, np.exp(-30 * RAMP), unit_weight=0)
    with pytest.raises(ValueError, match="too many powers of ten"):
        fit_field([Profile([1, 2, 3], [1e-100, 1, 1e100])], trend="constant")
