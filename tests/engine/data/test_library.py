import hashlib
import threading

import pandas as pd
import pytest

from engine.core.errors import CancelledError, InputError
from engine.data.library import Library
from engine.data.market import SCHEMAS
from engine.data.options import ImportOptions, Question
from engine.data.simulated import sample_market
from tests.engine.data.samples import HEADER, ROWS, assert_clean, text


@pytest.fixture
def files(write):
    return [
        write(text(rows=ROWS[:4]), "early.csv"),
        write(text(rows=ROWS[4:]), "late.csv"),
        write("date,close\n2002-01-02,5300\n", "index.csv"),
        write("date,rate\n2002-01-01,2.5%\n", "rates.csv"),
    ]


def named(write, symbol):
    return write(
        text(header=[*HEADER, "symbol"], rows=[[*r, symbol] for r in ROWS]), symbol + ".csv"
    )


def assert_same(market, other):
    for table in SCHEMAS:
        pd.testing.assert_frame_equal(getattr(market, table), getattr(other, table))


def test_adding_one_by_one_in_any_order_equals_adding_all(files):
    library = Library()
    for path in reversed(files):
        library = library.add(path)
    assert_same(library.market, Library().add(files).market)
    assert_clean(library.market)
    for table, types in SCHEMAS.items():
        assert getattr(library.market, table).dtypes.astype(str).to_dict() == types


def test_adding_a_file_again_replaces_it(files):
    library = Library().add(files).add(files[0])
    assert_clean(library.market)
    assert len(library.market.sources) == len(files)


def test_removing_a_file_brings_back_the_rows_that_it_hid(files, write):
    library = Library().add([files[0], write(text(), "all.csv")])
    assert_clean(library.remove(library.market.sources[0]).market)


def test_a_failed_or_cancelled_import_leaves_what_was_loaded(files, write):
    library, cancel = Library().add(files), threading.Event()
    with pytest.raises(InputError):
        library.add([named(write, "A"), write(b"", "empty.csv")])
    with pytest.raises(CancelledError):
        library.add(named(write, "A"), progress=lambda *_: cancel.set(), cancel=cancel)
    assert_clean(library.market)
    assert library.symbols == ()


def test_progress_rises_to_one(files):
    shares = []
    Library().add(files, progress=lambda share, _: shares.append(share))
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_constant_stands_in_for_the_files_until_it_is_cleared(files):
    library = Library().add(files).with_rate(-0.5).with_yield(2)
    assert library.market.rates["rate"].tolist() == [-0.005]
    assert library.add(files[0]).market.dividends["yield"].tolist() == [0.02]
    assert library.with_rate(None).market.rates["rate"].tolist() == [0.025]
    with pytest.raises(InputError, match="percent a year"):
        library.with_rate(float("nan"))


def test_a_second_symbol_is_asked_about_and_can_be_switched_to(write):
    library = Library().add(named(write, "A"))
    with pytest.raises(Question):
        library.add(named(write, "B"))
    both = library.add(named(write, "B"), ImportOptions(symbol="B"))
    assert [source.rows for source in both.market.sources] == [0, len(ROWS)]
    assert both.with_symbol("A").market.symbol == "A"
    assert both.remove(both.market.sources[1]).market.symbol == "A"


def test_a_stored_market_carries_on_without_its_files(files, write):
    market = Library().add(files).with_yield(1.5).market
    early = files[0].read_bytes()
    for path in files:
        path.unlink()
    library = Library.of(market)
    assert (library.rate, library.dividend_yield) == (None, 1.5)
    assert_same(library.with_rate(None).market, market)
    without = library.remove(market.sources[0])
    assert (len(without.market.quotes), without.market.sources) == (4, market.sources[1:])
    assert_same(without.add(write(early, "early.csv")).market, market)
    assert_same(library.add(write(text(), "all.csv")).market, market)


def test_the_sample_market_keeps_its_label_and_never_mixes_with_real_data(files):
    library = Library.of(sample_market())
    market = library.with_rate(1).with_rate(None).market
    assert (market.name, market.sources) == (sample_market().name, sample_market().sources)
    assert_same(market, sample_market())
    real = library.add(files).market
    assert_clean(real)
    assert not real.simulated


def test_each_source_carries_its_files_hash(files):
    hashes = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
    assert [source.sha256 for source in Library().add(files).market.sources] == hashes
