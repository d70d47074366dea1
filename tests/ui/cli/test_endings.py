"""What the command line does when the machine lets it down."""

import errno
import io
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import engine
from engine.runtime.progress import checkpoint
from engine.study.runner import Runner
from tests.small_run import small_results
from ui.cli import convert, main

ROOT = Path(__file__).parents[3]
RUN = ["run", "--study", "square-root-cev", "--sample", "--workers", "1"]


@pytest.fixture
def runs(monkeypatch, tmp_path):
    """The runs that were started. Each gives the same small results at once."""
    started, results = [], small_results()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Runner, "run", lambda *_, **__: started.append(True) or results)
    return started


@pytest.fixture
def quotes(tmp_path):
    path = tmp_path / "quotes.csv"
    rows = "date,symbol,expiry,strike,type,close\n2024-01-02,臺指選,2024-01-17,100,C,5\n"
    path.write_text(rows, encoding="utf-8")
    return str(path)


def hold_open(monkeypatch, name, function):
    """As Excel does on Windows, where neither os.open nor os.replace may then touch the file."""
    real = getattr(os, function)

    def call(*arguments, **options):
        if any(Path(str(argument)).name == name for argument in arguments):
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(*arguments, **options)

    monkeypatch.setattr(os, function, call)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--out", "open.xlsx"], "open.xlsx could not be written: it is open in another program"),
        (["--out", "x" * 300 + ".xlsx"], "xx.xlsx could not be written"),
        (["--csv", "open.xlsx/tables"], "could not be written"),
    ],
    ids=["open in Excel", "too long a name", "under a file"],
)
def test_what_cannot_be_written_is_found_before_the_run(
    arguments, named, runs, capsys, monkeypatch, tmp_path
):
    (tmp_path / "open.xlsx").write_text("old")
    hold_open(monkeypatch, "open.xlsx", "open")
    assert main([*RUN, *arguments]) == 2
    assert named in capsys.readouterr().err
    assert not runs
    assert [path.name for path in tmp_path.iterdir()] == ["open.xlsx"]


def test_a_late_failure_keeps_the_old_csv_files_the_report_and_the_ranking(
    runs, capsys, monkeypatch, tmp_path
):
    (folder := tmp_path / "tables").mkdir()
    old = dict.fromkeys(["quotes.csv", "ranking.csv", "notes.txt"], "old")
    for name in old:
        (folder / name).write_text("old")
    hold_open(monkeypatch, "ranking.csv", "replace")
    assert main([*RUN, "--csv", "tables", "--out", "report.xlsx"]) == 2
    out, err = capsys.readouterr()
    assert "ranking.csv could not be written: it is open in another program" in err
    assert {path.name: path.read_text() for path in folder.iterdir()} == old
    assert f"{small_results().ranking['RMSE'][0]:.3f}" in out
    assert "Wrote report.xlsx" in err
    assert (tmp_path / "report.xlsx").exists()


def as_llvmlite_tells_it():
    error = OSError("Could not find/load shared object file")
    error.__context__ = OSError("libllvmlite.so: failed to map segment from shared object")
    return error


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "No memory"),
        RuntimeError("can't start new thread"),
        as_llvmlite_tells_it(),
    ],
    ids=repr,
)
def test_lack_of_memory_gives_a_message_and_what_was_found(error, runs, capsys, monkeypatch):
    def run_out(*_, **__):
        raise error

    monkeypatch.setattr(engine, "write_csv", run_out, raising=False)
    assert main([*RUN, "--csv", "tables"]) == 2
    out, err = capsys.readouterr()
    assert "smilebench: Memory ran out" in err
    assert "RMSE" in out


def test_convert_writes_utf_8_whatever_the_code_page(quotes, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, encoding="cp1252"))
    assert main(["convert", quotes]) == 0
    assert ",臺指選," in written.getvalue().decode("utf-8")


def test_a_piped_error_is_utf_8_too(monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(written, "cp1252", write_through=True))
    assert main(["convert", "選擇權.csv"]) == 2
    assert "選擇權.csv" in written.getvalue().decode("utf-8")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a disk that is always full")
def test_a_full_disk_on_standard_output_gives_one_line(quotes):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, ROOT / "main.py", "convert", quotes]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("smilebench: The output could not be written")
    assert "Error" not in done.stderr


def swallow_it():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    checkpoint()


def disguise_it():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


@pytest.mark.parametrize("library", [swallow_it, disguise_it])
def test_ctrl_c_ends_a_command_whatever_a_library_makes_of_it(library, capsys, monkeypatch):
    monkeypatch.setattr(convert, "execute", lambda _: library())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["convert", "quotes.csv"]) == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert capsys.readouterr().err == "smilebench: interrupted.\n"


# A worker runs its parent's script again as it starts, long before it can ignore anything.
INTERRUPTED_AT_BIRTH = """
import signal

if __name__ == "__mp_main__":
    signal.raise_signal(signal.SIGINT)
else:
    from engine.study.workers import Workers

    signal.signal(signal.SIGINT, signal.default_int_handler)
    with Workers(2) as workers:
        print(dict(workers.map(abs, [-7], print))[0])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there, only a console can press Ctrl+C")
def test_ctrl_c_does_not_reach_a_worker_that_is_starting(tmp_path):
    (script := tmp_path / "start.py").write_text(INTERRUPTED_AT_BIRTH)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, check=False
    )
    assert (done.stdout, done.stderr) == ("7\n", "")
