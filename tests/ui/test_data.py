import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog

from tests.ui.user import column
from widgets.described_list import DETAIL


def test_a_file_is_listed_with_its_role_span_and_rows(ready, quotes_file):
    (source,) = ready.state.market.sources
    item = ready.window.data.files.item(0)
    assert item.text() == quotes_file.name
    detail = item.data(DETAIL)
    assert detail.startswith("Quotes")
    assert f"{source.first} to {source.last} · {source.rows:,} rows" in detail


def test_the_data_check_names_each_dropped_line(user, quotes_file, tmp_path):
    lines = quotes_file.read_text().splitlines()
    date, expiry, _, *rest = lines[4].split(",")
    lines[4] = ",".join([date, expiry, "", *rest])
    (tmp_path / "gap.csv").write_text("\n".join(lines))
    user.drop(tmp_path / "gap.csv", on=user.window.data.constants.editors["rate"].box)
    checks = user.window.data.checks
    assert "Dates without a rate: 6" in [checks.item(i).text() for i in range(checks.count())]
    user.click(user.window.data.details_button)
    browser = user.window.findChild(QDialog).browser
    browser.show_table("Dropped rows")
    assert column(browser.page.grid, "Lines") == ["5"]
    [unrated] = checks.findItems("Dates without a rate: 6", Qt.MatchFlag.MatchExactly)
    checks.itemDoubleClicked.emit(unrated)
    assert len(column(user.window.findChildren(QDialog)[-1].browser.page.grid, "Date")) == 6


def test_a_constant_rate_and_yield_reach_the_market(finished):
    editors = finished.window.data.constants.editors
    finished.type(editors["rate"].box, "2.5")
    finished.type(editors["dividend_yield"].box, "1")
    finished.wait()
    assert finished.state.market.rates["rate"].tolist() == [0.025]
    assert finished.state.market.dividends["yield"].tolist() == [0.01]
    assert "data has changed" in finished.window.results.change.text()
    finished.type(editors["rate"].box, "")
    finished.wait()
    assert finished.state.market.rates.empty


def test_a_rate_that_is_still_being_typed_counts_for_the_run(ready):
    ready.type(ready.window.data.constants.editors["rate"].box, "4", enter=False)
    ready.run()
    assert ready.state.run.results.priced.quotes["rate"].iloc[0] == pytest.approx(0.04, rel=0.03)
    assert not ready.window.results.notice.isVisible()


def test_removing_the_quotes_keeps_the_results(finished):
    finished.click_cell(finished.window.data.files, 0, 0)
    finished.click(finished.window.data.remove_button)
    finished.wait()
    assert not finished.state.has_quotes
    assert not finished.window.commands.run.isEnabled()
    assert finished.window.results.findings.isVisible()


def test_new_data_can_be_seen_before_it_is_run(finished):
    window = finished.window
    with finished.answering("Replace"):
        finished.menu("File", "Use the sample market")
    finished.wait()
    assert not window.smile.panel.views.simulated
    finished.click(window.results.preview_button)
    finished.wait()
    assert window.smile.panel.views.simulated
    assert len(finished.state.runs) == 1


def test_a_question_about_a_file_is_put_to_the_user(user, quotes_file, tmp_path):
    header, *lines = quotes_file.read_text().splitlines()
    rows = [f"{line},{symbol}" for symbol in ("AAA", "BBB") for line in lines]
    (tmp_path / "two.csv").write_text("\n".join([f"{header},symbol", *rows]))
    with user.answering(QDialog.reject):
        user.drop(tmp_path / "two.csv")
    assert user.state.market is None

    def choose_first(dialog):
        user.click_cell(dialog.choices, 0, 0)
        user.click(dialog.confirm)

    with user.answering(choose_first):
        user.drop(tmp_path / "two.csv")
    assert user.state.market.symbol == "AAA"
    user.pick(user.window.data.symbol_box, "BBB")
    user.wait()
    assert user.state.market.symbol == "BBB"


def test_on_one_day_of_quotes_the_missing_tables_share_one_warning(user, quotes_file, tmp_path):
    header, *lines = quotes_file.read_text().splitlines()
    one_day = [line for line in lines if line[:10] == lines[0][:10]]
    (tmp_path / "day.csv").write_text("\n".join([header, *one_day]))
    user.drop(tmp_path / "day.csv")
    user.state.replace_study(user.state.study.with_models(["walk", "bs"]))
    user.run()
    missing = [table.title for table in user.state.run.results.tables if table.unavailable]
    said = user.window.results.findings.warnings.text()
    assert "No interest rate" in said
    assert f"only one date, so {len(missing)} tables that need more dates are empty" in said
    assert not any(title in said for title in missing)


def test_a_problem_that_leaves_no_quotes_stands_alone(user, tmp_path):
    calls = "date,expiry,strike,type,price\n2024-01-02,2024-03-15,100,C,5\n"
    (tmp_path / "calls.csv").write_text(calls)
    user.drop(tmp_path / "calls.csv")
    guide = user.window.results.guide
    assert user.state.preview.notices
    assert guide.problem.isVisible()
    assert not guide.warnings.isVisible()


def test_a_file_that_is_added_is_named_and_brought_into_view(ready, tmp_path):
    files = ready.window.data.files
    for day in range(1, 9):
        (tmp_path / f"{day}.csv").write_text(f"date,close\n2024-01-{day + 14},5000\n")
    ready.drop(*sorted(tmp_path.glob("?.csv")))
    assert ready.window.status.message.text().startswith("Read 8 files.")
    (tmp_path / "rates.csv").write_text("date,rate\n2024-01-15,2.5%\n")
    ready.drop(tmp_path / "rates.csv")
    assert ready.window.status.message.text().startswith("Read rates.csv as rates.")
    (item,) = files.findItems("rates.csv", Qt.MatchFlag.MatchExactly)
    assert files.viewport().rect().contains(files.visualItemRect(item).center())
