"""Su and Fong's study. "Published" is theirs; "replicated" is from an independent program."""

import numpy as np
import pytest

from engine.data.load import load_market
from engine.data.simulated import sample_market
from engine.stats.heston_nandi import Process
from engine.study.files import load_study
from engine.study.runner import run_study

STUDY = load_study("heston-nandi")
FIGURES = [
    "Index",
    "Returns",
    "Returns against the normal",
    "Smile",
    "Conditional volatility",
    "MPE by moneyness",
    "MPE by maturity",
]


@pytest.fixture(scope="module")
def taiwan(data):
    names = ("txo", "taiex.csv", "tx-near-month.csv", "rate-bank-of-taiwan.csv")
    return load_market(*(data(f"taiwan/{name}") for name in names))


@pytest.fixture(scope="module")
def paper(taiwan):
    return run_study(taiwan, STUDY.replace(dates={"paper_dates": True}))


def unavailable(results):
    return {table.title: table.unavailable for table in results.tables if table.unavailable}


def test_the_sample_is_the_published_820_calls(paper):
    quotes = paper.priced.quotes
    per_day = quotes["date"].value_counts()
    assert (len(quotes), len(per_day), per_day.min(), per_day.max()) == (820, 51, 7, 20)
    assert quotes["implied_volatility"].isna().sum() == 43


def test_prices_by_class_are_as_published_in_every_digit(paper):
    table = paper.table("Prices by class")
    cells = table["Maturity"] != "All"
    published = [
        [(362.7396, 71.3604), (407.4598, 68.4616)],
        [(197.9770, 53.2919), (273.8046, 53.4470)],
        [(116.6364, 37.7594), (189.4889, 39.4914)],
        [(65.1425, 35.8102), (131.9655, 40.7307)],
        [(25.7922, 21.7110), (76.8571, 31.7545)],
    ]
    found = np.column_stack([table["Mean price"], table["Standard deviation"]])[cells]
    assert found.ravel() == pytest.approx(np.ravel(published), abs=5e-5)
    subtotals = table["Share"][~cells][1:]
    assert subtotals == pytest.approx([0.2232, 0.2122, 0.1085, 0.2122, 0.2439], abs=5e-5)


@pytest.mark.parametrize(
    ("column", "replicated", "last_digit"),
    [
        ("ℓ", [2666.80, 2662.78], 0.01),
        ("ω", [0, 0], 0),
        ("α", [9.995e-6, 1.072e-5], [1e-9, 1e-8]),
        ("β", [0.9481, 0.9610], 1e-4),
        ("γ", [38.86, 0], 0.01),
        ("λ", [0.694, 1.695], 1e-3),
        ("Long-run volatility", [0.2618, 0.2631], 1e-4),
    ],
)
def test_estimates_on_the_index_are_as_replicated(paper, column, replicated, last_digit):
    found = paper.table("Estimates on the index")[column][:2]
    assert (abs(found - replicated) <= np.divide(last_digit, 2)).all()


def test_asymmetry_is_significant_at_the_maximum(paper):
    table = paper.table("Estimates on the index")
    assert table["LR"][1] == pytest.approx(8.0, abs=0.05)
    assert table["p"][1] < 0.01
    assert list(table["Note"][:2]) == ["At a bound: ω."] * 2


def test_single_years_and_the_futures_reach_the_replicated_likelihoods(paper):
    index, futures = (paper.table(f"Estimates on the {name}") for name in ("index", "futures"))
    assert list(index["Returns"][::2]) == [741, 244, 248, 249]
    assert index["ℓ"][2::2] == pytest.approx([838.88, 884.59, 955.85], abs=0.01)
    assert futures["ℓ"][0] == pytest.approx(2585.89, abs=0.01)


def test_the_published_estimates_are_not_the_maximum(taiwan):
    published = Process(0.0, 1.46e-5, 0.9475, 0.1605, 0.2162)
    returns = np.log(taiwan.closes).diff()["2001":"2003"]
    rates = taiwan.rates.set_index("date")["rate"].reindex(returns.index, method="ffill")
    excess = (returns - rates / 252).to_numpy()
    h = published.variances(excess, excess.var())[:-1]
    score = -np.sum(np.log(h) + (excess - published.premium * h) ** 2 / h) / 2
    assert score == pytest.approx(2662.19, abs=0.01)


def test_both_models_price_every_call_a_week_ahead(paper):
    table = paper.table("Errors overall and by class")
    assert table["Quotes"][0] == 820
    assert table["RMSE adhoc"][0] == pytest.approx(21.1, abs=0.05)
    assert set(paper.priced.fits["status"]) == {"fitted"}


def test_runs_on_five_years_of_txo(taiwan):
    results = run_study(taiwan, STUDY)
    assert unavailable(results) == {}
    assert set(results.priced.fits.query("model == 'hn'")["status"]) == {"fitted"}


def test_runs_on_the_sample_market():
    results = run_study(sample_market(), STUDY)
    assert unavailable(results) == {}
    assert [figure.title for figure in results.figures] == FIGURES


def test_on_spx_only_the_futures_table_steps_aside(data):
    results = run_study(load_market(data("world/spx-2019"), data("world/sp500.csv")), STUDY)
    (title, why), *others = unavailable(results).items()
    assert (title, others) == ("Estimates on the futures", [])
    assert "No futures prices" in why
    assert [figure.title for figure in results.figures] == FIGURES
    assert len(results.priced.rivals("out-of-sample")) == 2


def test_without_a_history_the_ad_hoc_model_and_its_tables_stand(data):
    results = run_study(load_market(data("world/spx-2019")), STUDY)
    assert [model.id for model in results.priced.rivals("out-of-sample")] == ["adhoc"]
    assert "Needs 60 or more returns" in unavailable(results)["Estimates on the index"]
    assert np.isfinite(results.table("Errors overall and by class")["RMSE adhoc"]).all()
