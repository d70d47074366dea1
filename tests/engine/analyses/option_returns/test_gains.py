from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import write_csv
from engine.analyses.option_returns.accounts import Drawdown
from engine.analyses.option_returns.positions import mean_by_entry
from engine.pricing import black
from tests.daily_markets import RATE, daily_market, run_preset

HOLD = "analyses.hedged-gains.hold_days=5"
CONTRACT = ["date", "expiry", "strike", "type"]


def gains(market, *assignments):
    return run_preset("option-returns", market, *assignments, only="hedged-gains")


def positions(results):
    return results.table("Option returns").to_frame()


def ends(results):
    return results.table("How positions ended")["Positions"].tolist()


def in_a_bank_account(market, row, volatilities, days=None):
    """The same position, hedged with shares that are bought on credit."""
    closes = market.closes[row.date : row.expiry][: days and days + 1]
    cash, shares, before = -row.price, 0.0, row.date
    for date, spot in closes.items():
        years, cash = (
            (row.expiry - date).days / 365,
            cash * np.exp(RATE * (date - before).days / 365),
        )
        growth = np.exp(RATE * years)
        terms = spot * growth, row.strike, years, 1 / growth, volatilities[date], row.type == "C"
        wanted = -black.delta(*terms) * growth
        cash, shares, before = cash - (wanted - shares) * spot, wanted, date
    return cash + shares * spot + black.price(*terms)


@pytest.fixture(scope="module")
def market():
    return daily_market(60, spread=0.04)


@pytest.fixture(scope="module")
def whole(market):
    return gains(market)


@pytest.mark.parametrize(
    ("days", "week", "spot"), [(None, "B", 100), (5, "B", 0.01), (5, "D", 100)]
)
def test_gains_are_those_of_shares_and_a_bank_account(days, week, spot):
    implied = 0.2 + 0.03 * np.sin(np.arange(50))
    market = daily_market(50, implied, spot=spot, week=week)
    rows = positions(gains(market, *[HOLD] * bool(days)))[::23]
    volatilities = pd.Series(implied, market.closes.index)
    expected = [in_a_bank_account(market, row, volatilities, days) for row in rows.itertuples()]
    assert len(rows) > 10
    assert rows["gain"].to_numpy() == pytest.approx(expected, abs=1e-8 * spot)


def test_the_file_has_its_columns(whole, tmp_path):
    write_csv(whole, tmp_path)
    rows = pd.read_csv(tmp_path / "option-returns.csv")
    assert ",".join(rows) == "symbol,date,expiry,strike,type,price,underlying,gain"
    assert len(rows) == whole.table("Delta-hedged gains")["Positions"][0] == ends(whole)[0]
    assert sum(ends(whole)) == len(whole.priced.quotes)


@pytest.mark.parametrize("hold", [[], [HOLD]])
def test_no_position_is_lost_with_its_later_quotes(market, hold):
    quotes, first = market.quotes, market.quotes["date"].iloc[0]
    thin = (quotes["date"] == first) | (quotes["strike"].rank(method="dense") % 3 == 0)
    full, holed, alone = (
        gains(
            replace(market, quotes=quotes[kept].reset_index(drop=True)),
            f"dates.last={first:%F}",
            *hold,
        )
        for kept in (quotes.index >= 0, thin, quotes["date"] == first)
    )
    for results in (holed, alone):
        assert positions(results)["gain"].to_numpy() == pytest.approx(
            positions(full)["gain"], abs=1e-8
        )
    assert any("their expiry has no quotes" in warning for warning in alone.warnings)
    if hold:
        assert ends(holed)[2] > 0
        assert ends(alone)[3] == len(positions(full))


def test_a_wild_price_in_the_money_does_not_move_the_hedge(market):
    quotes, first = market.quotes, market.quotes["date"].iloc[0]
    is_far = (quotes["date"] > first) & (quotes["strike"] < 0.95 * quotes["underlying"])
    wild = quotes.assign(**{side: quotes[side] + 3 * is_far for side in ("bid", "ask")})
    wild = wild[~is_far | quotes["is_call"]].reset_index(drop=True)
    only_first = f"dates.last={first:%F}", "pricing.forward=carry"
    found, true = (positions(gains(m, *only_first)) for m in (replace(market, quotes=wild), market))
    assert found["gain"].to_numpy() == pytest.approx(true["gain"], abs=1e-8)


