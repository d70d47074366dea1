from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from engine import run_study, sample_market
from engine.models.bs import BlackScholes
from engine.models.registry import MODELS
from engine.pricing import black
from engine.sample import pieces
from engine.stats.comparison import confidence_set_p_values, diebold_mariano
from tests.builders import market_of, study_of

ANALYSES = ["diebold-mariano", "confidence-set", "hedging-errors", "parameter-stability"]


def league(models, market=None, first=date(2024, 1, 2), **parts):
    parts = {
        "filters": {"out_of_the_money": True, "min_days": 7},
        "dates": {"first": first},
    } | parts
    return run_study(market or sample_market(), study_of(models, ANALYSES, **parts))


@pytest.fixture(scope="module")
def results():
    return league(["bs", "csr", "adhoc"])


def test_diebold_mariano_is_the_textbook_statistic_on_daily_losses_when_asked():
    results = league(["bs", "csr"], scoring={"tests": "newey-west"})
    priced = results.priced
    squares = {
        m.id: (m.prices["out-of-sample"] - priced.quotes["price"]) ** 2 for m in priced.models
    }
    gap = (squares["csr"] - squares["bs"]).groupby(priced.quotes["date"]).mean().to_numpy()
    days, centred, lags = len(gap), gap - gap.mean(), 3
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)
    )
    table = results.table("Diebold-Mariano statistics")
    row = list(table["Model"]).index("csr")
    assert table["bs"][row] == pytest.approx(gap.mean() / np.sqrt(variance) * days)
    assert table["csr"][list(table["Model"]).index("bs")] == -table["bs"][row]
    assert "3 lags" in table.notes[1]


def test_diebold_mariano_keeps_its_size_on_equal_forecasters():
    random = np.random.default_rng(3)
    p = np.array([diebold_mariano(*random.chisquare(3, (2, 250))).p for _ in range(400)])
    assert 0.025 < (p < 0.05).mean() < 0.085


def test_the_confidence_set_keeps_equals_drops_the_worse_and_is_seeded():
    noise = np.random.default_rng(4).normal(0, 1, (300, 3))
    losses = noise - noise.mean(axis=0) + [5.02, 6.0, 5.0]
    losses = np.column_stack([losses, losses[:, 0]])
    p = confidence_set_p_values(losses, 10, 500, seed=1)
    assert list(p > 0.1) == [True, False, True, True]
    assert p[0] == p[3]
    assert list(p) == list(confidence_set_p_values(losses, 10, 500, seed=1))


def test_findings_follow_the_tests(results):
    table = results.table("Model confidence set")
    kept = table["Name"][table["In the 90% set"] == "yes"]
    finding = next(text for text in results.findings if "confidence set" in text)
    assert f"holds {', '.join(kept)} alone." in finding
    assert not any("Diebold-Mariano" in text for text in results.findings)
    paired = run_study(sample_market(), results.study.replace(analyses=[{"id": ANALYSES[0]}]))
    runner_up = paired.table("Diebold-Mariano p-values").columns[2].values[0]
    lead = next(text for text in paired.findings if "Diebold-Mariano" in text)
    assert ("is significant" in lead) == (runner_up < 0.05)


class Seesaw(BlackScholes, frozen=True, kw_only=True):
    """A shade too dear on one day and too cheap on the next, so no better and no worse."""

    id, name = "seesaw", "Seesaw"

    def volatility(self, fit, contracts, history):
        return fit["sigma"] + 1e-6 * (-1) ** len(history)


def test_a_difference_within_noise_is_called_so(monkeypatch):
    monkeypatch.setitem(MODELS.classes, "seesaw", Seesaw)
    verdict = league(["bs", "seesaw"], scoring={"average": "daily"}).verdict
    (noise,) = [line for line in verdict if line.startswith("The lead in price errors could be")]
    assert "do not tell them apart" in noise


def test_one_date_supports_no_test_and_claims_none():
    quotes = sample_market().quotes
    one_date = replace(
        sample_market(), quotes=quotes[quotes["date"] == "2024-04-10"].reset_index(drop=True)
    )
    results = league(["bs", "adhoc"], one_date)
    unavailable = [table.title for table in results.tables if table.unavailable]
    assert unavailable == [
        "Diebold-Mariano",
        "Model confidence set",
        "Hedging errors",
        "Parameter stability",
    ]
    assert not any("significant" in finding for finding in results.findings)


def test_the_hedging_error_of_a_call_that_leaves_the_sample_by_hand():
    spot, years, rate = np.array([100.0, 103.0]), np.array([30, 29]) / 365, 0.05
    forward, discount = spot * np.exp(rate * years), np.exp(-rate * years)
    price = black.price(forward, 102.0, years, discount, 0.2, True)
    quotes = {"date": ["2021-06-16", "2021-06-17"], "close": price, "underlying": spot}
    quotes = pd.concat(
        [pd.DataFrame(quotes).assign(strike=102.0), pd.DataFrame(quotes)[1:].assign(strike=110.0)]
    )
    market = market_of(quotes, rates={"date": ["2021-01-01"], "rate": [rate]})

    table = league(["bs"], market, date(2021, 6, 16)).table("Hedging errors")

    held = black.delta(forward[0], 102.0, years[0], discount[0], 0.2, True)
    gain = price[1] - price[0] * np.exp(rate / 365)
    assert list(table["Quotes"]) == [1]
    assert table["Unhedged"] == pytest.approx([gain])
    assert table["RMSE bs"] == pytest.approx([gain - held * (forward[1] - forward[0])])


def test_working_in_pieces_changes_nothing(results, monkeypatch):
    monkeypatch.setattr(pieces, "ROWS", 200)
    pieced = league(["bs", "csr", "adhoc"])
    assert pieces.is_long(pieced.priced.quotes)
    pd.testing.assert_frame_equal(pieced.priced.quotes, results.priced.quotes, check_exact=True)
    assert pieced.findings == results.findings
    for found, table in zip(pieced.tables, results.tables, strict=True):
        assert found.notes == table.notes
        for column, expected in zip(found.columns, table.columns, strict=True):
            if column.title not in ("Fitting time (s)", "Reused"):
                np.testing.assert_array_equal(column.values, expected.values, table.title)


def test_parameter_stability(results):
    table, parameters = results.table("Parameter stability"), results.priced.parameters
    sigma = parameters["value"][parameters["model"] == "bs"]
    assert (table["Model"][0], table["Parameter"][0]) == ("bs", "sigma")
    assert table["Standard deviation"][0] == pytest.approx(sigma.std())
    assert table["Median step"][0] == pytest.approx(sigma.diff().abs().median())
