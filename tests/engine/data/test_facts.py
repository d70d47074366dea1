"""Each fact of an option table, just within its threshold and just beyond it."""

import numpy as np
import pandas as pd
import pytest

from engine.data import facts
from engine.data.chains import Chains, quoted_price

DAY, EXPIRY = np.datetime64("2024-03-04", "s"), np.datetime64("2024-04-19", "s")


def table(strike, close=None, **columns):
    """Calls whose prices fall gently, unless they are given."""
    strike = np.array(strike, float)
    close = strike.min() / 10 * np.linspace(1, 0.5, len(strike)) if close is None else close
    known = {"date": DAY, "expiry": EXPIRY, "symbol": "", "root": "", "is_call": True}
    rows = pd.DataFrame({**known, "strike": strike, "close": np.array(close, float), **columns})
    return rows.astype({"symbol": "category", "root": "category"}).assign(line=rows.index + 2)


def broken(rows):
    return {breach.fact: breach.stops for breach in facts.breaches(Chains(rows))}


def later(days):
    return DAY + np.array(days, "timedelta64[D]")


def tiers(*prices):
    """Chains of two strikes, each of its own expiry."""
    expiry = np.repeat(later(np.arange(len(prices)) + 30), 2)
    return table([100, 101] * len(prices), np.ravel(prices), expiry=expiry)


def pairs(slope):
    strikes = np.repeat(np.arange(100, 105), 2)
    is_call = np.tile([True, False], 5)
    return table(
        strikes, 10 + np.where(is_call, -1, 1) * (strikes - 100) * slope / 2, is_call=is_call
    )


def expired(count, days):
    return table(range(100, 200), expiry=later([-days] * count + [30] * (100 - count)))


def two_days(repeated):
    """A hundred quotes, of which the earlier day's are scattered among the later day's strikes."""
    earlier = [100 + 2 * i + (i >= repeated) for i in range(40)]
    strikes = np.array([*earlier, *range(100, 220, 2)])
    return table(strikes, 40 - (strikes - 100) / 4, date=later([-1] * 40 + [0] * 60))


def scattered(latest):
    """A hundred quotes, of which all but the latest day's have a day each."""
    return table(range(100, 200), date=later(np.minimum(np.arange(100) + latest - 100, 0)))


def gap(low, high, ratio):
    return table([*np.linspace(90, 100, low), *np.linspace(100 * ratio, 110 * ratio, high)])


def crossed(count):
    return table(range(100, 108), bid=[5.1] * count + [4.9] * (8 - count), ask=5.0)


LEGAL, ILLEGAL = (5, 4.5), (4.5, 5)
SIDES = {
    "share expired": ("unexpired", True, expired(20, 9), expired(21, 9)),
    "days of grace": ("unexpired", True, expired(100, 3), expired(100, 4)),
    "contracts repeated": ("one moment", True, two_days(21), two_days(19)),
    "quotes of the latest day": ("one moment", True, scattered(9), scattered(10)),
    "gap in the strikes": ("one market", True, gap(5, 5, 2.99), gap(5, 5, 3.01)),
    "gap in a tail": ("one market", True, gap(4, 96, 4), gap(5, 95, 4)),
    "gap beside few": ("one market", True, gap(2, 8, 4), gap(3, 7, 4)),
    "jump": ("one market", False, tiers((5, 10)), tiers((5, 10.1))),
    "chains that jump": (
        "one market",
        False,
        tiers((5, 11), LEGAL),
        tiers((5, 11), (5, 11), LEGAL),
    ),
    "spots": (
        *("one market", False),
        *(table([99, 101], underlying=[100, spot]) for spot in (109.9, 110.1)),
    ),
    "dear": ("cheap", True, tiers(*[(59.9, 59.9)] * 3), tiers(*[(60.7, 60.7)] * 3)),
    "share dear": (
        *("cheap", True),
        *(tiers(*[(70, 70)] * count, *[(5, 5)] * (6 - count)) for count in (3, 4)),
    ),
    "deep in the money": ("cheap", True, tiers(*[(71, 70)] * 3), tiers(*[(70, 70)] * 3)),
    "legal slopes": (
        *("slope", True),
        *(tiers(*[LEGAL] * count, *[ILLEGAL] * (20 - count)) for count in (15, 13)),
    ),
    "few steps": ("slope", True, tiers(*[ILLEGAL] * 2), tiers(*[ILLEGAL] * 3)),
    "steep": ("unit", True, tiers(*[(5, 3.51)] * 3), tiers(*[(5, 3.49)] * 3)),
    "parity": ("unit", True, pairs(0.41), pairs(0.39)),
    "crossed": ("spread", True, crossed(4), crossed(5)),
    "negative volumes": (
        *("volume", True),
        *(table(range(100, 200), volume=[-5] * n + [5] * (100 - n)) for n in (1, 2)),
    ),
    "a volume that says none": (
        *("volume", True),
        *(table([100, 101], volume=[volume, 5]) for volume in (-99, -100)),
    ),
    "strikes of a symbol": (
        *("symbols", False),
        *(table(range(100, 106), symbol=list(names)) for names in ("AABBCD", "AABCDE")),
    ),
    "unnamed quotes": (
        *("symbols", False),
        *(table(range(100, 200), symbol=[""] * n + ["A"] * (100 - n)) for n in (1, 2)),
    ),
}