def test_filters_apply_at_entry_only(market, whole):
    narrow = positions(gains(market, "filters.min_price=1", "filters.min_days=30"))
    both = narrow.merge(positions(whole), on=CONTRACT)
    assert 0 < len(both) == len(narrow) < len(positions(whole))
    assert both["gain_x"].to_numpy() == pytest.approx(both["gain_y"].to_numpy(), abs=1e-12)


def test_weekly_quotes_are_not_settled_before_their_time(market):
    weekly = market.quotes[market.quotes["date"].dt.day_of_week == 2].reset_index(drop=True)
    results = gains(replace(market, quotes=weekly, history=market.history[:0]))
    assert ends(results)[0] == 0 < ends(results)[1]


def test_each_side_pays_half_the_spread(whole):
    rows, table = positions(whole), whole.table("Delta-hedged gains")
    growth = np.exp(RATE * (rows["expiry"] - rows["date"]).dt.days / 365)
    cost = (0.02 * rows["price"] / rows["underlying"] / growth).groupby(rows["date"]).mean().mean()
    assert table["Buyer after spread"][0] == pytest.approx(table["Gain / forward"][0] - cost)
    assert table["Seller after spread"][0] == pytest.approx(-table["Gain / forward"][0] - cost)


def test_the_daily_marks_sum_to_the_gains(market):
    results = gains(market, HOLD)
    table, dates = results.table("Delta-hedged gains"), positions(results)["date"].nunique()
    means = [
        table[name][0] for name in ("Gain / forward", "Buyer after spread", "Seller after spread")
    ]
    totals = results.table("Drawdowns")["Total gain"][[0, 2, 3]]
    assert totals == pytest.approx(dates * np.array(means))


def test_a_drawdown_runs_from_the_peak_before_it():
    dates = pd.date_range("2021-01-04", periods=5)
    assert Drawdown.worst(pd.Series([1, 3, -1, 4, 2.0], dates)) == (4, dates[1], dates[2])
    assert Drawdown.worst(pd.Series([-1, -2, 0, 1, 0.0], dates)) == (2, dates[0], dates[1])


def test_a_premium_is_found_and_closes_alone_are_named():
    verdict = gains(daily_market(130, implied=0.3), HOLD).verdict
    assert "lost" in verdict[0]
    assert "differs significantly" in verdict[0]
    assert "no bids and asks" in verdict[1]


def test_a_short_sample_is_not_tested(whole):
    assert "too short a sample to test" in whole.verdict[0]


def test_a_split_is_a_serious_notice(market):
    is_early = market.quotes["date"] < "2021-01-20"
    later = market.history["close"].mask(market.history["date"] >= "2021-01-20", lambda s: s / 2)
    split = replace(
        market, quotes=market.quotes[is_early], history=market.history.assign(close=later)
    )
    assert any("first on 2021-01-20" in notice.cause for notice in gains(split).serious)


def test_overlapping_holds_do_not_inflate_the_test():
    random, dates = np.random.default_rng(0), np.datetime64("2020-01-01") + np.arange(600)
    sums = np.cumsum(random.normal(size=(1000, 630)), axis=1)
    p = [mean_by_entry(path[30:] - path[:-30], dates, dates + 30).p for path in sums]
    assert 0.03 < np.mean(np.array(p) < 0.05) < 0.075


def test_a_straddles_return_by_hand(market):
    day, then = market.closes.index[:2]
    results = run_preset("option-returns", market, f"dates.last={day:%F}", only="straddle-returns")
    quotes = market.quotes[
        (market.quotes["expiry"] == "2021-01-29") & (market.quotes["strike"] == 100)
    ]
    (call, put), (next_call, next_put) = (quotes["close"][quotes["date"] == d] for d in (day, then))
    delta = black.delta(100 * np.exp(RATE * 25 / 365), 100, 25 / 365, 1, 0.2, True)
    paid, worth = (1 - delta) * call + delta * put, (1 - delta) * next_call + delta * next_put
    table, gross = results.table("Straddle returns"), worth / paid - np.exp(RATE / 365)
    assert table["Return"][0] == pytest.approx(gross)
    assert table["Buyer after spread"][0] == pytest.approx(gross - 0.02 * (1 + worth / paid))
