"""The standardised surface in the window."""

import numpy as np
import pytest

from tests.daily_markets import daily_market


def test_the_slider_moves_the_surface_through_its_dates(user, tmp_path):
    implied = np.linspace(0.2, 0.3, 6)
    quotes = daily_market(6, implied).quotes
    quotes = quotes.assign(type=np.where(quotes["is_call"], "C", "P"))
    columns = ["date", "expiry", "strike", "type", "close", "underlying"]
    quotes[columns].to_csv(path := tmp_path / "quotes.csv", index=False)
    user.drop(path)
    user.choose_study("surface")
    user.run()
    user.window.series.reveal()
    panel = user.window.series.panel
    user.wait(panel.scrubber.isVisible)
    assert panel.view.figure.series[0].y == pytest.approx(implied[-1], abs=1e-3)
    user.type(panel.scrubber.box, "2021-01-05")
    assert panel.view.figure.series[0].y == pytest.approx(implied[1], abs=1e-3)
    user.pick(panel.plot_box, "Fan chart on one date")
    assert "2021-01-05" in panel.view.figure.notes[0]
    user.pick(panel.plot_box, "Level through time")
    assert not panel.scrubber.isVisible()
