"""Remedies, and reading a loaded file again, through the real window."""

import pytest
from PySide6.QtWidgets import QMessageBox

from engine.core.errors import InputError
from engine.core.notices import Fix, Notice
from engine.sample.product import product_of
from tests.engine.data.files.test_as_saved import workbook
from tests.engine.data.reading.test_matrices import as_text, by_date
from tests.engine.data.samples import listed
from tests.engine.data.test_exchanges import BHAVCOPY
from tests.ui.importing.test_dialogs import answers
from tests.ui.user import column

CALLS = "date,expiry,strike,type,price\n2025-06-02,2025-07-18,100,C,5\n"


def dropped(user, path, content, *answers):
    path.write_text(content)
    with user.answering(*answers):
        user.drop(path)
    user.wait()
    return path


def typing(user, text):
    return lambda dialog: user.type(dialog.entry, text)


def test_calls_alone_are_given_their_spot_by_a_button(user, tmp_path):
    dropped(user, tmp_path / "calls.csv", CALLS)
    (button,) = user.window.results.guide.problem.buttons
    assert button.text() == "Give the spot…"
    with user.answering(typing(user, "98.5")):
        user.click(button)
    user.wait()
    assert listed(user.state.market, "close", "underlying") == [(5, 98.5)]
    assert not user.window.results.guide.problem.buttons


def test_a_file_is_reopened_with_its_answers(user, tmp_path):
    def correct(dialog):
        inputs = dialog.details.inputs
        shown = inputs["date"].text(), inputs["expiry"].text(), inputs["type"].currentText()
        assert shown == ("2025-06-02", "2025-07-18", "Calls")
        user.pick(inputs["type"], "Puts")
        user.type(inputs["date"], "2025-06-03")

    told = answers("2025-07-18", "2025-06-02", "Calls")
    dropped(user, tmp_path / "chain.csv", "strike,price\n100,5\n", told)
    user.click_cell(user.window.data.files, 0, 0)
    with user.answering(correct):
        user.click(user.window.data.reopen_button)
    user.wait()
    assert listed(user.state.market, "date", "expiry", "type") == [
        ("2025-06-03", "2025-07-18", "P")
    ]


def test_a_files_notice_offers_its_remedy_in_the_data_dock(user, tmp_path):
    dropped(user, tmp_path / "calls.csv", CALLS.replace("price", "price,r").replace(",5", ",5,0.2"))
    (button,) = user.window.data.fix_buttons
    user.click(button)
    user.wait()
    assert user.state.market.rates["rate"].tolist() == [0.002]
    assert not user.window.data.fix_buttons


def test_times_in_utc_are_given_their_zone_by_a_button(user, tmp_path):
    def give(dialog):
        dialog.details.inputs["time_zone"].setEditText("Asia/Tokyo")
        dialog.accept()

    dropped(user, tmp_path / "calls.csv", CALLS.replace("06-02", "06-01T23:30Z"))
    (button,) = user.window.data.fix_buttons
    with user.answering(give):
        user.click(button)
    user.wait()
    assert listed(user.state.market, "date") == [("2025-06-02",)]
    assert not user.window.data.fix_buttons


def test_a_failure_offers_its_remedy(user, tmp_path):
    dropped(user, tmp_path / "calls.csv", CALLS)
    fix = Fix("Divide the strikes", "import", "strike_divisor", "100")
    user.window.report_failure("Running", InputError(Notice("The strikes are too high.", "", fix)))
    box = user.window.findChildren(QMessageBox)[-1]
    next(button for button in box.buttons() if button.text() == fix.label).click()
    user.wait(lambda: user.state.market.quotes["strike"][0] == 1)


