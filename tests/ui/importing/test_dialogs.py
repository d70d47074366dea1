"""The import dialogs, worked through the real window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from engine.data.load import load_market
from engine.data.mapping import FileMapping
from tests.engine.data.files.test_as_saved import workbook
from tests.engine.data.priced import quotes, reads_as
from tests.engine.data.samples import HEADER, ROWS, assert_clean, days, listed, text
from tests.ui.user import column
from ui.importing import saved

ODD = ["Ende", "Basis", "G", "B"]
MEANINGS = {"Ende": "Expiry date", "Basis": "Strike", "G": "Bid", "B": "Ask"}


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="quotes.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write_file


def broker_file(write, name):
    return write(text(";", header=ODD, rows=[["15.03.2024", 470_000, "5,5", 6]]), name)


def choose(answer):
    def in_dialog(dialog):
        assert not dialog.confirm.isEnabled()
        (item,) = dialog.choices.findItems(answer, Qt.MatchFlag.MatchStartsWith)
        item.setSelected(True)
        dialog.confirm.click()

    return in_dialog


def answers(*typed):
    """Answer all the questions of one dialog in turn."""

    def in_dialog(dialog):
        for asked, answer in zip(dialog.asked, typed, strict=True):
            assert not dialog.confirm.isEnabled()
            for item in asked.choices.findItems(answer, Qt.MatchFlag.MatchStartsWith):
                item.setSelected(True)
            if not asked.question.choices:
                asked.entry.setText(answer)
        dialog.confirm.click()

    return in_dialog


def test_all_of_a_files_questions_are_asked_at_once(user, write):
    def unclear_first(dialog):
        user.type(dialog.entry, "1/2/2024", enter=False)
        assert not dialog.asked[0].answer
        answers("2024-01-02", "Puts", "Day first")(dialog)

    with user.answering(unclear_first):
        user.drop(write("expiry,strike,price\n03/04/2024,100,5\n"))
    user.wait()
    quote = user.state.market.quotes.iloc[0]
    assert days(quote[["date", "expiry"]]) == ["2024-01-02", "2024-04-03"]
    assert not quote["is_call"]


def test_the_down_key_leads_from_the_search_box_to_what_it_found(user, write):
    def search(dialog):
        user.type(dialog.entry, "x", enter=False)
        QTest.keyClick(dialog.entry, Qt.Key.Key_Down)
        QTest.keyClick(dialog.choices, Qt.Key.Key_Return)

    rows = [[*ROWS[0], symbol] for symbol in (*"ABCDEFGHIJ", "XA", "XA", "XB")]
    with user.answering(search):
        user.drop(write(text(header=[*HEADER, "symbol"], rows=rows)))
    user.wait()
    assert user.state.market.symbol == "XA"


def test_the_preview_says_that_it_counts_only_one_symbol(user, write):
    def in_dialog(dialog):
        assert "gives 2 rows for one of its 2 symbols." in dialog.outcome.summary.text()
        dialog.reject()

    rows = [[*ROWS[0], "XA"], [*ROWS[1], "XA"], [*ROWS[0], "XB"]]
    with user.answering(lambda dialog: dialog.map_columns.click(), in_dialog):
        user.drop(write(text(header=[*HEADER, "symbol"], rows=rows)))


def test_one_of_many_symbols_is_found_by_typing(user, write):
    rows = [[*ROWS[0], f"AB{'C' * i}"] for i in range(12)]
    with user.answering(lambda dialog: user.type(dialog.entry, "abc")):
        user.drop(write(text(header=[*HEADER, "symbol"], rows=rows)))
    user.wait()
    assert user.state.market.symbol == "ABC"


def test_giving_up_or_a_bad_file_keeps_what_was_loaded(user, write):
    user.drop(write(text()))
    with user.answering(lambda dialog: QTest.keyClick(dialog, Qt.Key.Key_Escape)):
        user.drop(broker_file(write, "broker.csv"))
    user.drop(write(text()[:-12], "cut.csv"))
    assert "truncated" in user.message()
    assert_clean(user.state.market)


def test_a_mapping_is_made_saved_offered_again_and_serves_the_command_line(user, write):
    def map_columns(dialog):
        assert not dialog.confirm.isEnabled()
        assert "strike" in dialog.problem.text()
        inputs = dialog.details.inputs
        user.pick(inputs["type"], "Calls")
        user.pick(inputs["strike_divisor"], "Divide by 100")
        user.type(inputs["symbol"].lineEdit(), "DAX", enter=False)
        user.type(inputs["date"], "2024-01-02", enter=False)
        for header, meaning in MEANINGS.items():
            user.pick(dialog.picker.boxes[header], meaning)
        assert column(dialog.result_grid, "Strike") == ["4,700"]
        dialog.keep.click()
        user.type(dialog.mapping_name, "My broker")

    def confirm(dialog):
        assert dialog.start.currentText() == "My broker"
        assert dialog.details.inputs["date"].text() == ""
        user.type(dialog.details.inputs["date"], "2024-01-03")

    for name, answer in (("first.csv", map_columns), ("second.csv", confirm)):
        with user.answering(answer):
            user.drop(path := broker_file(write, name))
        user.wait()
    market = user.state.market
    assert (market.symbol, days(market.quotes["date"])) == ("DAX", ["2024-01-02", "2024-01-03"])
    assert market.quotes.loc[1, ["strike", "bid", "ask"]].tolist() == [4700, 5.5, 6]
    again = load_market(path, mapping=saved.path_for("My broker"))
    assert again.quotes.equals(market.quotes[:1])

    def forget(dialog):
        dialog.forget.click()
        dialog.reject()

    with user.answering(forget):
        user.drop(path)
    assert saved.saved_mappings() == ()


def test_the_sheet_and_the_header_row_can_be_chosen(user, write):
    stale = [HEADER, [*ROWS[0][:4], 1, 2, 3]]
    path = write(workbook(Old=stale, New=[["Made in 2002"], HEADER, *ROWS]), "book.xlsx")

    def choose_sheet(dialog):
        user.pick(dialog.sheet, "New")
        dialog.header_row.setValue(1)
        assert not dialog.confirm.isEnabled()
        dialog.header_row.setValue(2)
        dialog.confirm.click()

    with user.answering(path, choose_sheet):
        user.menu("File", "Import with")
    user.wait()
    assert_clean(user.state.market)


def test_the_encoding_and_the_role_can_be_chosen(user, write):
    path = write("Дата,Ставка,Прочее\n2024-01-02,0.16,7\n".encode("cp1251"))

    def choose_encoding(dialog):
        user.pick(dialog.encoding, "Cyrillic")
        user.pick(dialog.role, "Interest rates")
        user.pick(dialog.picker.boxes["Дата"], "Date")
        user.pick(dialog.picker.boxes["Прочее"], "Interest rate")
        user.pick(dialog.picker.boxes["Ставка"], "Interest rate")
        assert dialog.picker.boxes["Прочее"].currentText() == "Not used"
        user.pick(dialog.details.inputs["unit"], "Decimal")
        dialog.confirm.click()

    with user.answering(choose_encoding):
        user.drop(path)
    user.wait()
    assert user.state.market.rates["rate"].tolist() == [0.16]


@pytest.mark.parametrize(
    ("name", "level", "volatility"), [("optionmetrics", 3660, 0.18), ("cboe-2024", 4700, 0.12)]
)
def test_one_download_shows_a_skew_around_its_own_level(user, data, name, level, volatility):
    with user.answering():
        user.drop(data(f"world/{name}.csv"))
    view = user.window.smile.panel.view
    strikes, smile = (np.concatenate([getattr(s, a) for s in view.figure.series]) for a in "xy")
    at_the_money = smile[np.abs(strikes - level).argmin()]
    assert view.isVisible()
    assert at_the_money == pytest.approx(volatility, abs=0.02)
    assert smile[strikes.argmin()] > 2 * at_the_money


def test_the_import_dialog_fits_the_screen_and_names_no_flag(user, write):
    def look(dialog):
        assert dialog.width() <= dialog.screen().availableSize().width()
        assert "a weekend" in dialog.problem.text()
        assert "--" not in dialog.problem.text()
        dialog.reject()

    side = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest"
    quote = "5,0,4,6,1,0,0,0,1"
    sunday = (
        'INDEX,Last: 100\n"Date: January 7, 2024 at 10:00 AM EST"\n'
        f"Expiration Date,Calls,{side},Strike,Puts,{side}\n"
        f"Fri Mar 15 2024,SPX240315C00100000,{quote},100,SPX240315P00100000,{quote}\n"
    )
    with user.answering(write(sunday), look):
        user.menu("File", "Import with a column mapping")


def pause(dialog):
    """As when the user stops typing."""
    dialog._pause.timeout.emit()


def test_a_question_leads_to_the_columns_where_a_code_is_split_and_translated(user, write):
    right = quotes()
    codes = "Q4/" + right["type"].map({"C": "x", "P": "y"}) + "/" + right["strike"].astype(str)
    table = right[["date", "strike", "close"]].assign(code=codes, desk="A")
    path = write(table.to_csv(index=False) + "2024-03-04,100,77,Q4/x/100.0,B\n")

    def translate(dialog, field, *meanings):
        user.pick(dialog.meanings.field, field)
        for row, meaning in enumerate(meanings):
            dialog.meanings.table.item(row, 1).setText(meaning)

    def map_columns(dialog):
        user.pick(dialog.picker.boxes["code"], "A code in parts")
        user.type(dialog.split.parts["expiry"], "Q4", enter=False)
        user.type(dialog.split.parts["type"], "x", enter=False)
        dialog.pages.setCurrentIndex(3)
        user.pick(dialog.row_choice.source, "desk is")
        dialog.row_choice.values.item(0).setCheckState(Qt.CheckState.Checked)
        dialog.pages.setCurrentIndex(2)
        translate(dialog, "Expiry", "2024-04-19")
        translate(dialog, "Call or put", "put", "call")
        pause(dialog)
        assert dialog.confirm.text() == "Import anyway"
        assert "The check fails" in dialog.problem.text()
        translate(dialog, "Call or put", "call", "put")
        pause(dialog)
        assert "Its values agree" in dialog.outcome.passed.text()
        assert [series.name for series in dialog.outcome.plot.figure.series] == ["Calls", "Puts"]
        dialog.keep.click()
        dialog.confirm.click()

    with user.answering(lambda dialog: dialog.map_columns.click(), map_columns):
        user.drop(path)
    user.wait()
    assert reads_as(user.state.market, right)
    assert reads_as(load_market(path, mapping=saved.path_for("quotes")), right)
    saved.forget(*saved.saved_mappings())


def test_a_bare_matrix_is_labelled_and_a_failed_check_can_be_overruled(user, write):
    def give_labels(dialog):
        dialog.pages.setCurrentIndex(4)
        user.type(dialog.labels.columns, "90, 95, ...", enter=False)
        user.type(dialog.labels.rows, "30D, 60D", enter=False)
        user.pick(dialog.details.inputs["matrix_holds"], "Prices")
        user.pick(dialog.details.inputs["type"], "Puts")
        user.type(dialog.details.inputs["date"], "2024-03-04", enter=False)
        pause(dialog)
        assert dialog.confirm.text() == "Import anyway"
        dialog.confirm.click()

    with user.answering(give_labels):
        user.drop(write("10.2,5.95,2.83\n10.9,7.2,4.36\n"))
    user.wait()
    assert listed(user.state.market, "expiry", "strike", "close")[-1] == ("2024-05-03", 100, 4.36)
    assert "Puts cost more" in user.state.market.sources[0].warnings[0]


def test_names_that_give_one_file_name_keep_a_mapping_each(tmp_path, monkeypatch):
    monkeypatch.setattr(saved, "folder", lambda: tmp_path)
    for name, sheet in (("DAX, calls", "a"), ("DAX calls", "b"), ("DAX calls", "c")):
        saved.save(FileMapping(name=name, role="quotes", sheet=sheet))
    assert {m.name: m.sheet for m in saved.saved_mappings()} == {
        "DAX, calls": "a",
        "DAX calls": "c",
    }
