"""A file of predictions that is dropped on the window."""

from tests.ui.user import column


def test_dropped_predictions_join_the_next_run_until_they_are_removed(finished, tmp_path):
    user, priced = finished, finished.state.run.results.priced
    keys = priced.quotes[["date", "expiry", "strike", "type"]]
    keys.assign(lstm=priced.models[0].prices[priced.stage] * 1.01).to_csv(tmp_path / "mine.csv")
    user.drop(tmp_path / "mine.csv")
    assert user.state.market.sources[-1].role == "predictions"
    assert user.state.out_of_date(user.state.run) == "data"
    user.press(user.window.commands.run)
    user.wait()
    assert "lstm" in column(user.window.results.findings.ranking, "Model")

    files = user.window.data.files
    files.setCurrentRow(files.count() - 1)
    user.click(user.window.data.remove_button)
    user.wait()
    assert user.state.market.predictions == ()
