import pandas as pd
import pytest

from tests.engine.data.samples import text
from ui.cli import main

RUN = "run --study league --workers 1 --rates 0"


@pytest.mark.parametrize(
    "command",
    [
        f"{RUN} --quotes data.xlsx --out data.xlsx",
        f"{RUN} --quotes f/quotes.csv --csv f",
        f"{RUN} --quotes f --csv f/../f",
        f"{RUN} --quotes data.xlsx --underlying details.csv --csv .",
        "convert f --out f/quotes.csv",
        "convert f/quotes.csv --out f/quotes.csv",
    ],
)
def test_an_output_in_an_inputs_place_is_refused_before_the_run(
    command, tmp_path, monkeypatch, capsys
):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    monkeypatch.chdir(tmp_path)
    (tmp_path / "f").mkdir()
    (tmp_path / "f" / "quotes.csv").write_text(text(), encoding="utf-8")
    (tmp_path / "details.csv").write_text("date,close\n2002-01-02,5300.5\n")
    pd.read_csv("f/quotes.csv").to_excel("data.xlsx", index=False)
    before = contents()
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert "is a data file that is being read, and would be lost" in printed.err
    assert not printed.out
    assert contents() == before


def test_what_one_command_read_the_next_may_replace(tmp_path):
    given, plain = tmp_path / "given.csv", tmp_path / "plain.csv"
    given.write_text(text(), encoding="utf-8")
    for arguments in ([given, "--out", plain], [plain], [given, "--out", plain]):
        assert main(["convert", *map(str, arguments)]) == 0
