"""Prices that were predicted elsewhere, entered as models."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

import engine
from engine import InputError, run_study, sample_market
from engine.data.library import Library
from engine.data.predictions import holds_predictions, read_predictions
from engine.sample.matching import matched_rows
from tests.builders import study_of

STUDY = study_of(
    ["walk", "adhoc"],
    ["confidence-set"],
    schedule={"rule": "forecast"},
    filters={"min_days": 7, "out_of_the_money": True, "with_volatility": True},
    dates={"first": date(2024, 4, 10)},
)
LAST = "2024-04-30"
HEADER = "date,expiry,strike,type,lstm\n"


@cache
def usual():
    return run_study(sample_market(), STUDY).priced


def predictions(**columns):
    quotes = usual().quotes
    keys = quotes[["date", "expiry", "strike"]].assign(type=np.where(quotes["is_call"], "C", "P"))
    return keys.assign(**columns)


def run(frame, folder):
    frame.to_csv(folder / "mine.csv")  # with pandas's row numbers
    market = Library.of(sample_market()).with_predictions(folder / "mine.csv").market
    return market, run_study(market, STUDY)


def own(name, rule="forecast"):
    return usual().model(name).by_rule[rule]


def test_each_column_is_a_model_and_what_does_not_match_is_counted(tmp_path):
    frame = predictions(LSTM=own("adhoc"), walk=own("walk"))
    frame.loc[:4, "LSTM"] = np.nan
    frame.loc[5:7, "strike"] += 0.5
    _, results = run(frame.sample(frac=1, random_state=0), tmp_path)
    rmse = dict(zip(results.ranking["Model"], results.ranking["RMSE"], strict=True))
    assert (rmse["LSTM"], rmse["my-walk"]) == pytest.approx((rmse["adhoc"], rmse["walk"]))
    assert "LSTM" in results.table("Model confidence set")["Model"]
    table = results.table("Outside predictions")
    assert list(table["Rows that match nothing"]) == [3, 3]
    assert list(table["Quotes without a prediction"]) == [8, 3]
    assert any("cannot vouch" in line for line in results.verdict)
    assert not results.serious


@pytest.mark.parametrize("leak", ["the market's own", "of the random walk's", "daily shocks"])
def test_predictions_that_saw_the_answer_are_called_too_good(leak, tmp_path):
    market = usual().quotes["price"].to_numpy()
    noise = np.random.default_rng(0).normal(0, np.std(own("walk") - market), len(market))
    seen = {"the market's own": market, "of the random walk's": market + noise / 4}
    _, results = run(predictions(lstm=seen.get(leak, own("adhoc", "level") + noise)), tmp_path)
    (notice,) = results.serious
    assert "lstm looks too good to be true" in notice.cause
    assert leak in notice.cause


def test_a_project_keeps_them_and_a_report_describes_them(tmp_path):
    market, results = run(predictions(lstm=own("adhoc")), tmp_path)
    engine.save_project(engine.Project(market, STUDY, (results,)), tmp_path / "a.smilebench")
    (tmp_path / "mine.csv").unlink()
    project = engine.load_project(tmp_path / "a.smilebench")
    library = project.library.with_rate(1.0).with_rate(None)
    again = run_study(library.market, STUDY).priced.model("lstm").prices["out-of-sample"]
    assert again == pytest.approx(own("adhoc"))
    engine.write_report(project.runs[0], tmp_path / "a.tex")
    assert "ran outside Smilebench" in (tmp_path / "a.tex").read_text()
    without = library.remove(library.sources[-1]).market
    assert (without.predictions, without.sources) == ((), sample_market().sources)


def test_a_european_spreadsheet_is_read(tmp_path):
    text = "Date;Expiry;Strike;Type;GARCH (t)\n30.04.2024;21.06.2024;5000;put;12,5\n"
    (tmp_path / "a.csv").write_text(text + "30.04.2024;21.06.2024;5100;call;1,250\n;;;;\n")
    file = read_predictions(tmp_path / "a.csv")
    assert list(file.prices["GARCH (t)"]) == [12.5, 1.25]
    assert list(file.keys.iloc[0]) == [pd.Timestamp(LAST), pd.Timestamp("2024-06-21"), 5000, False]


def test_a_contract_that_is_quoted_twice_takes_its_rows_in_order_or_its_only_row(tmp_path):
    rows = [f"{LAST},2024-06-21,{strike},C,1\n" for strike in (1, 1, 2, 3, 3)]
    (tmp_path / "a.csv").write_text(HEADER + "".join(rows))
    terms = {"date": pd.Timestamp(LAST), "expiry": pd.Timestamp("2024-06-21"), "is_call": True}
    quotes = pd.DataFrame({"strike": [1.0, 1, 1, 2, 2, 3, 4], **terms})
    assert list(matched_rows(read_predictions(tmp_path / "a.csv"), quotes, "")) == [
        0,
        1,
        -1,
        2,
        2,
        3,
        -1,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,strike,type,lstm\n2024-04-30,1,C,2\n", "no column called expiry"),
        ("date,expiry,strike,type\n2024-04-30,2024-06-21,1,C\n", "no column of predictions"),
        (HEADER, "no rows|empty"),
        (
            HEADER + "2024-04-30,2024-06-21,1,C,2\n2024-04-30,2024-06-21,1,C,oops\n",
            "line 3: 'oops'",
        ),
        (HEADER + "2024-04-30,soon,1,C,2\n", "line 2: 'soon' under expiry is not a date"),
        (HEADER + "2024-04-30,2024-06-21,1,X,2\n", "not C or P"),
        (HEADER + "03/04/2024,05/06/2024,1,C,2\n", "no one reading"),
    ],
)
def test_a_bad_file_says_what_is_wrong(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_predictions(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ("lstm,heston_price", True),
        ("train_to,price,lstm", True),
        ("train_to,price", False),
        ("price,underlying,heston", False),
        ("Bid_1545,Ask_1545", False),
    ],
)
def test_a_dropped_file_is_told_from_quotes_by_its_header(columns, expected, tmp_path):
    cells = ",1" * len(columns.split(","))
    (tmp_path / "a.csv").write_text(
        f"date,expiry,strike,type,{columns}\n{LAST},{LAST},1,C{cells}\n"
    )
    assert holds_predictions(tmp_path / "a.csv") == expected


def test_the_rows_of_other_symbols_are_not_said_to_match_nothing(tmp_path):
    frame = predictions(lstm=own("adhoc"), symbol=sample_market().symbol)
    frame.loc[:2, "strike"] += 0.5
    _, results = run(pd.concat([frame[:50].assign(symbol="OTHER"), frame]), tmp_path)
    table = results.table("Outside predictions")
    assert (table["Rows"][0], table["Rows that match nothing"][0]) == (len(frame), 3)
    assert "The counts leave out 50 rows of other symbols." in table.notes


def test_quotes_that_name_no_symbol_take_the_only_one_of_a_file(tmp_path):
    quotes, path = usual().quotes[:2], tmp_path / "mine.csv"
    for symbols, rows in (["SPX", "SPX"], [0, 1]), (["SPX", "NDX"], [-1, -1]):
        predictions(lstm=1.0)[:2].assign(symbol=symbols).to_csv(path, index=False)
        assert list(matched_rows(read_predictions(path), quotes, "")) == rows


@pytest.mark.parametrize(("settings", "traded"), [({"hold_days": 2}, True), ({}, False)])
def test_predictions_are_traded_wherever_the_hedge_needs_no_delta(settings, traded, tmp_path):
    market, _ = run(predictions(lstm=own("adhoc")), tmp_path)
    study = STUDY.replace(analyses=[{"id": "hedge-test", "settings": settings}])
    table = run_study(market, study).table("Hedge test")
    assert set(table["Model"]) == {"walk", "adhoc", *(["lstm"] if traded else [])}
    assert any("want of a delta" in note for note in table.notes) != traded
