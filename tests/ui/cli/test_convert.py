from argparse import ArgumentParser

import pytest

from tests.engine.data.samples import HEADER, ROWS, text
from ui.cli import main
from ui.cli.inputs import add_input_options, add_market_files, market_from

COLUMNS = (
    "date,time,symbol,expiry,strike,type,close,settlement,bid,ask,volume,open_interest,underlying"
)


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="quotes.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return str(tmp_path / name)

    return write_file


def test_quotes_go_to_stdout_and_the_account_to_stderr(write, capsys):
    history = write("date,close\n2002-01-02,5300.5\n", "index.csv")
    assert main(["convert", write(text() + "End\n"), history, "--symbol", "txo"]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[:2] == [
        COLUMNS,
        "2002-01-02,,TXO,2002-02-20,4100,C,,,1212.5,1214.75,1500,,5300.5",
    ]
    assert out.splitlines()[-1] == "2002-01-15,,TXO,2002-02-20,5300,P,,,131,133.25,0,,"
    assert err == "quotes.csv: 1 row left out: blank, or a note (line 10)\n"


def test_its_own_output_converts_to_itself(write, tmp_path):
    content = "date,time,contract,price\n" + "".join(
        f"2024-01-02,09:30:01,{root}240119C04700000,50.1\n" for root in ("SPX", "SPXW", "SPXW")
    )
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    assert main(["convert", write(content), "--out", str(first)]) == 0
    assert main(["convert", str(first), "--out", str(second)]) == 0
    assert first.read_text().count("09:30:01,SPXW,2024-01-19,4700,C,50.1") == 2
    assert second.read_text() == first.read_text()


def test_a_trade_takes_the_future_of_its_moment(write, capsys):
    trades = write("date,time,expiry,strike,type,price\n2024-01-02,10:00,2024-01-17,100,C,5\n")
    rows = "".join(f"2024-01-02,{t},2024-01-17,{p}\n" for t, p in (("09:59", 101), ("10:01", 102)))
    assert main(["convert", trades, write("date,time,expiry,price\n" + rows, "futures.csv")]) == 0
    assert capsys.readouterr().out.endswith(",101\n")


def test_text_from_a_file_stays_text(write, capsys):
    path = write(text(header=[*HEADER, "symbol"], rows=[[*ROWS[0], '"=SUM(1,2)"']]))
    assert main(["convert", path]) == 0
    assert ',"\'=SUM(1,2)",' in capsys.readouterr().out


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("expiry,strike,type,price\n2024-03-15,100,C,5\n", "Give it with --date YYYY-MM-DD"),
        ("date,close\n2024-01-02,5\n", "hold the underlying's history, but no quotes"),
        ("", "is empty"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_old_output(write, capsys, tmp_path, content, message):
    assert main(["convert", write(content), "--out", write("old", "out.csv")]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "out.csv").read_text() == "old"


def test_an_input_is_never_overwritten(write, capsys):
    path = write(text())
    assert main(["convert", path, "--out", path]) == 2
    assert "would be lost" in capsys.readouterr().err


def test_rates_and_dividends_take_a_file_or_a_percentage(write):
    parser = ArgumentParser()
    add_market_files(parser)
    add_input_options(parser)
    rates = write("date,rate\n2002-01-01,0.02\n", "rates.csv")
    flags = [
        "--quotes",
        write(text()),
        "--rates",
        rates,
        "--unit",
        "decimal",
        "--dividends",
        "1.5%",
    ]
    market = market_from(parser.parse_args(flags))
    assert (market.rates["rate"][0], market.dividends["yield"][0]) == (0.02, 0.015)