@pytest.mark.parametrize("case", SIDES)
def test_both_sides_of_a_threshold(case):
    fact, stops, within, beyond = SIDES[case]
    assert fact not in broken(within)
    assert broken(beyond)[fact] == stops


@pytest.mark.parametrize(
    ("lost", "field", "types", "stops"),
    [
        (1, "expiry", 2, None),
        (2, "expiry", 2, False),
        (20, "expiry", 2, False),
        (21, "expiry", 2, True),
        (3, "type", 2, False),
        (3, "type", 1, True),
        (2, "type", 1, False),
    ],
)
def test_lost_rows_of_a_hundred(lost, field, types, stops):
    kept = table(range(100, 200 - lost), is_call=np.arange(100 - lost) % types == 0)
    found = [breach.stops for breach in facts.lost_rows(kept, {field: np.arange(lost)})]
    assert found == ([] if stops is None else [stops])


@pytest.mark.parametrize(
    ("outside", "found"), [(9, []), (10, [False]), (50, [False]), (51, [True])]
)
def test_closes_of_a_hundred_outside_their_range(outside, found):
    rows = table(range(100, 200), [5.0055] * outside + [5.0045] * (100 - outside))
    breaches = facts.closes_out_of_range(rows, np.full(100, 4.0), np.full(100, 5.0))
    assert [breach.stops for breach in breaches] == found


@pytest.mark.parametrize(("stale", "is_found"), [(7, False), (8, True)])
def test_closes_of_ten_that_are_yesterdays(stale, is_found):
    close = [1] * 10 + [2] * stale + [3] * (10 - stale)
    dates, other = later([0] * 10 + [1] * 10), [2.0] * 10 + [3.0] * 10
    rows = table([*range(100, 110)] * 2, close, date=dates, other=other)
    assert bool(list(facts.closes_of_the_day_before(rows, "ltp"))) == is_found


@pytest.mark.parametrize(("repeats", "is_found"), [(4, False), (5, True)])
def test_contracts_of_ten_that_have_a_second_price(repeats, is_found):
    rows = table([*range(100, 110), *range(100, 100 + repeats)])
    assert (
        any(breach.stops for breach in facts.repeated_contracts(Chains(rows), "date")) == is_found
    )


@pytest.mark.parametrize(("size", "repeats", "is_found"), [(10, 2, 0), (300, 3, 1), (301, 3, 0)])
def test_contracts_whose_terms_another_row_has_too(size, repeats, is_found):
    rows = table([*range(100, 100 + size), *range(100, 100 + repeats)])
    found = [breach.fact for breach in facts.repeated_contracts(Chains(rows), "")]
    assert found == ["one series"] * is_found


