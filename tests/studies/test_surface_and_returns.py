"""The two presets on real data, against figures that were computed apart from the product."""

import pytest

from engine import load_market
from tests.daily_markets import run_preset


def test_errors_on_withheld_spx_quotes(data):
    market = load_market(data("world/spx-2019"), rates=2.4)
    table = run_preset("surface", market, only="surface").table("Errors on withheld quotes")
    assert table["RMSE local line"] == pytest.approx([0.110, 0.196], abs=0.01)
    assert table["RMSE cubics"] == pytest.approx([0.011, 0.163], abs=0.003)
    assert table["RMSE kernel"] == pytest.approx([0.434, 0.445], abs=0.01)


def test_txos_hedged_gains_to_expiry(data):
    files = data("taiwan/txo"), data("taiwan/taiex.csv")
    market = load_market(*files, rates=data("taiwan/rate-bank-of-taiwan.csv"))
    table = run_preset("option-returns", market, only="hedged-gains").table("Delta-hedged gains")
    # The outside figures have standard errors of 0.07 or more.
    for title, expected in (
        ("Gain / forward", [-0.022, -0.251, -0.286]),
        ("Buyer after spread", [-0.054, -0.313, -0.320]),
        ("Seller after spread", [-0.011, 0.189, 0.252]),
    ):
        assert 100 * table[title][2:5] == pytest.approx(expected, abs=0.015)
