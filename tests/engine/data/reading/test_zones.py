import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.data.load import load_market


def chain(symbol, *stamps, expiry="2024-09-20", header="timestamp"):
    rows = (f"{stamp},{symbol},{expiry},100,C,5\n" for stamp in stamps)
    return f"{header},symbol,expiry,strike,type,close\n{''.join(rows)}"


def quoted(market):
    quotes = market.quotes
    clock = quotes["time"].fillna(quotes["snapshot"]).fillna(pd.Timedelta(0))
    return [f"{moment:%m-%d %H:%M}" for moment in quotes["date"] + clock]


@pytest.mark.parametrize(
    ("symbol", "stamps", "local"),
    [
        ("SPXW", ["2024-01-05T15:00:00Z", "2024-07-05T15:00:00Z"], ["01-05 10:00", "07-05 11:00"]),
        ("SPX", ["2024-01-06T01:00:00.250Z"], ["01-05 20:00"]),
        (
            "SPX",
            ["2024-01-06 04:30+08:00", "2024-01-08 15:00-0600"],
            ["01-05 15:30", "01-08 16:00"],
        ),
        ("SPX", ["2024-01-05 15:00 UTC", "2024-01-08 15:00"], ["01-05 10:00", "01-08 15:00"]),
        ("SPX", ["1704466800000", "1704502800000"], ["01-05 10:00", "01-05 20:00"]),
        ("KOSPI200", ["2024-01-04T23:50:00Z"], ["01-05 08:50"]),
        ("NIFTY", ["2024-01-05T15:00:00+05:30"], ["01-05 15:00"]),
        ("TXO", ["1704384000"], ["01-05 00:00"]),
        ("BTC", ["2024-01-05T05:00:00+08:00"], ["01-04 21:00"]),
        ("SPX", ["2024-01-05T00:00:00Z", "1704672000"], ["01-05 00:00", "01-08 00:00"]),
    ],
)
def test_times_move_to_the_clock_of_the_exchange(write, symbol, stamps, local):
    market = load_market(write(chain(symbol, *stamps)))
    assert quoted(market) == local
    assert not [notice for notice in market.sources[0].notices if notice.severity != "note"]


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("date,time", "2024-01-06,01:00:00Z"),
        ("date,time (UTC)", "2024-01-06,01:00:00"),
        ("date,time", "2024-01-06,1704502800"),
        ("date,time", "2024-01-05,1704502800"),
    ],
)
def test_a_date_follows_its_time_column_unless_it_is_already_local(write, header, stamp):
    assert quoted(load_market(write(chain("SPX", stamp, header=header)))) == ["01-05 20:00"]


def test_an_expiry_moves_too_and_occ_symbols_are_new_yorks(write):
    text = (
        "timestamp,contract symbol,expiry,bid\n"
        "2024-01-05T15:00Z,ABC240419C00100000,2024-04-19T20:00:00.000+00:00,5\n"
    )
    market = load_market(write(text))
    assert quoted(market) == ["01-05 10:00"]
    assert market.quotes["expiry_time"].tolist() == [pd.Timedelta("16h")]


@pytest.mark.parametrize("zone", ["UTC", "Asia/Taipei", "America/New_York"])
def test_parquet_times_with_a_zone(tmp_path, zone):
    moment = pd.Timestamp("2024-01-05 15:45", tz="America/New_York").tz_convert(zone)
    quote = {"symbol": "SPX", "expiry": "2024-09-20", "strike": 100, "type": "C", "close": 5}
    pd.DataFrame({"timestamp": [moment], **quote}).to_parquet(tmp_path / "q.parquet")
    assert quoted(load_market(tmp_path / "q.parquet")) == ["01-05 15:45"]


def test_utc_for_an_unknown_exchange_is_doubted_until_its_zone_is_given(write):
    path = write(chain("ABC", "2024-01-04T23:30:00Z"))
    market = load_market(path)
    assert quoted(market) == ["01-04 23:30"]
    assert "--time-zone" in market.sources[0].warnings[0]
    assert quoted(load_market(path, time_zone="Australia/Sydney")) == ["01-05 10:30"]
    with pytest.raises(InputError, match="'Sydney' is not a time zone"):
        load_market(path, time_zone="Sydney")


def test_epoch_times_from_before_september_2001(write):
    path = write("date,close\n946857600000,1455\n1000684800000,1038\n")
    assert load_market(path).history["date"].astype(str).tolist() == ["2000-01-03", "2001-09-17"]


@pytest.mark.parametrize(
    ("times", "clock", "first", "said"),
    [
        (["14:35", "20:55", "21:00"], "", "09:35", "so they were read so"),
        (["14:35", "20:55", "21:00"], "exchange", "14:35", ""),
        (["14:35", "16:25"], "", "14:35", ""),
        (["14:35", "16:35"], "", "09:35", "so they were read so"),
        (["14:35", "21:35"], "", "14:35", ""),
        (["20:00", "20:55"], "", "20:00", "--clock utc"),
        (["20:00", "21:00"], "", "15:00", "so they were read so"),
        (["15:00"], "utc", "10:00", ""),
    ],
)
def test_times_without_an_offset_are_utc_if_only_that_fits_the_hours(
    write, times, clock, first, said
):
    market = load_market(write(chain("SPX", *(f"2024-01-05 {t}" for t in times))), clock=clock)
    assert quoted(market)[0] == f"01-05 {first}"
    warned = " ".join(n.with_flag for n in market.sources[0].notices if n.severity != "note")
    assert said in warned
    assert bool(said) == bool(warned)
