"""The same quotes, as R and MATLAB keep them. R itself wrote its files, by saved/make.R."""

import io
import struct
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from engine.core.errors import CancelledError, InputError
from engine.data.files import r_objects
from engine.data.load import load_market
from engine.data.mapping import FileMapping
from engine.data.options import ImportOptions
from engine.data.preview import Preview
from tests.engine.data.samples import HEADER, ROWS, assert_clean, days

SAVED = Path(__file__).parent / "saved"
DATENUMS = [[day.toordinal() + 366.0 for day in row[:2]] + row[2:] for row in ROWS]
CELLS = np.array(DATENUMS, object)
VECTORS = {
    name: CELLS[:, i].astype(object if name == "type" else float) for i, name in enumerate(HEADER)
}


@pytest.mark.parametrize("name", ["plain.rds", "ascii.rds", "timed.rds", "gbk.rds"])
def test_a_data_frame(name):
    market = load_market(SAVED / name)
    assert_clean(market)
    assert market.quotes["close"].count() == 1


def test_a_missing_integer_of_r_is_no_number():
    counts = load_market(SAVED / "timed.rds").quotes["open_interest"]
    np.testing.assert_array_equal(counts, [np.nan, *range(1, 8)])


def test_the_names_in_a_list_serve_as_sheets_do():
    quotes = load_market(SAVED / "sides.rds").quotes
    assert sorted(quotes["bid"][~quotes["is_call"]]) == [0.35, 0.35, 131, 131]


def test_a_workspace_gives_its_tables_and_series_and_nothing_else(write):
    market = load_market(write((SAVED / "workspace.RData").read_bytes(), "a/all.RData").parent)
    assert_clean(market)
    assert days(market.history["date"]) == ["2002-01-02", "2002-01-15"]
    assert [source.name for source in market.sources] == ["all.RData [quotes]", "all.RData [index]"]
    with pytest.raises(InputError, match="holds no data frame"):
        load_market(SAVED / "model.rds")


def test_a_file_of_r_reports_progress_and_is_cancelled_while_it_is_parsed(monkeypatch):
    monkeypatch.setattr(r_objects, "_OBJECTS_BETWEEN_REPORTS", 5)
    cancel, shares = threading.Event(), []

    def progress(share, activity):
        shares.append(share)
        if share > 0.3:
            cancel.set()

    with pytest.raises(CancelledError):
        load_market(SAVED / "plain.rds", progress=progress, cancel=cancel)
    assert 0.3 < shares[-1] < 0.9


def mat(variables, **options):
    savemat(content := io.BytesIO(), variables, **options)
    return content.getvalue()


def opaque(name):
    """A variable as MATLAB writes a table, without the data that it keeps elsewhere."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    names = b"".join(element(1, text) for text in (name, b"MCOS", b"table"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + mat({"x": 1})[128:])


SHAPES = {
    "vectors": VECTORS,
    "letters": {**VECTORS, "type": VECTORS["type"].astype(str)},
    "struct": {"data": {"options": VECTORS, "source": "exchange"}},
    "records": {"q": np.array(list(map(tuple, DATENUMS)), [(name, object) for name in HEADER])},
    "cells": {"raw": np.array([HEADER, *DATENUMS], object)},
    "named": {"data": CELLS, "colheaders": np.array(HEADER, object)},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_matlabs_shapes_and_dates(write, shape):
    market = load_market(write(mat(SHAPES[shape], do_compression=True), "q.mat"))
    assert_clean(market)
    assert "'date' and 'expiry' were read as MATLAB's dates" in market.sources[0].warnings[0]


def test_a_single_value_holds_for_every_row(write):
    variables = {**VECTORS, "expiry": VECTORS["expiry"][0], "spot": 5310.5}
    market = load_market(write(mat(variables), "q.mat"))
    assert_clean(market)
    assert set(market.quotes["underlying"]) == {5310.5}


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_bare_matrix_is_mapped_and_strikes_in_thousandths_are_no_dates(write, version):
    matrix = [[739_315, 739_361, strike, 9.5] for strike in (730_000, 732_500)]
    preview = Preview.open(write(mat({"m": np.array(matrix)}, format=version), "q.mat"))
    columns = dict(zip(["date", "expiry", "strike", "close"], preview.head.labels, strict=True))
    mapping = FileMapping(role="quotes", columns=columns, constants={"type": "C"})
    table = preview.try_out(mapping, ImportOptions()).table
    assert days(table["Date"]) == ["2024-03-04"] * 2
    assert table["Strike"].tolist() == [730_000, 732_500]


def test_objects_that_only_matlab_reads_are_named(write):
    objects = opaque(b"chain") + opaque(b"rates")
    with pytest.raises(InputError, match=r"keeps chain and rates as a table.*writetable"):
        load_market(write(mat({"n": 1}) + objects, "q.mat"))
    market = load_market(write(mat(VECTORS) + objects, "q.mat"))
    assert_clean(market)
    assert "only MATLAB can read: chain and rates" in market.sources[0].warnings[-1]