def test_the_dialog_describes_a_matrix_in_sections(user, tmp_path):
    def describe(dialog):
        dialog.header_row.setValue(1)
        user.pick(dialog.role, "Option quotes")
        inputs = dialog.details.inputs
        user.pick(inputs["headings"], "Give the quote date")
        user.type(inputs["underlying"], "200", enter=False)
        user.pick(dialog.picker.boxes["90"], "Matrix: moneyness 90")
        user.pick(inputs["matrix_holds"], "Implied volatilities")
        user.pick(dialog.picker.boxes["Frist"], "Tenor (such as 3M)")
        assert column(dialog.result_grid, "Strike") == ["180", "220"] * 2
        dialog.confirm.click()

    dropped(
        user,
        tmp_path / "v.csv",
        "Frist,90,110\n2024-03-04\n1M,25,19\n2024-03-05\n1M,26,18\n",
        describe,
    )
    assert user.state.market.quotes["quoted_volatility"].tolist() == [0.25, 0.19, 0.26, 0.18]


@pytest.mark.parametrize("is_for_all", [True, False])
def test_one_mapping_serves_a_sheet_for_each_expiry(user, tmp_path, is_for_all):
    def describe(dialog):
        user.pick(dialog.role, "Option quotes")
        for label, meaning in (("Kauf", "Call: bid"), ("Basis", "Strike"), ("Verkauf", "Put: bid")):
            user.pick(dialog.picker.boxes[label], meaning)
        user.type(dialog.details.inputs["date"], "2025-06-02", enter=False)
        assert dialog.every_sheet.isChecked()
        dialog.every_sheet.setChecked(is_for_all)
        dialog.confirm.click()

    header = ["Kauf", "Basis", "Verkauf"]
    sheets = {"2025-06-20": [header, [5, 100, 3]], "2025-07-18": [header, [7, 100, 4]]}
    (tmp_path / "chains.xlsx").write_bytes(workbook(**sheets))
    with user.answering(describe):
        user.drop(tmp_path / "chains.xlsx")
    user.wait()
    quotes = [("2025-06-20", 5), ("2025-06-20", 3), ("2025-07-18", 7), ("2025-07-18", 4)]
    assert listed(user.state.market, "expiry", "bid") == quotes[: 4 if is_for_all else 2]
    notes = " ".join(notice.text for notice in user.state.market.sources[0].notices)
    assert ("did not read these sheets: '2025-07-18'" in notes) != is_for_all


def test_calls_of_several_days_are_offered_the_closes(user, tmp_path):
    dropped(user, tmp_path / "calls.csv", f"{CALLS}2025-06-03,2025-07-18,100,C,6\n")
    (button,) = user.window.results.guide.problem.buttons
    assert button.text() == "Load the closes…"
    (tmp_path / "closes.csv").write_text("date,close\n2025-06-02,101\n2025-06-03,102\n")
    with user.answering(tmp_path / "closes.csv"):
        user.click(button)
    user.wait()
    assert user.state.market.history["close"].tolist() == [101, 102]
    assert not user.window.results.guide.problem.buttons


def test_a_matrix_keeps_the_expiry_that_it_was_given(user, tmp_path):
    dropped(user, tmp_path / "matrix.csv", as_text(by_date([11, 10, 9])))
    (button,) = [b for b in user.window.data.fix_buttons if b.text() == "Give the expiry…"]
    with user.answering(typing(user, "2025-06-23")):
        user.click(button)
    user.wait()
    with user.answering(lambda dialog: dialog.confirm.click()):
        user.click(user.window.data.reopen_button)
    user.wait()
    assert set(listed(user.state.market, "expiry")) == {("2025-06-23",)}


def test_a_file_reopened_and_accepted_unchanged_keeps_its_exchange(user, tmp_path):
    dropped(user, tmp_path / "bhavcopy.csv", BHAVCOPY)
    user.click_cell(user.window.data.files, 0, 0)
    with user.answering(lambda dialog: user.click(dialog.confirm)):
        user.click(user.window.data.reopen_button)
    user.wait()
    assert user.state.market.sources[0].origin.mapping
    assert product_of(user.state.market).exercise == "european"
