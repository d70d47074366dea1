import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from engine import run_study, sample_market
from tests.builders import study_of

EVERY = [
    "S/K",
    "years",
    "rate",
    "return",
    "realised-volatility",
    "price",
    "volume",
    "open-interest",
    "model-volatility",
]


def run(analysis, first="2024-02-01", last="2024-04-30", **settings):
    study = study_of(
        ["bs", "csr"],
        [{"id": analysis, "settings": settings}],
        dates={"first": first, "last": last},
        filters={"out_of_the_money": True, "min_price": 5},
    )
    return run_study(sample_market(), study)


@pytest.mark.parametrize("errors", ["plain", "by-day"])
def test_each_row_is_that_models_regression(errors):
    results = run(
        "error-regressions",
        regressors=["moneyness", "moneyness-points", "days"],
        standard_errors=errors,
    )
    table, priced = results.table("Error regressions"), results.priced
    puts = priced.quotes.assign(fitted=priced.models[1].prices["out-of-sample"]).query("~is_call")
    strike, forward = puts["strike"], puts["forward"]
    design = np.column_stack([np.ones(len(puts)), strike / forward, strike - forward, puts["days"]])
    by_day = {"cov_type": "cluster", "cov_kwds": {"groups": puts["date"].factorize()[0]}}
    expected = OLS(abs(puts["fitted"] / puts["price"] - 1).to_numpy(), design).fit(
        **by_day if errors == "by-day" else {}
    )

    assert [table[label][-1] for label in ("Type", "Measure", "Model")] == [
        "Puts",
        "Absolute PE",
        "csr",
    ]
    terms = "Intercept", "Moneyness", "Moneyness in points", "Days"
    assert [table[term][-1] for term in terms] == pytest.approx(expected.params)
    assert [table[f"t ({term})"][-1] for term in terms] == pytest.approx(expected.tvalues)
    assert (table["R²"][-1], table["F"][-1]) == pytest.approx((expected.rsquared, expected.fvalue))
    assert priced.select(table.where[-1]).tolist() == puts.index.tolist()


def test_the_models_sigma_and_the_days_return_are_the_ones_that_priced_the_quote():
    results = run(
        "error-regressions",
        regressors=["model-volatility", "return"],
        measures=["error"],
        by=[],
        stage="in-sample",
    )
    priced = results.priced
    sigma = priced.parameters.query("model == 'bs'").set_index("date")["value"]
    returns = np.log(sample_market().closes).diff()
    dates = priced.quotes["date"]
    design = np.column_stack([np.ones(len(dates)), sigma[dates], returns[dates]])
    expected = np.linalg.lstsq(
        design, priced.models[0].prices["in-sample"] - priced.quotes["price"]
    )[0]
    table = results.table("Error regressions")
    assert (table["Model σ"][0], table["Return"][0]) == pytest.approx(expected[1:])


def test_on_one_date_what_does_not_vary_is_named_and_the_rest_stands():
    table = run("error-regressions", "2024-04-17", "2024-04-17", regressors=EVERY).table(
        "Error regressions"
    )
    assert "Return is left out: it does not vary" in table["Note"][0]
    assert "Model σ is left out" in table["Note"][0]
    assert np.isnan(table["Return"]).all()
    assert np.isfinite(table["t (S/K)"]).all()


def test_a_scatter_draws_the_same_sample_of_quotes_for_every_model():
    results = run("error-scatter", against=["m"], most_quotes=50)
    figure, priced = results.figures[1], results.priced
    assert figure.title == "Errors of puts against m"
    assert "A random 50 of" in figure.notes[-1]
    for series, model in zip(figure.series, priced.models, strict=True):
        quotes = priced.quotes.iloc[figure.series[0].quotes]
        assert series.x == pytest.approx(quotes["forward"] / quotes["strike"] - 1)
        assert series.y == pytest.approx(
            model.prices["out-of-sample"][quotes.index] - quotes["price"]
        )
