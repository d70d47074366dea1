from dataclasses import replace

import numpy as np
import pytest

from engine.inspection.inspector import Inspector
from engine.inspection.key import Key
from engine.inspection.request import Request
from engine.pricing import filon


def test_a_dragged_slider_reuses_its_weights_and_shows_what_a_fresh_look_does(
    every_model, monkeypatch
):
    fits, weighings, weigh = every_model.fits, [], filon.weights
    monkeypatch.setattr(filon, "weights", lambda *terms: weighings.append(1) or weigh(*terms))
    dragged, request = Inspector(fits), Request("heston", fits.dates[-1])
    for sigma in (0.6, 2.5, 0.05, 0.6, 0.601):
        request = replace(request, values={Key("", "sigma"): sigma})
        fresh = Inspector(fits).look(request)
        weighings.clear()
        view = dragged.look(request)
        assert view.loss == fresh.loss
        for figure, exact in zip(view.figures, fresh.figures, strict=True):
            assert figure.notes == exact.notes
            drawn, wanted = (np.concatenate([s.y for s in f.series]) for f in (figure, exact))
            assert drawn == pytest.approx(wanted, abs=1e-7, nan_ok=True)
    assert not weighings
