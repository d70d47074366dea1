"""Every registered model, under every rule and schedule, with the future rewritten."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import run_study, sample_market
from engine.sample.dates import RULES
from tests.builders import quick_choices, study_of

CUT = pd.Timestamp("2024-04-17")  # a Wednesday
PRICES = {
    "quotes": ["close", "settlement", "bid", "ask", "volume", "open_interest"],
    "history": ["close"],
    "futures": ["price"],
    "rates": ["rate"],
}


def disturbed(tables, since):
    market, random = sample_market(), np.random.default_rng(5)
    changed = {}
    for name in tables:
        table = getattr(market, name).copy()
        rows = table["date"] >= since
        table.loc[rows, PRICES[name]] *= random.uniform(1.01, 1.05, (rows.sum(), 1))
        changed[name] = table
    return replace(market, **changed)


def run(market, schedule, forward, first, last):
    study = study_of(
        quick_choices(60 if schedule["kind"] == "weekly" else 11),
        schedule={**schedule, "rule": "forecast", "leverage": True},  # it prices under every rule
        pricing={"forward": forward},
        filters={"min_days": 7, "min_moneyness": 0.9, "max_moneyness": 1.1},
        dates={"first": date(2024, 4, first), "last": date(2024, 4, last)},
    )
    return run_study(market, study).priced


@pytest.mark.parametrize(
    ("schedule", "forward", "first", "last"),
    [
        ({"kind": "next-day"}, "parity", 16, 19),
        ({"kind": "next-day", "horizon": 2}, "carry", 17, 18),
        ({"kind": "next-day", "train_days": 4, "train_step": 3, "refit_days": 3}, "parity", 16, 19),
        ({"kind": "weekly"}, "futures", 17, 24),
        ({"kind": "hold-out", "held_out_days": 2}, "carry", 15, 18),
    ],
)
def test_no_result_moves_when_every_later_price_changes(schedule, forward, first, last):
    later = disturbed(PRICES, CUT + pd.Timedelta(days=1))
    before, after = (run(m, schedule, forward, first, last) for m in (sample_market(), later))

    count = (before.quotes["date"] <= CUT).sum()
    pd.testing.assert_frame_equal(before.quotes[:count], after.quotes[:count], check_exact=True)
    early = [p.parameters[p.parameters["date"] <= CUT] for p in (before, after)]
    pd.testing.assert_frame_equal(*early, check_exact=True)
    for one, other in zip(before.models, after.models, strict=True):
        ahead, moved = one.prices["out-of-sample"], other.prices["out-of-sample"]
        assert np.isfinite(ahead[:count]).any(), one.id
        assert np.nansum(ahead[count:]) != np.nansum(moved[count:]), one.id
        for stage in before.stages:
            np.testing.assert_array_equal(
                one.prices[stage][:count], other.prices[stage][:count], one.id
            )
        for rule in RULES:
            np.testing.assert_array_equal(
                one.by_rule[rule][:count], other.by_rule[rule][:count], one.id
            )
        np.testing.assert_array_equal(one.deltas[:count], other.deltas[:count], one.id)
        np.testing.assert_array_equal(one.hedges[:count], other.hedges[:count], one.id)


def test_only_the_level_rule_sees_the_option_prices_of_the_day_that_it_prices():
    markets = sample_market(), disturbed(["quotes"], CUT)
    before, after = (run(market, {"kind": "next-day"}, "carry", 17, 17) for market in markets)
    assert (before.quotes["price"] != after.quotes["price"]).all()
    for one, other in zip(before.models, after.models, strict=True):
        assert np.isfinite(one.prices["out-of-sample"]).any(), one.id
        for rule in ("as-fitted", "forecast"):
            np.testing.assert_array_equal(one.by_rule[rule], other.by_rule[rule], one.id)
    assert (before.model("heston").by_rule["level"] != after.model("heston").by_rule["level"]).all()
