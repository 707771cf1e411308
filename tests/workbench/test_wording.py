from dataclasses import replace

import betafield
from betafield.report.run.wording import answer, figures, label_with_unit


def test_auto_shows_its_check():
    rare = {"method": {"name": "auto"}, "limit_state.g": "R - 0.6 * S"}
    rows = dict(figures(betafield.run("r-minus-s", changes=rare)))
    assert rows["Checked by"].startswith("subset, which agrees: ")


def test_only_our_own_models_outputs_get_units():
    result = betafield.run("footing-settlement", changes={"method": {"name": "deterministic"}})
    settlement = f"settlement is {result.outputs['settlement']['value']:.4g}"
    assert f"{settlement} m;" in answer(result)
    assert f"{settlement};" in answer(replace(result, case={"model": {"type": "python"}}))
    assert label_with_unit(result, "settlement") == "settlement (m)"