@pytest.mark.parametrize(
    ("legal", "of", "support"), [(8, 10, 0.8), (7, 10, 0), (3, 3, 1), (2, 2, 0)]
)
def test_what_bears_a_reading_out(legal, of, support):
    assert facts.bears_out(Chains(tiers(*[LEGAL] * legal, *[ILLEGAL] * (of - legal)))) == support


@pytest.mark.parametrize(("steps", "has_none"), [(1, True), (2, False)])
def test_twenty_quotes_without_chains(steps, has_none):
    expiry = later(np.maximum(np.arange(20), steps) + 30)
    assert facts.has_no_chains(Chains(table(range(100, 120), expiry=expiry))) == has_none


@pytest.mark.parametrize(("left", "is_parted"), [(5, True), (6, False)])
def test_markets_are_parted_when_three_quarters_of_the_jumps_go(left, is_parted):
    merged, parted = tiers(*[(5, 20)] * 20), tiers(*[(5, 20)] * left, *[LEGAL] * (20 - left))
    assert facts.parts_markets(Chains(merged), Chains(parted)) == is_parted
    assert not facts.parts_markets(Chains(merged), Chains(tiers(LEGAL)))


def flat(slope, decay):
    """Calls whose slopes start near `slope`, and fall `decay` times as fast as their prices."""
    ratio = 0.9 ** (-1 / decay)
    floor = 1.9 * (1 - 0.9 * ratio) / (ratio - 1) / 2
    return Chains(table(range(100, 104), (floor + 0.9 ** np.arange(4)) * slope / 0.096))


@pytest.mark.parametrize(
    ("too_flat", "tail"),
    [
        ((0.0105, 0.7), (0.0115, 0.7)),
        ((0.105, 0.5), (0.115, 0.5)),
        ((0.005, 0.87), (0.005, 0.89)),
        ((0.05, 0.59), (0.05, 0.61)),
    ],
)
def test_a_small_slope_is_a_tails_only_if_it_dies_away(too_flat, tail):
    assert facts.is_too_flat(flat(*too_flat))
    assert not facts.is_too_flat(flat(*tail))


@pytest.mark.parametrize(("cheapest", "is_judged"), [(0.0201, True), (0.0199, False)])
def test_a_chains_cheapest_quotes_say_nothing_of_its_unit(cheapest, is_judged):
    rows = table(range(1000, 1400, 100), [1, 0.67, 0.34, cheapest])
    assert facts.is_too_flat(Chains(rows)) == is_judged


def test_a_stride_is_a_fifth_of_its_chain():
    assert set(Chains(table(range(100, 120))).strides.width) == {4}


@pytest.mark.parametrize(("rows", "checked"), [(12_000, 12_000), (12_001, 12_000)])
def test_a_long_table_is_checked_at_its_ends(rows, checked):
    assert len(Chains(table(range(100, 100 + rows)))) == checked


def test_prices_that_run_the_wrong_way_within_their_spreads_are_legal():
    rows = tiers(*[ILLEGAL] * 3)
    assert "slope" not in broken(rows.assign(bid=rows["close"] - 0.26, ask=rows["close"] + 0.26))
    assert "slope" in broken(rows.assign(bid=rows["close"] - 0.24, ask=rows["close"] + 0.24))


def test_stale_closes_do_not_hide_the_slope_of_a_long_chain():
    noise = np.random.default_rng(0).normal(0, 1, 100)
    assert "slope" not in broken(table(range(500, 600), np.linspace(30, 5, 100) + noise))


def test_dates_whose_spots_differ_are_real():
    rows = two_days(0)
    assert "one moment" not in broken(rows.assign(underlying=100 + (rows["date"] == DAY)))


def test_a_gap_within_a_named_symbol_may_be_a_split_and_does_not_stop():
    assert broken(gap(5, 5, 4).assign(symbol=pd.Categorical(["A"] * 10)))["one market"] is False


@pytest.mark.parametrize(("quoted", "price"), [(2, 2), (1, 9)])
def test_mids_are_judged_unless_they_cover_under_half_as_much(quoted, price):
    bid = [1] * quoted + [np.nan] * (4 - quoted)
    assert quoted_price(table(range(4), [9] * 4, bid=bid, ask=3))[0] == price
