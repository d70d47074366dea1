"""A sample tells of its own dates and its own filters, and of nothing else."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from engine.core.arrays import as_days
from engine.core.values import Axis, Figure, Series
from engine.data.market import canonical
from engine.sample.dates import Span
from engine.sample.gaps import broken_at_gaps
from engine.sample.rules import Filters, Pricing
from engine.sample.sample import draw_sample
from engine.sample.valuation import value_quotes
from tests.small_run import small_market

STRICT = Filters(traded_only=True, max_spread=0.25, min_volume=5)


def sample_of(market, filters=None, span=None):
    return draw_sample(value_quotes(market, Pricing()), filters or Filters(), span or Span())


def with_quotes(change):
    return replace(small_market(), quotes=change(small_market().quotes).reset_index(drop=True))


def causes(sample):
    return " ".join(notice.cause for notice in sample.notices)


def test_a_filter_with_nothing_to_judge_is_not_applicable():
    closes = with_quotes(lambda q: q.assign(bid=np.nan, ask=np.nan, volume=np.nan))
    sample = sample_of(closes, STRICT)
    steps = [step for step in sample.funnel_table()["Step"] if "not applicable" in step]
    assert [step.split()[0] for step in steps] == ["Traded", "Volume", "Bid", "Spread"]
    text = " ".join(sample.methodology().paragraphs)
    assert "crossed quotes and wide spreads are not applicable, since the data has no bids" in text
    assert not any(claim in text for claim in ("spreads wider", "without a trade", "a volume of"))


def test_a_filter_that_could_apply_is_described():
    sample = sample_of(small_market(), STRICT)
    assert sample.not_applicable == {"traded_only": "the price is the bid-ask mid"}
    assert "spreads wider than 25%" in " ".join(sample.methodology().paragraphs)


def test_a_gap_is_named_only_to_a_study_that_spans_it():
    market = with_quotes(lambda q: q[~q["date"].between("2024-04-24", "2024-04-26")])
    assert "no quotes on 3 of the" in causes(sample_of(market))
    assert "gap is 2024-04-24 to 2024-04-26 (3 days)" in causes(sample_of(market))
    assert "no quotes on" not in causes(sample_of(market, span=Span(date(2024, 4, 29))))


def test_notices_concern_the_studys_own_dates():
    market = with_quotes(
        lambda q: q.assign(underlying=q["underlying"].where(q["date"] < "2024-04-25"))
    )
    rates = canonical("rates", {"date": as_days(["2024-01-02", "2024-01-23"]), "rate": 0.03})
    market = replace(
        market, rates=rates, history=market.history[market.history["date"] < "2024-04-25"]
    )
    market = replace(market, futures=market.futures[:0])
    whole, early = sample_of(market), sample_of(market, span=Span(last=date(2024, 4, 24)))
    for doubt in ("The rates end on 2024-01-23", "have no underlying price"):
        assert doubt in causes(whole)
        assert doubt not in causes(early)


@pytest.mark.parametrize(("step", "lost", "breaks"), [(1, 3, 1), (1, 2, 0), (5, 1, 0), (5, 2, 1)])
def test_a_line_breaks_where_it_skips_far_more_days_than_usual(step, lost, breaks):
    days = np.busday_offset("2024-01-01", np.arange(100))
    dates = np.delete(days[::step], slice(5, 5 + lost))
    line = Series("", dates, np.ones(len(dates)))
    (broken,) = broken_at_gaps(Figure("", Axis(""), Axis(""), [line]), days).series
    assert np.flatnonzero(np.isnan(broken.y)).tolist() == [5] * breaks
    assert (broken.x[np.isfinite(broken.y)] == dates).all()
