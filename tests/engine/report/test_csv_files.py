import csv
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import CancelledError, InputError, write_csv
from engine.core.values import Column, Table
from tests.small_run import small_results


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_quotes_have_the_fixed_columns_and_each_models_judged_price(tmp_path):
    priced = small_results().priced
    write_csv(small_results(), tmp_path / "new" / "folder")
    path = tmp_path / "new" / "folder" / "quotes.csv"
    header, first = path.read_bytes().split(b"\n")[:2]
    assert header == b"date,expiry,strike,type,price,underlying,forward,rate,days,bs,csr"
    assert first.startswith(b"2024-04-22,2024-05-15,")
    assert first.endswith(b",23,,")  # nothing was fitted on the day before
    found = pd.read_csv(path, engine="pyarrow")
    np.testing.assert_array_equal(found["csr"], priced.models[1].prices["out-of-sample"])
    np.testing.assert_array_equal(found["underlying"], priced.quotes["spot"])
    np.testing.assert_array_equal(found["type"], np.where(priced.quotes["is_call"], "C", "P"))


def test_parameters_are_dated_by_the_fit(tmp_path):
    write_csv(small_results(), tmp_path)
    header, *rows = rows_of(tmp_path / "parameters.csv")
    assert header == ["date", "model", "group", "parameter", "value"]
    assert rows[0][:4] == ["2024-04-22", "bs", "", "sigma"]
    assert [float(row[4]) for row in rows] == small_results().priced.parameters["value"].tolist()


def test_every_table_has_a_file_and_its_notes_are_kept(tmp_path):
    results = small_results()
    write_csv(results, tmp_path)
    assert len(list(tmp_path.glob("*.csv"))) == len(results.tables) + 6
    notes = (tmp_path / "notes.txt").read_text(encoding="utf-8")
    assert "(simulated)" in notes
    assert all(note in notes for table in results.tables for note in table.notes)


def test_awkward_titles_and_texts(tmp_path):
    columns = [
        Column.of("=Name", ["=1+1", 'a,"b"\nc', "買權", ""], "text"),
        Column.of("Value", [-1.5, np.nan, 1e-9, 2]),
        Column.of("At", [48_305, None, 0, 1], "time"),
    ]
    tables = Table("Quotes", columns), Table("../quotes", unavailable="No data"), Table("CON")
    write_csv(replace(small_results(), tables=tables), tmp_path)
    assert rows_of(tmp_path / "quotes-2.csv") == [
        ["'=Name", "Value", "At"],
        ["'=1+1", "-1.5", "13:25:05"],
        ['a,"b"\nc', "", ""],
        ["買權", "1e-9", "00:00:00"],
        ["", "2", "00:00:01"],
    ]
    assert (tmp_path / "quotes-2.csv").read_text(encoding="utf-8")[0] == "\ufeff"
    assert rows_of(tmp_path / "quotes-3.csv") == [["Not available"], ["No data"]]
    assert (tmp_path / "con-2.csv").exists()


def test_a_cancel_replaces_no_file(tmp_path):
    (tmp_path / "quotes.csv").write_text("old")
    token = threading.Event()

    def stop_after_the_quotes(share, activity):
        if "Ranking" in activity:
            token.set()

    with pytest.raises(CancelledError):
        write_csv(small_results(), tmp_path, progress=stop_after_the_quotes, cancel=token)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("quotes.csv", "old")]


def test_a_file_in_the_folders_place_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="taken could not be written"):
        write_csv(small_results(), tmp_path / "taken")
